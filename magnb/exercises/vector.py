"""Notebook 07: the left side of the vector model."""

import numpy as np

from magnb import signals
from magnb._types import Array
from magnb.exercises.checking import Exercise


def _example() -> tuple[Array, Array]:
    """Three samples, so that a slip in broadcasting gives wrong numbers and so earns a hint."""
    fluxgate = np.array([[17e3, -4e3, 52e3], [-9e3, 21e3, 48e3], [3e3, -25e3, 49e3]])
    return fluxgate, np.array([53_900.0, 54_050.0, 54_300.0])


def _left_side(fluxgate: Array, reference: Array) -> Array:
    return fluxgate - reference[:, None] * signals.unit(fluxgate)


def _external(fluxgate: Array, reference: Array) -> Array:
    return reference[:, None] * signals.unit(fluxgate)


EXERCISES = {
    "left_side": Exercise(
        _example,
        _left_side,
        {
            "The sign is wrong. The platform's field is what the reading has in excess.": (
                lambda z, field: -_left_side(z, field)
            ),
            "That is the assumed external vector. Now take it away from the reading.": _external,
            "You subtract the whole magnitude from every axis. Give it a direction first.": (
                lambda z, field: z - field[:, None]
            ),
            "The reference runs along the axes, not the samples. Make it a column: `[:, None]`.": (
                lambda z, field: z - field * signals.unit(z)
            ),
            "You divide by the length of the whole array. Each row needs its own: `axis=1`.": (
                lambda z, field: z - field[:, None] * z / np.linalg.norm(z)
            ),
            "Each row's length is dividing a column. Keep the lengths as a column: `[:, None]`.": (
                lambda z, field: z - field[:, None] * z / signals.norm(z)
            ),
            "That is the scalar model's left side. The vector model keeps all three axes.": (
                lambda z, field: signals.norm(z) - field
            ),
        },
        returns=("the left side",),
    )
}
