"""The errors that the simulated fluxgates share with the cabin and with each other.

On the real line 1002.20, what AUG leaves of each fluxgate's norm is three things: a multiple of
what it leaves of `mag_4`, a slow drift that all three have, and 6 to 10 nT besides, part of which
is shared too. The sizes here are those measured there; docs/simulator.md has the method.
"""

from dataclasses import dataclass

import numpy as np

from magnb import signals
from magnb._types import Array
from magnb.simulator.motion import INTERVAL, wander

NEIGHBOUR = "mag_4_uc"
"""The scalar sensor whose disturbance the fluxgates see. It is 0.7 m from `flux_c` and `flux_d`."""
SETTLING = 700.0
"""Seconds that the drift takes to follow the altitude. The real line comes straight after a climb
and its drift levels off, so a change of temperature is our guess at the cause."""


@dataclass(frozen=True)
class Shares:
    """A fluxgate's multiple of the neighbour's disturbance, its drift in nT for each metre of
    altitude, and its shared `unrest` over 20 s and own `flutter` over a second, in nT."""

    cabin: float
    drift: float
    unrest: float
    flutter: float


SHARES = {
    "flux_b": Shares(-0.06, -0.130, 3.0, 2.0),
    "flux_c": Shares(-1.86, -0.076, 7.0, 2.5),
    "flux_d": Shares(0.22, -0.082, 8.0, 3.0),
}


@dataclass(frozen=True)
class SharedErrors:
    """The altitude in metres that the drift has caught up with, and an unrest of unit size."""

    settled: Array
    unrest: Array
    random: np.random.Generator

    @classmethod
    def draw(cls, random: np.random.Generator, altitude: Array) -> "SharedErrors":
        """A stream of its own leaves `random` where it was."""
        own, n = random.spawn(1)[0], len(altitude)
        return cls(_follow(altitude - altitude[0]), wander(own, n, 20.0), own)

    def seen_by(self, name: str, field: Array, cabin: Array) -> Array:
        """One fluxgate's error (n, 3) in nT, given the disturbance `cabin` at the neighbour."""
        shares = SHARES[name]
        along = shares.drift * self.settled + shares.unrest * self.unrest
        along += shares.flutter * wander(self.random, len(field), 1.0)
        return shares.cabin * cabin + along[:, None] * signals.unit(field)


def _follow(values: Array) -> Array:
    """A first-order lag of `SETTLING` seconds that starts from zero, in steps of ten seconds."""
    knots = np.arange(0, len(values), round(10 / INTERVAL))
    share, lagged = -np.expm1(-10 / SETTLING), [0.0]
    for value in values[knots]:
        lagged.append(lagged[-1] + share * (value - lagged[-1]))
    return np.interp(np.arange(len(values)), np.r_[knots, knots[-1] + 10 / INTERVAL], lagged)
