"""Notebook 11: telling a mark for missing values from a reading."""

import numpy as np

from magnb._types import Array
from magnb.exercises.checking import Exercise


def _record() -> tuple[Array, float]:
    """A base station whose marks are not the customary ones, and lie on both sides of the field."""
    readings = 48_700 + np.arange(13.0)
    readings[[4, 5, 6]], readings[7], readings[9] = -9999.99, 0.0, 999_999.0
    return readings, 5000.0


def _blank(readings: Array, limit: float) -> Array:
    return np.where(np.abs(readings - np.median(readings)) > limit, np.nan, readings)


def _far(readings: Array, limit: float) -> Array:
    return np.asarray(np.abs(readings - np.median(readings)) > limit)


EXERCISES = {
    "blank": Exercise(
        _record,
        _blank,
        {
            "Good readings are lost too. The marks drag your middle value far from the field: "
            "which kind of average ignores a few wild values?": lambda readings, limit: np.where(
                np.abs(readings - readings.mean()) > limit, np.nan, readings
            ),
            "A mark of 999999 survives. Marks can lie on either side of the field.": (
                lambda readings, limit: np.where(
                    np.median(readings) - readings > limit, np.nan, readings
                )
            ),
            "The marks below the field survive. A distance has no sign.": (
                lambda readings, limit: np.where(
                    readings - np.median(readings) > limit, np.nan, readings
                )
            ),
            "Only the negative marks are gone. This logger also writes 0 and 999999.": (
                lambda readings, limit: np.where(readings < 0, np.nan, readings)
            ),
            "The right rows are gone, but the rest have moved up and no longer match their times. "
            "Keep every row.": lambda readings, limit: readings[~_far(readings, limit)],
            "Zero is one more mark, and would be added to the reference like any number. Use the "
            "value that spreads through arithmetic.": lambda readings, limit: np.where(
                _far(readings, limit), 0.0, readings
            ),
        },
        returns=("the readings with NaN in place of the marks",),
    )
}
