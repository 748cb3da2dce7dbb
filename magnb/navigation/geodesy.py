"""Between degrees and metres, over distances that are small beside the Earth."""

import numpy as np

from magnb._types import Array

_EQUATOR_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_99e-3  # WGS 84


def metres_per_degree(latitude: Array | float) -> Array:
    """The length of a degree of latitude and of longitude, along the last axis."""
    angle = np.radians(latitude)
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    across = np.radians(_EQUATOR_RADIUS) / np.sqrt(squeeze)
    return np.stack([across * (1 - _ECCENTRICITY_SQUARED) / squeeze, across * np.cos(angle)], -1)


def separation(lat: Array, lon: Array, from_lat: Array | float, from_lon: Array | float) -> Array:
    """Metres north and east (n, 2) of one track from another, or from a point."""
    degrees = np.stack([lat - from_lat, (lon - from_lon + 180) % 360 - 180], -1)
    return np.asarray(degrees * metres_per_degree(from_lat))


def moved(lat: Array | float, lon: Array | float, metres: Array) -> tuple[Array, Array]:
    """The latitudes and longitudes that lie `metres` (n, 2) north and east of these."""
    degrees = metres / metres_per_degree(lat)
    return lat + degrees[..., 0], lon + degrees[..., 1]
