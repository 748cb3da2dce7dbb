"""The ground under the simulated flight 1002: a map of its anomaly, and the tracks across it."""

import copy
from dataclasses import dataclass
from functools import cache

import numpy as np

from magnb import catalogue
from magnb._types import Array
from magnb.io.grids import Grid
from magnb.navigation.geodesy import metres_per_degree
from magnb.simulator import earth, flight1002, motion


@dataclass(frozen=True)
class Route:
    """A true track: seconds, degrees and metres, each (n,)."""

    time: Array
    lat: Array
    lon: Array
    altitude: Array


def route(line: str, seconds: float = np.inf, seed: int = 0) -> Route:
    """The track of a line of `simulate(seed)`, or of its first seconds."""
    path, _ = _world(seed)
    segment = next(segment for segment in catalogue.segments() if segment.line == line)
    rows = (path.time >= segment.start) & (path.time <= min(segment.end, segment.start + seconds))
    lat = flight1002._START[0] + path.north[rows] / 111_140
    lon = flight1002._START[1] + path.east[rows] / (111_410 * np.cos(np.radians(lat)))
    return Route(path.time[rows], lat, lon, path.altitude[rows])


def true_anomaly(lat: Array, lon: Array, altitude: Array | float, seed: int = 0) -> Array:
    """The anomaly in nT of the ground of `simulate(seed)`, at any points above it."""
    lat, lon, altitude = np.broadcast_arrays(lat, lon, altitude)
    north = (lat - flight1002._START[0]) * 111_140
    east = (lon - flight1002._START[1]) * 111_410 * np.cos(np.radians(lat))
    unused = np.zeros(lat.size)
    points = motion.Motion(
        unused, north.ravel(), east.ravel(), altitude.ravel(), unused, unused, unused
    )
    return earth.anomaly(points, copy.deepcopy(_world(seed)[1])).reshape(lat.shape)


def ground_map(
    track: Route, altitude: float, cell: float = 200.0, margin: float = 5000.0, seed: int = 0
) -> Grid:
    """A faultless map at `altitude`, in cells of `cell` metres, to `margin` metres round a track."""
    latitude, longitude = (
        np.arange(along.min() - margin / metres, along.max() + margin / metres, cell / metres)
        for along, metres in zip(
            (track.lat, track.lon), metres_per_degree(track.lat.mean()), strict=True
        )
    )
    values = true_anomaly(latitude, longitude[:, None], altitude, seed)
    return Grid(longitude, latitude, values, altitude)


@cache
def _world(seed: int) -> tuple[motion.Motion, np.random.Generator]:
    """The flight's whole path, and its random numbers as they stand when the ground is drawn."""
    random, segments = np.random.default_rng(seed), catalogue.segments()
    time = np.arange(round(segments[0].start * 10), round(segments[-1].end * 10) + 1) / 10
    turns, manoeuvres = flight1002._plan(random)
    return motion.fly(time, turns, flight1002._HEIGHTS, manoeuvres, random), random
