"""Notebook 06: one step of iterated least squares."""

from functools import partial

import numpy as np

from magnb import regressors, signals
from magnb._types import Array
from magnb.exercises.checking import Exercise


def _example() -> tuple[Array, Array, Array, Array]:
    """A strong platform in a weak, tumbling field, and a guess that is some way off."""
    random = np.random.default_rng(6)
    field, rate = random.normal(0, 5, (2, 200, 3))
    true, miss = random.normal(size=(2, 19)) * np.r_[np.ones(4), np.full(15, 0.1)]
    return true + 0.5 * miss, regressors.scalar_reading(true, field, rate), field, rate


def _step(theta: Array, reading: Array, field: Array, rate: Array, slip: str = "") -> Array:
    platform = regressors.platform_field(theta, field, rate)
    total = platform if slip == "no Earth" else field + platform
    direction = {"old": signals.unit(field), "not unit": total}.get(slip, signals.unit(total))
    jacobian = regressors.projected_columns(direction, total if slip == "driven" else field, rate)
    model = signals.norm(total) + (0.0 if slip == "no constant" else theta[0])
    residual = reading - (signals.norm(field) if slip == "target" else model)
    change = np.linalg.lstsq(jacobian, residual, rcond=None)[0]
    return {"change": change, "sign": theta - change}.get(slip, theta + change)


_HINTS = {
    "change": "That is the change alone. Return the guess after the change.",
    "sign": "You step the wrong way. If the reading is above the model, the model must rise.",
    "old": "Your Jacobian uses the external field's direction. Along which vector does h grow?",
    "not unit": "The Jacobian needs a direction, and yours still has the total field's length.",
    "no constant": "Your model of the reading lacks a term that `platform_field` does not include.",
    "no Earth": "`platform_field` gives only the platform's part. The sensor sees the Earth's too.",
    "driven": "The direction is right, but b still multiplies the external field, not the total.",
    "target": "You fit AUG's left side. A step should fit only what the present guess leaves over.",
}

EXERCISES = {
    "step": Exercise(
        _example,
        _step,
        {hint: partial(_step, slip=slip) for slip, hint in _HINTS.items()},
        returns=("the 19 new parameters",),
    )
}
