"""The simulated aircraft: its sensors, its own magnetism and its electrical equipment.

Vectors are in the aircraft's forward, starboard, down axes. Sensor positions are those of the
data set's Cessna; everything magnetic is invented, at the sizes seen on real excerpts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from magnb import regressors, signals
from magnb._types import Array
from magnb.simulator import fluxgates
from magnb.simulator.motion import INTERVAL, smooth, wander


@dataclass(frozen=True)
class Sensor:
    """A position in metres; bias and permanent field in nT; and the sizes of the rest.

    `drift` acts over an hour, `unrest` over a minute and `noise` on each sample, all in nT.
    """

    position: tuple[float, float, float]
    bias: float
    permanent: tuple[float, float, float]
    induced: float
    eddy: float
    drift: float
    unrest: float
    noise: float


SENSORS = {
    "mag_1_uc": Sensor((-12.01, 0, -1.37), 0, (-25, 6, 8), 5e-5, 1e-5, 0.05, 0, 0.02),
    "mag_2_uc": Sensor((-0.60, 0.36, 0), 40, (-2500, 1800, -900), 8e-3, 1e-3, 50, 30, 0.5),
    "mag_3_uc": Sensor((-1.28, 0.36, 0), 120, (3900, -2400, -650), 6e-3, 3e-4, 25, 15, 0.3),
    "mag_4_uc": Sensor((-3.53, 0, 0), -80, (-600, 700, -1700), 4e-3, 5e-4, 25, 10, 0.3),
    "mag_5_uc": Sensor((-3.79, 0, -1.20), 15, (330, 210, 220), 8e-4, 2e-4, 3, 1, 0.1),
    "flux_b": Sensor((-8.92, 0, -0.96), 0, (-220, -110, -170), 8e-4, 1e-4, 5, 4, 0.6),
    "flux_c": Sensor((-4.06, -0.42, 0), 0, (-1000, -4400, 1500), 5e-3, 4e-4, 5, 4, 0.6),
    "flux_d": Sensor((-4.06, 0.42, 0), 0, (900, -1700, 850), 5e-3, 4e-4, 5, 4, 0.8),
}

MOUNTINGS = {
    "flux_b": np.array([[-0.163, -0.711, 0.683], [-0.162, 0.703, 0.693], [-0.973, 0.002, -0.23]]),
    "flux_c": np.array([[0.0, 0, -1], [1, 0, 0], [0, -1, 0]]),
    "flux_d": np.array([[0.0, 0, -1], [1, 0, 0], [0, -1, 0]]),
}
"""Each fluxgate's nominal axes, as rows. The true axes are a little off these."""

SOURCES = {
    # The current channel: position in m, dipole moment in A m^2, mean seconds on and off.
    "cur_ac_hi": ((-2.42, 0.2, 0.1), (0.0, 0.3, 1.5), 60, 80),
    "cur_ac_lo": ((-3.3, 0.0, 0.9), (0.0, 0.05, 0.2), 25, 40),
    "cur_com_1": ((-1.9, 0.2, 0.9), (0.1, -0.1, 0.3), 6, 60),
    "cur_strb": ((-2.4, 0.0, 1.2), (0.0, 0.0, 0.1), 0.3, 1.0),
    "cur_tank": ((-2.2, -0.2, 1.1), (0.2, 0.2, -1.4), 0, 0),
    "cur_flap": ((-2.6, 1.2, -1.3), (1.2, 0.0, 0.6), 0, 0),
}
"""Equipment with zero times switches only when a flight's plan says so."""
_ROUTINE = np.array([on > 0 for _, _, on, _ in SOURCES.values()])
"""Which sources run during a calibration. The fluxgates see these as `fluxgates` describes."""


def true_parameters() -> dict[str, Array]:
    """The 19 parameters of each sensor. Every seed flies this one aircraft."""
    random, parameters = np.random.default_rng(1950), {}
    for name, sensor in SENSORS.items():
        induced, eddy = random.normal(size=(2, 3, 3))
        induced, eddy = sensor.induced * (induced + induced.T) / 2, sensor.eddy * eddy
        parameters[name] = regressors.pack(sensor.bias, np.array(sensor.permanent), induced, eddy)
    return parameters


