"""Notebook 13: the map as a measurement of position."""

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _example() -> tuple[Array, float, float, Array]:
    return np.array([40.0, -25.0, 0.3, -0.1, 3.0, 11.0]), 131.0, 102.0, np.array([0.12, -0.07])


def _innovation(x: Array, reading: float, mapped: float) -> float:
    return float(reading - mapped - x[4] - x[5])


def _row(slope: Array) -> Array:
    return np.array([slope[0], slope[1], 0, 0, 1, 1])


EXERCISES = {
    "measure": Exercise(
        _example,
        lambda x, z, mapped, slope: (_innovation(x, z, mapped), _row(slope)),
        {
            "The innovation has the wrong sign. It is what was read, less what was expected.": (
                lambda x, z, mapped, slope: (-_innovation(x, z, mapped), _row(slope))
            ),
            "We expect more than the map's value: two entries of the state add to a reading.": (
                lambda x, z, mapped, slope: (z - mapped, _row(slope))
            ),
            "One of the two errors in the state is missing from the expected reading.": (
                lambda x, z, mapped, slope: (z - mapped - x[5], _row(slope))
            ),
            "The position is counted twice. The map was already read at the corrected position.": (
                lambda x, z, mapped, slope: (z - mapped - _row(slope) @ x, _row(slope))
            ),
            "z − H x is the linear filter's innovation. Here the map gives the expected reading.": (
                lambda x, z, mapped, slope: (z - _row(slope) @ x, _row(slope))
            ),
            "Your H says that the slow error and the level do not change the reading. Do they?": (
                lambda x, z, mapped, slope: (_innovation(x, z, mapped), np.r_[slope, 0, 0, 0, 0])
            ),
            "Check the slopes' sign: a correction uphill should raise the expected reading.": (
                lambda x, z, mapped, slope: (_innovation(x, z, mapped), _row(-slope))
            ),
            "North and east are swapped in H. Both `x` and `slope` have north first.": (
                lambda x, z, mapped, slope: (_innovation(x, z, mapped), _row(slope[::-1]))
            ),
        },
        returns=("the innovation", "the six entries of H"),
    )
}
