"""Design a calibration flight, and see the error that it leaves on later lines."""

from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure

from magnb.paper.experiment import SENSORS
from magnb.plots import COLOURS, trace
from magnb.plots.patterns import draw_directions, draw_track
from magnb.simulator.patterns import BOX
from magnb.simulator.trials import try_pattern
from magnb.widgets.app import App, canvas, choice, error_scale, set_error_axis, slider

HEADINGS = {
    "one": (270,),
    "two, there and back": (270, 90),
    "four, a box": BOX,
    "eight, an octagon": tuple(range(270, 630, 45)),
}
_trial = lru_cache(maxsize=16)(try_pattern)


def pattern_explorer() -> App:
    """Fly nine minutes in the simulator, calibrate, and compensate a low survey flight."""
    return App(
        _draw,
        "SIMULATED flights of the simulated aircraft.",
        headings=choice("Headings", list(HEADINGS), "four, a box"),
        manoeuvre=slider("Roll swings (degrees)", 10, 0, 25, 1),
        descent=slider("Altitude change (m)", 0, 0, 2500, 100),
        sensor=choice("Sensor", SENSORS, "mag_4_uc"),
    ).described(
        "A box seen from above, the directions of the field that it covers, its singular values, "
        "and the error that its calibration leaves on a later survey."
    )


def _draw(headings: str, manoeuvre: float, descent: float, sensor: str) -> Figure:
    trial = _trial(HEADINGS[headings], manoeuvre, descent, sensor)
    figure, axes = canvas([["track", "directions", "values"], ["error"] * 3])
    draw_track(axes["track"], trial.pattern)
    axes["track"].set(title="The pattern", ylabel="North (km)")
    draw_directions(axes["directions"], trial)
    axes["directions"].set(title="The field's directions", ylabel="Forward cosine")
    axes["values"].plot(
        range(1, 20), np.log10(trial.singular_values + 1e-16), "o", ms=3, color=COLOURS["truth"]
    )
    axes["values"].set(
        title="Singular values",
        xlabel="Mix, from the strongest",
        ylabel="Power of ten",
        xlim=(0, 20),
        ylim=(-7, 1),
    )
    trace(axes["error"], trial.later.time, trial.errors, sensor)
    axes["error"].set(
        title=f"Later lines: expect {trial.expected:,.0f} nT RMS, of which {trial.floor:,.0f} nT "
        f"is the sensor's own; this run had {trial.actual:,.0f} nT",
        xlabel="Time on the survey flight (s)",
        ylabel="Error (nT)",
    )
    set_error_axis(axes["error"], error_scale(sensor))
    return figure
