"""Pictures of the Kalman filter's two steps: bell curves for one number, ellipses for two."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from magnb._types import Array
from magnb.plots.style import COLOURS, legend, panels

FORECAST, READING, ESTIMATE = COLOURS["ours"], COLOURS["mag_5"], COLOURS["paper"]
_FRAMES_PER_STEP = 4

Guess = tuple[float, float]
"""A value and its variance."""


def bell(values: Array, guess: Guess) -> Array:
    """The normal probability density of a guess."""
    mean, variance = guess
    return np.exp(-((values - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def two_guesses(forecast: Guess, reading: Guess, estimate: Guess) -> Figure:
    """Two bell curves with their blend, and the blend's variance for every weight."""
    figure, (left, right) = panels(1, 2, height=3.4, width_ratios=(3, 2))
    values = np.linspace(-20, 14, 300) + estimate[0]
    for guess, tone, label in (
        (forecast, FORECAST, "forecast x"),
        (reading, READING, "reading z"),
        (estimate, ESTIMATE, "blend"),
    ):
        left.fill_between(values, bell(values, guess), color=tone, alpha=0.15, lw=0)
        left.plot(values, bell(values, guess), color=tone, lw=1.8, label=label)
    left.set(xlabel="Field (nT)", ylabel="Probability per nT", ylim=(0, None))
    legend(left)
    weights, best = np.linspace(0, 1, 101), forecast[1] / (forecast[1] + reading[1])
    right.plot(weights, (1 - weights) ** 2 * forecast[1] + weights**2 * reading[1], color="black")
    marks = ((0, forecast, FORECAST), (1, reading, READING), (best, estimate, ESTIMATE))
    for weight, guess, tone in marks:
        right.plot(weight, guess[1], "o", color=tone, ms=8, clip_on=False)
    right.set(xlabel="Weight K on the reading", ylabel="Variance of the blend (nT²)")
    right.set_ylim(bottom=0)
    return figure


class Cycle(NamedTuple):
    """One turn of a filter on one number."""

    before: Guess
    forecast: Guess
    reading: Guess
    estimate: Guess


def cycle_animation(
    cycles: Sequence[Cycle],
) -> tuple[Figure, Callable[[int], list[Artist]], range]:
    """The figure, the update and the frames of a bell curve that spreads and sharpens in turn."""
    figure, (left, right) = panels(1, 2, height=3.3, width_ratios=(3, 2))
    means = [guess[0] for cycle in cycles for guess in cycle]
    values = np.linspace(min(means) - 10, max(means) + 10, 200)
    (reading,) = left.plot([], [], color=READING, lw=1.8, label="reading")
    (forecast,) = left.plot([], [], color=FORECAST, lw=1.8, label="forecast")
    (estimate,) = left.plot([], [], color=ESTIMATE, lw=2.4, label="estimate")
    left.set(xlabel="Field (nT)", ylabel="Probability per nT", xlim=values[[0, -1]], ylim=(0, 0.24))
    caption = left.text(0.02, 0.9, "", transform=left.transAxes, size=11, weight="bold")
    legend(left)
    times = np.repeat(np.arange(len(cycles) + 1), 2)[1:]
    variances = [cycles[0].before[1], *(g[1] for c in cycles for g in (c.forecast, c.estimate))]
    right.plot(times, variances, color="#BBBBBB")
    (dot,) = right.plot([], [], "o", ms=8)
    right.set(xlabel="Time (s)", ylabel="Variance P (nT²)", ylim=(0, None))

    def update(frame: int) -> list[Artist]:
        step, part = divmod(frame, _FRAMES_PER_STEP)
        (turn, updating), share = divmod(step, 2), (part + 1) / _FRAMES_PER_STEP
        cycle = cycles[turn]
        start, end = (cycle.forecast, cycle.estimate) if updating else cycle[:2]
        now = (start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
        estimate.set_data(values, bell(values, now if updating else cycle.before))
        forecast.set_data(values, bell(values, cycle.forecast if updating else now))
        reading.set_data(values, bell(values, cycle.reading))
        reading.set_visible(bool(updating))
        tone = ESTIMATE if updating else FORECAST
        words = "Update: move toward the reading, and narrow" if updating else "Predict: spread"
        caption.set(text=words, color=tone)
        dot.set(data=([turn + (1 if updating else share)], [now[1]]), color=tone)
        return [reading, forecast, estimate, caption, dot]

    return figure, update, range(2 * _FRAMES_PER_STEP * len(cycles))


def _ellipse(axes: Axes, state: Array, covariance: Array, tone: str, label: str) -> None:
    """The states that lie one standard deviation from a guess."""
    angles = np.linspace(0, 2 * np.pi, 100)
    outline = np.linalg.cholesky(covariance) @ [np.cos(angles), np.sin(angles)] + state[:, None]
    axes.fill(*outline, color=tone, alpha=0.15, lw=0)
    axes.plot(*outline, color=tone, lw=1.8, label=label)
    axes.plot(*state, "o", color=tone)


def two_steps(
    before: tuple[Array, Array],
    forecast: tuple[Array, Array],
    reading: Guess,
    estimate: tuple[Array, Array],
) -> Figure:
    """Predict and update for a field and its rate. Each guess is a state and its covariance."""
    figure, (left, right) = panels(1, 2, height=3.7, sharex=True, sharey=True)
    _ellipse(left, *before, COLOURS["raw"], "a second ago")
    _ellipse(left, *forecast, FORECAST, "forecast")
    reach = np.sqrt(reading[1])
    strip = (reading[0] - reach, reading[0] + reach)
    right.axvspan(*strip, color=READING, alpha=0.2, lw=0, label="reading")
    _ellipse(right, *forecast, FORECAST, "forecast")
    _ellipse(right, *estimate, ESTIMATE, "estimate")
    for axes, title, start, end in (
        (left, "Predict", before, forecast),
        (right, "Update", forecast, estimate),
    ):
        axes.annotate("", tuple(end[0]), tuple(start[0]), arrowprops={"arrowstyle": "-|>"})
        axes.set(title=title, xlabel="Field above 54,000 nT (nT)")
        legend(axes)
    left.set_ylabel("Rate (nT/s)")
    return figure
