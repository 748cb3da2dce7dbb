"""How far off a track is, and how near any filter could have come."""

import numpy as np

from magnb._types import Array
from magnb.navigation import model
from magnb.navigation.surface import Surface


def rms_distance(error: Array) -> float:
    """The root mean square length of errors (n, 2)."""
    return float(np.sqrt(np.nanmean(np.sum(error**2, axis=1))))


def cramer_rao(
    time: Array, lat: Array, lon: Array, surface: Surface, std: float, drift: float
) -> Array:
    """The least RMS distance (n,) by which any filter misses a true track, under `model`'s errors.

    It is the filter's own covariance when the map's slopes are taken along the true track.
    """
    perfect = surface.read(lat, lon)[0]
    rows = model.describe_rows(time, lat, lon, perfect, np.full(len(time), std), surface)
    covariance = model.estimate(rows, surface, [drift], model.START_STD)[1]
    return np.asarray(np.sqrt(np.trace(covariance, axis1=1, axis2=2)))
