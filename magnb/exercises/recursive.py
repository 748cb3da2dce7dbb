"""Notebook 10: one step of recursive least squares that forgets."""

from functools import partial

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _example() -> tuple[Array, Array, Array, Array, float]:
    random = np.random.default_rng(10)
    root = random.normal(size=(3, 3))
    covariance = 0.2 * root @ root.T + 0.1 * np.eye(3)
    return random.normal(size=3), covariance, random.normal(size=(5, 3)), random.normal(size=5), 0.8


def _step(
    x: Array, P: Array, rows: Array, y: Array, fade: float, slip: str = ""
) -> tuple[Array, Array]:
    growth = {"shrinks": fade, "none": 1.0, "late": 1.0, "twice": 1 + 1 / fade}.get(slip, 1 / fade)
    P = growth * P
    innovation = {"sign": rows @ x - y, "target": y}.get(slip, y - rows @ x)
    noise = np.ones((len(y), len(y))) if slip == "scalar" else np.eye(len(y))
    gain = P @ rows.T @ np.linalg.pinv(rows @ P @ rows.T + noise)
    P = P - gain @ rows @ P
    return x + gain @ innovation, P / fade if slip == "late" else P


_HINTS = {
    "shrinks": "Your covariance shrinks with age. Forgetting should make the filter less sure.",
    "none": "Nothing is forgotten: that is the step with Q = 0. Let the covariance grow first.",
    "late": "You forget after the update, so the newest samples fade too. Predict comes first.",
    "twice": "Your Q is the whole of the faded covariance, but `predict` adds Q to the old one.",
    "sign": "The state moves the wrong way. The innovation is what was measured less what was due.",
    "target": "You use the measurements as the innovation. Take away what the state predicts.",
    "scalar": "R must be a matrix with ones on its diagonal only. A plain 1 is added everywhere.",
}

EXERCISES = {
    "step": Exercise(
        _example,
        _step,
        {hint: partial(_step, slip=slip) for slip, hint in _HINTS.items()},
        returns=("the new state", "the new covariance"),
    )
}
