"""The crust's anomaly and the daily variation, in nT."""

from dataclasses import dataclass

import numpy as np

from magnb._types import Array
from magnb.simulator.motion import Motion, wander

GROUND = 100.0
"""Metres above sea level."""


@dataclass(frozen=True)
class Crust:
    """A sum of plane waves that each fade as exp(-k height), as any potential field does.

    At 300 m it varies by about 300 nT and 15 nT/s, like the survey lines of flight 1003.
    """

    wavenumber: Array
    bearing: Array
    phase: Array
    amplitude: Array

    @classmethod
    def draw(cls, random: np.random.Generator) -> "Crust":
        """Waves from 900 m to 30 km long, at random bearings and phases."""
        count = 120
        wavenumber = 2 * np.pi / np.geomspace(900, 30_000, count)
        bearing, phase = random.uniform(0, 2 * np.pi, (2, count))
        amplitude = wavenumber**-0.4
        amplitude *= 300 / np.sqrt(np.sum((amplitude * np.exp(-300 * wavenumber)) ** 2) / 2)
        return cls(wavenumber, bearing, phase, amplitude)

    def at(self, north: Array, east: Array, altitude: Array) -> Array:
        """The anomaly at points given in metres, each (n,)."""
        waves = self.wavenumber * [np.cos(self.bearing), np.sin(self.bearing)]
        height, values = np.maximum(altitude - GROUND, 100), np.empty(len(north))
        for start in range(0, len(values), 2000):
            rows = slice(start, start + 2000)
            angle = np.column_stack([north[rows], east[rows]]) @ waves + self.phase
            fading = np.exp(-np.outer(height[rows], self.wavenumber))
            values[rows] = fading * np.cos(angle) @ self.amplitude
        return values


def anomaly(motion: Motion, random: np.random.Generator) -> Array:
    """The anomaly along a path over a newly drawn crust."""
    return Crust.draw(random).at(motion.north, motion.east, motion.altitude)


def diurnal(time: Array, random: np.random.Generator) -> Array:
    """The quiet day's dip before local noon at Ottawa (17:00 UTC), with small disturbances."""
    dip = -18 * np.exp(-(((time / 3600 - 16) / 2.5) ** 2))
    return dip + 1.5 * wander(random, len(time), 600.0) + 0.15 * wander(random, len(time), 20.0)
