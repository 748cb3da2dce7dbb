"""Notebook 01: the three scores of an estimate."""

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _example() -> tuple[Array, Array]:
    reference = 54_000 + np.array([0.0, 40, 90, 60, -20, -70])
    return reference + [9, -4, 12, 3, -2, 6], reference


def _scores(estimate: Array, reference: Array) -> Array:
    error = estimate - reference
    return np.array([error.mean(), error.std(), np.sqrt(np.mean(error**2))])


def _with_one_changed(estimate: Array, reference: Array, place: int, value: float) -> Array:
    scores = _scores(estimate, reference)
    scores[place] = value
    return scores


EXERCISES = {
    "scores": Exercise(
        _example,
        _scores,
        {
            "An estimate that is too high has a positive bias. Which way round is the error?": (
                lambda e, r: _scores(r, e)
            ),
            "In a bias, errors of opposite sign cancel. Take no absolute value.": (
                lambda e, r: _with_one_changed(e, r, 0, np.abs(e - r).mean())
            ),
            "That is the spread of the field itself. We want the spread of the error.": (
                lambda e, r: _with_one_changed(e, r, 1, e.std())
            ),
            "Divide by n, not by n − 1, or the three scores will not make a right triangle.": (
                lambda e, r: _with_one_changed(e, r, 1, (e - r).std(ddof=1))
            ),
            "Your RMSE is in nT². The R stands for a root.": (
                lambda e, r: _with_one_changed(e, r, 2, np.mean((e - r) ** 2))
            ),
            "Square each error first, then take the mean, and take the root last.": (
                lambda e, r: _with_one_changed(e, r, 2, np.abs(e - r).mean())
            ),
        },
        returns=("the bias", "the standard deviation", "the RMSE"),
    ),
}
