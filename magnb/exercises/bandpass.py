"""Notebook 03: measuring what a filter loses, and restoring a level."""

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _filtered() -> tuple[Array, Array]:
    phase = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    swings = 20 * np.sin(15 * phase)
    return 350 + 60 * np.sin(phase) + swings, swings


def _partly_known() -> tuple[Array, Array]:
    estimate = 54_200 + np.array([0.0, 31, 79, 120, 90, 40])
    return estimate, np.array([54_001, 54_030, 54_080, np.nan, np.nan, np.nan])


EXERCISES = {
    "share": Exercise(
        _filtered,
        lambda whole, passed: passed.var() / whole.var(),
        {
            "That is a ratio of standard deviations. It is their squares that add up over "
            "frequencies.": lambda whole, passed: passed.std() / whole.std(),
            "That is the share that is lost. We want the share that passes.": (
                lambda whole, passed: 1 - passed.var() / whole.var()
            ),
            "Your denominator includes the level. A variance is taken about the mean.": (
                lambda whole, passed: np.mean(passed**2) / np.mean(whole**2)
            ),
            "A share cannot be more than 1. Which variance is the whole?": (
                lambda whole, passed: whole.var() / passed.var()
            ),
        },
        returns=("the share",),
    ),
    "level": Exercise(
        _partly_known,
        lambda estimate, mapped: estimate - np.nanmean(estimate - mapped),
        {
            "You have doubled the error. An estimate that is too high must come down.": (
                lambda estimate, mapped: estimate + np.nanmean(estimate - mapped)
            ),
            "You compare the mean of the whole line with the mean of a part, and the anomaly "
            "differs between them. Compare the two at the same samples.": (
                lambda estimate, mapped: estimate - estimate.mean() + np.nanmean(mapped)
            ),
            "You have set the level to zero. It should be that of the mapped field.": (
                lambda estimate, _: estimate - estimate.mean()
            ),
            "That is the bias, and it is right. Return the whole estimate with it taken off.": (
                lambda estimate, mapped: np.nanmean(estimate - mapped)
            ),
        },
        returns=("the corrected estimate",),
    ),
}
