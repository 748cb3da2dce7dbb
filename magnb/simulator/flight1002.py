"""A stand-in for flight 1002, with its timetable and its file's quirks."""

from dataclasses import dataclass

import numpy as np

from magnb import catalogue, geomagnetism, signals
from magnb._types import Array
from magnb.errors import MagnbError
from magnb.flight import Flight
from magnb.simulator import aircraft, earth, motion

_START = (45.32, -75.67)
_METRES_PER_DEGREE = (111_140, 111_410)
_HEADINGS = {
    "1002.01": 295, "1002.03": 250, "158.00": 90, "160.00": 270, "1367.00": 180, "1368.00": 0,
    "1369.00": 180, "1002.08": 110, "3084.00": 90, "3085.00": 270, "3086.00": 90, "320.00": 0,
    "322.00": 180, "1002.13": 60, "1002.15": 300, "1002.18": 40, "1002.19": 70, "1002.21": 110,
}  # fmt: skip
_FREE_FLY = ("1002.14", "1002.16", "1002.17")
_HEIGHTS = (
    (45100, 150), (46300, 3000), (47650, 3000), (49200, 400), (63935, 400), (64050, 555),
    (65812, 555), (66310, 2400), (66560, 3000), (67850, 3000), (68910, 200),
)  # fmt: skip


@dataclass(frozen=True)
class Simulation:
    """A simulated flight, its true external field in nT, and each sensor's true 19 parameters.

    The parameters are in the aircraft's forward, starboard, down axes, in the order beta, a (3),
    b (xx, yy, zz, xy, xz, yz), c (9, by rows).
    """

    flight: Flight
    field: Array
    parameters: dict[str, Array]


def simulate(seed: int = 0) -> Simulation:
    """Simulate flight 1002. The seed sets the ground, the air, the switching and the noise."""
    if seed < 0:
        raise MagnbError(f"The seed is {seed}. Give a whole number that is zero or more.")
    random, segments = np.random.default_rng(seed), catalogue.segments()
    path = fly_route(random)
    time, first = path.time, round(path.time[0] * 10)
    latitude, longitude = to_degrees(path.north, path.east)
    date = catalogue.data_file(1002).date
    main = geomagnetism.igrf(latitude, longitude, path.altitude, date)
    anomaly, diurnal = earth.anomaly(path, random), earth.diurnal(time, random)
    field = signals.norm(main) + anomaly + diurnal
    body = signals.to_body(signals.unit(main) * field[:, None], path.yaw, path.pitch, path.roll)
    channels = aircraft.sense(body, time, random, _equipment(time, random), path.altitude)
    strength = signals.norm(main)
    del main, body
    stinger = field + random.normal(0, 0.02, len(time))
    channels |= {
        "tt": time,
        "flight": np.full(len(time), 1002.0),
        "lat": latitude,
        "lon": longitude,
        "ins_lat": np.radians(latitude),
        "ins_lon": np.radians(longitude),
        "utm_x": 447_500 + path.east,
        "utm_y": 5_018_700 + path.north,
        "utm_z": path.altitude - 34,
        "msl": path.altitude,
        "drape": np.where(path.altitude < 450, path.altitude - earth.GROUND, np.nan),
        "ins_yaw": (path.yaw + 0.1 * motion.wander(random, len(time), 300.0)) % 360,
        "ins_pitch": path.pitch + 0.03 * motion.wander(random, len(time), 100.0),
        "ins_roll": path.roll + 0.03 * motion.wander(random, len(time), 100.0),
        "diurnal": diurnal,
        "mag_1_c": stinger,
        "mag_1_lag": stinger,
        "mag_1_dc": stinger - diurnal,
        "mag_1_igrf": stinger - diurnal - strength,
        "vol_bat_1": 28 - 0.4 * channels["cur_ac_hi"],
    }
    released = [segment for segment in segments if segment.released]
    spans = [np.arange(round(s.start * 10), round(s.end * 10) + 1) - first for s in released]
    rows = np.concatenate(spans)
    line = np.repeat([float(s.line) for s in released], [len(span) for span in spans])
    # Popping frees each channel as it is cut, so that the flight is never held twice.
    channels = {name: channels.pop(name)[rows] for name in list(channels)} | {"line": line}
    dead = np.isin(line, [1002.02, 1369.0, 1002.2]) & (np.abs(channels["ins_yaw"] - 180) < 20)
    channels["mag_2_uc"][dead] = random.uniform(20_000, 100_000, dead.sum())
    flight = Flight(channels, f"simulated flight 1002 (seed {seed})", simulated=True, date=date)
    return Simulation(flight, field[rows], aircraft.true_parameters())


def fly_route(random: np.random.Generator) -> motion.Motion:
    """The whole flight's path. The next draw from `random` is that of the crust beneath it."""
    segments = catalogue.segments()
    time = np.arange(round(segments[0].start * 10), round(segments[-1].end * 10) + 1) / 10
    turns, manoeuvres = _plan(random)
    return motion.fly(time, turns, _HEIGHTS, manoeuvres, random)


def to_degrees(north: Array, east: Array) -> tuple[Array, Array]:
    """The latitude and longitude of points in metres from the start."""
    latitude = _START[0] + north / _METRES_PER_DEGREE[0]
    return latitude, _START[1] + east / (_METRES_PER_DEGREE[1] * np.cos(np.radians(latitude)))


def to_metres(latitude: Array, longitude: Array) -> tuple[Array, Array]:
    """The inverse of `to_degrees`."""
    east = (longitude - _START[1]) * _METRES_PER_DEGREE[1] * np.cos(np.radians(latitude))
    return (latitude - _START[0]) * _METRES_PER_DEGREE[0], east


def _plan(random: np.random.Generator) -> tuple[list[tuple[float, float]], list[float]]:
    """The turns of the whole flight, and the times at which calibration manoeuvres begin."""
    turns: list[tuple[float, float]] = []
    manoeuvres, segments = [], catalogue.segments()
    for segment, following in zip(segments, [*segments[1:], segments[-1]], strict=True):
        if segment.line in catalogue.BOXES:
            for start, end in catalogue.BOXES[segment.line]:
                legs = np.linspace(start - 20, end - 10, 5)[:4]
                turns += zip(legs, (270, 0, 90, 180), strict=True)
                manoeuvres += list(legs + 55)
        elif segment.line in _HEADINGS:
            turns.append((segment.start, _HEADINGS[segment.line]))
        elif segment.line in _FREE_FLY:
            heading = turns[-1][1]
            for start in np.arange(segment.start, segment.end - 60, 150):
                heading += random.uniform(-60, 170)
                turns.append((start, heading))
        else:  # Swing wide, cross over, and line up on the next survey line.
            target = _HEADINGS[following.line]
            turns += [(segment.start + 5, target + 120), (segment.end - 70, target)]
    return turns, manoeuvres


def _equipment(time: Array, random: np.random.Generator) -> dict[str, Array]:
    """The fuel pump at its recorded times; flaps and radio worked on the free-fly lines."""

    def during(spans: list[tuple[float, float]]) -> Array:
        return np.any([(time >= start) & (time <= end) for start, end in spans], axis=0) * 1.0

    free = during([(s.start, s.end) for s in catalogue.segments() if s.line in _FREE_FLY])
    return {
        "cur_tank": during(list(catalogue.FUEL_PUMP)),
        "cur_flap": free * aircraft.switch(random, len(time), 10, 200),
        "cur_com_1": free * aircraft.switch(random, len(time), 30, 120),
    }