def dipole(moment: Array, offset: Array) -> Array:
    """The field in nT of a moment in A m^2 at an offset in metres."""
    distance = np.linalg.norm(offset)
    return 100 * (3 * offset * (moment @ offset) / distance**2 - moment) / distance**3


def switch(random: np.random.Generator, n: int, on: float, off: float) -> Array:
    """Ones and zeros that last for these mean times in seconds."""
    cycles = int(3 * n * INTERVAL / (on + off)) + 20
    edges = np.cumsum(random.exponential([off, on], (cycles, 2))) - random.uniform(
        0, 2 * (on + off)
    )
    return np.searchsorted(edges, np.arange(n) * INTERVAL) % 2.0


def sense(
    field: Array,
    time: Array,
    random: np.random.Generator,
    planned: Mapping[str, Array],
    altitude: Array | None = None,
) -> dict[str, Array]:
    """All magnetometer and current channels, given the external field (n, 3) in aircraft axes.

    The fluxgates drift after a change of `altitude`, in metres. Without it they do not.
    """
    n, rate, parameters = len(time), signals.derivative(field, time), true_parameters()
    loads, channels = _run_equipment(random, n, planned)
    warmth = wander(random, n, 4000.0)
    shared = fluxgates.SharedErrors.draw(random, np.zeros(n) if altitude is None else altitude)
    cabin = np.zeros(3)
    for name, sensor in SENSORS.items():
        coupling, total = _coupling(sensor), _wandering(random, sensor, n)
        if name in MOUNTINGS:
            total += shared.seen_by(name, field, cabin)
        else:
            total += sensor.drift * warmth[:, None] * [0.3, 0.3, 1.0]
            total += loads[:, _ROUTINE] @ coupling[_ROUTINE]
        if name == fluxgates.NEIGHBOUR:  # It comes before the fluxgates in `SENSORS`.
            cabin = total.copy()
        total += loads[:, ~_ROUTINE] @ coupling[~_ROUTINE]
        total += field
        total += regressors.platform_field(parameters[name], field, rate)
        channels |= _read(name, total, parameters[name][0], random)
    return channels


def _run_equipment(
    random: np.random.Generator, n: int, planned: Mapping[str, Array]
) -> tuple[Array, dict[str, Array]]:
    """Each source's load (n, sources), from 0 to about 1, and the currents as they are logged."""
    loads, currents = np.empty((n, len(SOURCES))), {}
    for k, (name, (_, _, on, off)) in enumerate(SOURCES.items()):
        state = switch(random, n, on, off) if on else np.zeros(n)
        state = np.maximum(state, planned.get(name, 0.0))
        loads[:, k] = smooth(state, min(0.2 + on / 60, 1.5)) * (1 + 0.08 * wander(random, n, 8.0))
        currents[name] = loads[:, k] + random.normal(0, 0.02, n)
    return loads, currents


def _coupling(sensor: Sensor) -> Array:
    """The field (sources, 3) that each source at full load makes at a sensor."""
    return np.array(
        [
            dipole(np.array(moment), np.subtract(sensor.position, position))
            for position, moment, _, _ in SOURCES.values()
        ]
    )


def _wandering(random: np.random.Generator, sensor: Sensor, n: int) -> Array:
    """The field (n, 3) at a sensor that no logged current explains."""
    drift, unrest = (
        np.column_stack([wander(random, n, seconds) for _ in range(3)]) for seconds in (1500, 40)
    )
    return 0.6 * sensor.drift * drift + sensor.unrest * unrest


def _read(name: str, total: Array, bias: float, random: np.random.Generator) -> dict[str, Array]:
    """The channels of a sensor that sits in the field `total`."""
    noise = SENSORS[name].noise
    if name not in MOUNTINGS:
        return {name: bias + signals.norm(total) + random.normal(0, noise, len(total))}
    axes = MOUNTINGS[name] + np.random.default_rng(ord(name[-1])).normal(0, 1e-3, (3, 3))
    reading = total @ axes.T + random.normal(0, noise, total.shape)
    components = {f"{name}_{axis}": reading[:, i] for i, axis in enumerate("xyz")}
    return components | {f"{name}_t": signals.norm(reading)}
