"""Notebook 09: weights for sensors whose errors are shared, and a slow error as a state."""

import numpy as np
from scipy.linalg import block_diag

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _covariance() -> tuple[Array]:
    return (np.array([[400.0, 150, -30], [150, 90, -12], [-30, -12, 16]]),)


def _scaled(unscaled: Array, covariance: Array) -> tuple[Array, float]:
    weights = unscaled / unscaled.sum()
    return weights, weights @ covariance @ weights


def _unscaled(covariance: Array) -> Array:
    return np.linalg.solve(covariance, np.ones(len(covariance)))


def _weights(covariance: Array) -> tuple[Array, float]:
    return _scaled(_unscaled(covariance), covariance)


def _slow_example() -> tuple[Array, Array, float, float]:
    return np.array([[1, 0.5], [0, 1]]), np.diag([0.2, 0.03]), 36.0, 0.8


def _slow(
    transition: Array, noise: Array, variance: float, fade: float
) -> tuple[Array, Array, Array]:
    kick = (1 - fade**2) * variance
    return block_diag(transition, fade), block_diag(noise, kick), np.array([[1.0, 0, 1]])


def _slow_with(
    fade: float | None = None, kick: float | None = None, seen: tuple[int, ...] | None = None
) -> tuple[Array, Array, Array]:
    """The answer to the example, with one piece replaced."""
    transition, noise, measurement = _slow(*_slow_example())
    transition[2, 2], noise[2, 2] = fade or transition[2, 2], kick or noise[2, 2]
    return transition, noise, np.array([seen], dtype=float) if seen else measurement


EXERCISES = {
    "weights": Exercise(
        _covariance,
        _weights,
        mistakes={
            "Your weights do not add up to one, so they would rescale the field itself.": (
                lambda c: (_unscaled(c), _unscaled(c) @ c @ _unscaled(c))
            ),
            "These are the weights for independent errors. Use all of C, not just its diagonal.": (
                lambda c: _scaled(1 / np.diag(c), c)
            ),
            "`1 / C` inverts each entry on its own. You need to solve a linear system with C.": (
                lambda c: _scaled((1 / c).sum(axis=1), c)
            ),
            "You multiplied by C, which favours the poorest sensor. Look for the inverse.": (
                lambda c: _scaled(c.sum(axis=1), c)
            ),
            "The weights are right. The variance lacks the cross terms, which do the cancelling.": (
                lambda c: (_weights(c)[0], _weights(c)[0] ** 2 @ np.diag(c))
            ),
            "The weights are right. Return the variance, and not its square root.": (
                lambda c: (_weights(c)[0], np.sqrt(_weights(c)[1]))
            ),
        },
        returns=("the weights", "the variance"),
    ),
    "slow_error": Exercise(
        _slow_example,
        _slow,
        mistakes={
            "Your Q adds the whole variance in every step. Add only what fading took away.": (
                lambda *given: _slow_with(kick=given[2])
            ),
            "Look at Q. Multiplying the error by φ multiplies its variance by φ squared.": (
                lambda *given: _slow_with(kick=(1 - given[3]) * given[2])
            ),
            "With a 1 in the corner of F the error never fades, and wanders off for ever.": (
                lambda *_: _slow_with(fade=1.0)
            ),
            "Your H says that the sensor reads the field alone. What else is in its reading?": (
                lambda *_: _slow_with(seen=(1, 0, 0))
            ),
            "Check the order in H. The state is the field, its rate, and then the error.": (
                lambda *_: _slow_with(seen=(1, 1, 0))
            ),
        },
        returns=("F", "Q", "H"),
    ),
}
