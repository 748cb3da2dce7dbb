"""Notebook 05: the Kalman update, for one number and for a state."""

from collections.abc import Callable
from functools import partial

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _blend(x: float, P: float, z: float, R: float) -> tuple[float, float]:
    K = P / (P + R)
    return x + K * (z - x), (1 - K) * P


def _kalman_gain(P: Array, H: Array, R: Array) -> Array:
    return P @ H.T @ np.linalg.inv(H @ P @ H.T + R)


def _update(
    x: Array,
    P: Array,
    innovation: Array,
    H: Array,
    R: Array,
    *,
    gain: Callable[[Array, Array, Array], Array] = _kalman_gain,
    shrink: Callable[[Array, Array], Array] = lambda KH, P: P - KH @ P,
) -> tuple[Array, Array]:
    K = gain(P, H, R)
    return x + K @ innovation, shrink(K @ H, P)


def _two_sensors() -> tuple[Array, ...]:
    state, covariance = np.array([12.0, -1.5]), np.array([[7.0, 2.0], [2.0, 3.0]])
    H = np.array([[1.0, 0.2], [0.9, -0.4]])
    return state, covariance, np.array([3.0, -2.0]), H, np.diag([2.0, 5.0])


EXERCISES = {
    "blend": Exercise(
        lambda: (31.0, 7.0, 44.0, 3.0),
        _blend,
        {
            "Your K is the forecast's weight, not the reading's. K must grow as P grows.": (
                lambda x, P, z, R: (x + R / (P + R) * (z - x), (1 - R / (P + R)) * P)
            ),
            "Your blend moves away from the reading. Check the sign of the innovation.": (
                lambda x, P, z, R: (x + P / (P + R) * (x - z), _blend(x, P, z, R)[1])
            ),
            "A term is missing: K multiplies the innovation, not the whole reading.": (
                lambda x, P, z, R: (x + P / (P + R) * z, _blend(x, P, z, R)[1])
            ),
            "The blend is right, but its variance is still P. A reading must reduce it.": (
                lambda x, P, z, R: (_blend(x, P, z, R)[0], P)
            ),
            "The blend is right. K P is the variance that was removed; return what remains.": (
                lambda x, P, z, R: (_blend(x, P, z, R)[0], P * P / (P + R))
            ),
            "P and R are variances already, so do not square them.": (
                lambda x, P, z, R: _blend(x, P**2, z, R**2)
            ),
        },
        returns=("the blend", "its variance"),
    ),
    "update": Exercise(
        _two_sensors,
        _update,
        {
            "A term is missing from S. Without R, the filter takes the readings for exact.": (
                partial(_update, gain=lambda P, H, R: _kalman_gain(P, H, 0 * R))
            ),
            "`1 / S` inverts each entry by itself. A matrix needs `np.linalg.inv`.": (
                partial(_update, gain=lambda P, H, R: P @ H.T @ (1 / (H @ P @ H.T + R)))
            ),
            "`/ S` divides entry by entry. Multiply by `np.linalg.inv(S)`.": (
                partial(_update, gain=lambda P, H, R: P @ H.T / (H @ P @ H.T + R))
            ),
            "A transpose is missing in K. It has a row for each number of the state.": (
                partial(_update, gain=lambda P, H, R: P @ H @ np.linalg.inv(H @ P @ H.T + R))
            ),
            "The state moves away from the readings. Check the sign of the correction.": (
                lambda x, P, innovation, H, R: _update(x, P, -innovation, H, R)
            ),
            "The argument is the innovation already, so do not subtract H x from it.": (
                lambda x, P, innovation, H, R: _update(x, P, innovation - H @ x, H, R)
            ),
            "The state is right, but P has not changed. A reading must shrink it.": (
                partial(_update, shrink=lambda KH, P: P)
            ),
            "The state is right. In P, the scalar 1 must become the identity, `np.eye(len(x))`.": (
                partial(_update, shrink=lambda KH, P: (1 - KH) @ P)
            ),
            "The state is right. In P, `*` multiplies entry by entry; matrices need `@`.": (
                partial(_update, shrink=lambda KH, P: (np.eye(len(P)) - KH) * P)
            ),
        },
        returns=("the new state x", "its covariance P"),
    ),
}
