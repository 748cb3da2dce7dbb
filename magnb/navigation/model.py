"""What the navigation filter assumes about the INS and the readings."""

from collections.abc import Sequence

import numpy as np

from magnb._types import Array
from magnb.navigation import kernel
from magnb.navigation.geodesy import metres_per_degree
from magnb.navigation.surface import Surface

DRIFTS = (200.0, 600.0, 2000.0, 6000.0, 20_000.0)
"""Metres in an hour: from a tenth of a navigation-grade INS's drift to ten times it."""
VELOCITY_TIME = 806.0
"""Seconds in which an INS's velocity error changes by its own size: a radian of Schuler's swing."""
SLOW_TIME = 60.0
FAST_TIME = 3.0
"""Seconds for which the two halves of the measurement's error last."""
LEVEL_STD = 3000.0
"""nT. The level is as good as unknown."""
LEVEL_WANDER = 10.0**2 / 3600
"""nT² per second: 10 nT in an hour, like the daily variation."""


def describe_rows(
    time: Array, lat: Array, lon: Array, anomaly: Array, std: Array, surface: Surface
) -> kernel.Rows:
    """The filter's inputs. Half of the variance `std`² is slow, and half is fast."""
    interval = np.diff(time, prepend=time[0])
    read = np.isfinite(anomaly + std)
    since_reading = np.zeros(len(time))
    since_reading[read] = np.diff(time[read], prepend=-np.inf)
    # Readings closer than FAST_TIME share their error, so each counts for only part of a new one.
    share = np.tanh(since_reading / (2 * FAST_TIME))
    new = share > 0
    return kernel.Rows(
        interval=interval,
        cell=surface.cells(lat, lon),
        cells_per_metre=1 / (surface.step * metres_per_degree(lat)),
        anomaly=np.where(new, anomaly, np.nan),
        slow_std=std / np.sqrt(2),
        slow_keep=np.exp(-interval / SLOW_TIME),
        variance=std**2 / 2 / np.where(new, share, np.nan),
    )


def ins_model(drift: float, start_std: float) -> tuple[Array, float]:
    """The first covariance and the acceleration's noise density, for `drift` metres in an hour."""
    velocity = drift / 3600 / np.sqrt(2)  # On each axis.
    start = np.diag(np.square([start_std, start_std, velocity, velocity, 1.0, LEVEL_STD]))
    return start, float(velocity**2 / VELOCITY_TIME)


def estimate(
    rows: kernel.Rows, surface: Surface, drifts: Sequence[float], start_std: float
) -> kernel.Estimates:
    """Run a filter for each drift, and blend them by how well each has foretold the readings."""
    runs = [
        kernel.run(rows, surface.spline, *ins_model(drift, start_std), LEVEL_WANDER)
        for drift in drifts
    ]
    if len(runs) == 1:
        return runs[0]
    corrections, covariances, scores = (np.array(part) for part in zip(*runs, strict=True))
    weights = _weights(scores)
    correction = np.einsum("fn,fni->ni", weights, corrections)
    apart = corrections - correction
    covariance = np.einsum("fn,fnij->nij", weights, covariances)
    covariance += np.einsum("fn,fni,fnj->nij", weights, apart, apart)
    return kernel.Estimates(correction, covariance, scores[weights.argmax(0), range(len(apart[0]))])


def _weights(scores: Array) -> Array:
    """Each filter's probability (filters, n), given the readings up to each row.

    A filter that has strayed off the map scores as the worst of those that are on it.
    """
    scores = np.where(np.isnan(scores), np.nan_to_num(np.fmin.reduce(scores)), scores)
    evidence = np.cumsum(scores, axis=1)
    weights = np.exp(evidence - evidence.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))
