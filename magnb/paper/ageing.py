"""Held-out trials of a calibration as it ages: two ridges, a running fit, and logged currents."""

from typing import Any

import numpy as np
import pandas as pd

from magnb import calibration, metrics, regressors
from magnb._types import Array
from magnb.calibration.recursive import fit_recursive
from magnb.flight import Flight
from magnb.paper.experiment import VECTOR, Experiment, short
from magnb.paper.loading import CURRENTS

SPAN = 7200.0
"""Seconds after the calibration line that are scored."""
PERIOD = 900.0
"""Seconds from one stretch of reference to the next. The reference lasts for a third of them."""


def split(study: Experiment) -> tuple[Flight, Flight]:
    """The calibration line and the flight after it; or its two halves, if too little follows."""
    line = study.line()
    end = float(line.time[-1])
    if study.flight.time[-1] - end < PERIOD:
        middle = float(np.median(line.time))
        return line.select(end=middle), line.select(start=middle)
    return line, study.flight.select(start=end, end=end + SPAN)


def ridge_scores(study: Experiment) -> pd.DataFrame:
    """Each sensor's held-out RMSE and mean scale factor, under each of the two ridges."""
    seen, unseen = split(study)
    ones = np.ones(len(unseen))
    columns = regressors.augmented_columns(
        unseen.vector(VECTOR), ones, unseen.time, scheme="backward"
    )
    ridges: dict[str, dict[str, Any]] = {
        "paper's": {},
        "physical": {"physical": True, "ridge": None},
    }
    scores: dict[tuple[str, str], dict[str, float]] = {}
    for name, options in ridges.items():
        for sensor in study.sensors:
            parameters = _fit(study, seen, sensor, **options)
            factor = 1 + columns[:, 4:] @ parameters[4:]
            field = (unseen[sensor] - columns[:, :4] @ parameters[:4]) / factor
            rmse = metrics.score(field, unseen.sensor(study.reference)).rmse
            for what, value in (
                ("RMSE (nT)", rmse),
                ("scale factor (%)", 100 * np.nanmean(factor)),
            ):
                scores.setdefault((what, name), {})[short(sensor)] = float(value)
    return pd.DataFrame(scores).sort_index(axis=1)


def coasting_scores(study: Experiment) -> pd.DataFrame:
    """RMSE in nT between stretches of reference, of a fixed and a recursive fit for each sensor.

    If the flight logs currents, both are tried again with a column for each.
    """
    seen, unseen = split(study)
    period = PERIOD if np.ptp(unseen.time) >= PERIOD else PERIOD / 10
    coasting = (unseen.time - unseen.time[0]) % period >= period / 3
    reference = unseen.sensor(study.reference)
    # A fixed fit never learns, so it can take the whole flight as one block.
    fits = {
        "fixed": (np.full(len(unseen), np.nan), SPAN),
        "recursive": (np.where(coasting, np.nan, reference), period / 45),
    }
    scores: dict[str, dict[str, float]] = {short(sensor): {} for sensor in study.sensors}
    for suffix, (early, late) in _extra_columns(seen, unseen).items():
        for sensor in study.sensors:
            initial = _fit(study, seen, sensor, physical=True, extra=early)
            for name, (given, block) in fits.items():
                data = (unseen[sensor], unseen.vector(VECTOR), given, unseen.time)
                error = fit_recursive(initial, *data, extra=late, block=block).field - reference
                scores[short(sensor)][name + suffix] = metrics.score(error[coasting]).rmse
    return pd.DataFrame(scores)


def _fit(study: Experiment, seen: Flight, sensor: str, **options: Any) -> Array:
    data = (seen[sensor], seen.vector(VECTOR), seen.sensor(study.reference), seen.time)
    return calibration.fit_augmented(*data, scheme="backward", **options).parameters


def _extra_columns(seen: Flight, unseen: Flight) -> dict[str, tuple[Array | None, Array | None]]:
    """No columns, and the logged currents about their means in the calibration."""
    extras: dict[str, tuple[Array | None, Array | None]] = {"": (None, None)}
    if currents := [name for name in CURRENTS if name in seen]:
        mean = np.nanmean(seen.sensors(currents), axis=0)
        extras[", with currents"] = (seen.sensors(currents) - mean, unseen.sensors(currents) - mean)
    return extras
