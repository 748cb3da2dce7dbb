"""Notebook 12: the least-squares fit with other magnetometers as aids."""

from collections.abc import Callable

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _example() -> tuple[Array, Array, Array, Array]:
    random = np.random.default_rng(12)
    reference, columns = 500 + 40 * random.normal(size=60), random.normal(size=(60, 3))
    errors = random.normal(size=(60, 2)) @ [[30, -50, 10], [4, 9, -15]]
    errors += columns @ random.normal(0, 20, (3, 3)) + random.normal(size=(60, 3))
    readings = reference[:, None] + errors
    return readings[:, 0], readings[:, 1:], columns, reference


def _solve(target: Array, *blocks: Array) -> Array:
    return np.linalg.lstsq(np.hstack(blocks), target, rcond=None)[0]


def _one_after_the_other(z: Array, aids: Array, columns: Array, reference: Array) -> Array:
    first = _solve(z - reference, columns)
    return np.r_[first, _solve(z - reference - columns @ first, aids - z[:, None])]


_MISTAKES: dict[str, Callable[[Array, Array, Array, Array], Array]] = {
    "You used the aids' readings as they are, with the field still in them. Take it out first.": (
        lambda z, aids, columns, reference: _solve(z - reference, columns, aids)
    ),
    "You took the reference from the aids. In service there is none: what else holds the field?": (
        lambda z, aids, columns, truth: _solve(z - truth, columns, aids - truth[:, None])
    ),
    "The differences are the wrong way round. Each is the aid less the sensor.": (
        lambda z, aids, columns, reference: _solve(z - reference, columns, z[:, None] - aids)
    ),
    "You fitted the whole reading. The left side should be only the sensor's error.": (
        lambda z, aids, columns, reference: _solve(z, columns, aids - z[:, None])
    ),
    "The right numbers, in another order. Put the attitude columns first.": (
        lambda z, aids, columns, reference: _solve(z - reference, aids - z[:, None], columns)
    ),
    "The differences change with attitude too, so fit all the columns at once, not in turn.": (
        _one_after_the_other
    ),
}

EXERCISES = {
    "fit": Exercise(
        _example,
        lambda z, aids, columns, reference: _solve(z - reference, columns, aids - z[:, None]),
        mistakes=_MISTAKES,
        returns=("the coefficients",),
    )
}
