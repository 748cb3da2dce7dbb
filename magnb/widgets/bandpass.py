"""Move the pass band's edges, and watch what is lost and what leaks in."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from magnb import calibration, metrics, signals
from magnb._types import Array
from magnb.errors import MagnbError
from magnb.paper.demonstrations import KnownInterference
from magnb.plots import legend, passband, trace
from magnb.plots.style import limits
from magnb.widgets.app import App, canvas, log_slider


def bandpass_explorer(known: KnownInterference, origin: str) -> App:
    """The spectra of a known interference and external field, and what passes of each.

    If `known` has the field's vector, a third panel shows Tolles-Lawson with that pass band.
    """
    low = log_slider("Lower edge (Hz)", 0.1, -3, 0)
    # The filter needs one whole period of its lower edge.
    low.min = float(np.clip(np.floor(-10 * np.log10(np.ptp(known.time)) + 1) / 10, -3, -1))
    return App(
        partial(_draw, known, passband.spectra_of(known)),
        origin,
        low=low,
        high=log_slider("Upper edge (Hz)", 0.9, -2, 1),
    ).described(
        "Spectra of the interference and the external field, with the pass band from 0.1 to 0.9 "
        "Hz shaded. The interference's swings pass, and almost none of the external field does."
    )


def _draw(
    known: KnownInterference, spectra: list[passband.Spectrum], low: float, high: float
) -> Figure:
    time, parts = known.time - known.time[0], passband.parts_of(known)
    passed = signals.bandpass(parts, time, (low, high))
    if np.isnan(passed).all():
        raise MagnbError(
            f"The line is shorter than one period of {low:g} Hz. Raise the lower edge."
        )
    last = "passed" if known.field is None else "estimate"
    figure, axes = canvas([["spectrum", "spectrum"], ["passed", last]])
    passband.draw_spectra(axes["spectrum"], spectra, (low, high))
    axes["spectrum"].set_title("Spectrum")
    legend(axes["spectrum"])
    for values, role in zip(passed.T, passband.ROLES.values(), strict=True):
        trace(axes["passed"], time, values, role, linestyle="-")
    interference, external = np.nanstd(passed, axis=0)
    axes["passed"].set(
        title=f"Passed: interference {interference:.1f} nT, external {external:.2f} nT",
        xlabel="Time (s)",
        ylabel="Field (nT)",
        ylim=limits(parts - np.nanmean(parts, axis=0)),
    )
    if known.field is not None:
        _draw_estimate(axes["estimate"], known, known.field, (low, high))
    return figure


def _draw_estimate(
    axes: Axes, known: KnownInterference, field: Array, band: tuple[float, float]
) -> None:
    data = (known.total, field, known.time - known.time[0])
    fit = calibration.fit_tolles_lawson(*data, band=band)
    estimate = calibration.compensate_tolles_lawson(fit.parameters, *data, restore_mean=True)
    truth = known.external - np.nanmean(known.external)
    trace(axes, data[2], estimate - np.nanmean(estimate), "mag_5")
    trace(axes, data[2], truth, "truth")
    axes.set(
        title=f"TL and the truth: error std {metrics.score(estimate, truth).std:.1f} nT",
        xlabel="Time (s)",
        ylabel="Less its mean (nT)",
        ylim=limits(truth, margin=0.4),
    )
