"""The published numbers beside ours. This is the only module that reads them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from magnb import catalogue
from magnb._types import Array
from magnb.paper.sweep import Key, Numbers, Sweep, flatten

NOT_COMPARABLE = "not comparable"
MATCH = (0.02, 1)
CLOSE = (0.10, 20)
"""A share of the published value, or so many tenths of a unit, whichever is more."""


def published() -> pd.DataFrame:
    """The 510 numbers of Tables 2 to 11.

    The last rows of Tables 9 and 10 repeat Table 5, and are counted there.
    """
    return pd.DataFrame(catalogue.read_rows("published")).astype({"table": int, "published": float})


def keys(card: pd.DataFrame) -> list[Key]:
    """The table, row and column of each of a scorecard's numbers."""
    return list(zip(card["table"], card["row"], card["column"], strict=True))


def _tolerance(value: Array | float, whole: Array | bool, level: tuple[float, int]) -> Array:
    """A number that is printed without a decimal gets at least its rounding."""
    share, tenths = level
    return np.maximum(share * np.abs(value), np.maximum(tenths / 10, 0.5 * whole)) + 1e-9


def _printed_whole() -> pd.Series:
    return pd.Series(["." not in row["published"] for row in catalogue.read_rows("published")])


def tolerances(card: pd.DataFrame, level: tuple[float, int] = MATCH) -> Array:
    """How far from each of a scorecard's published numbers ours may lie."""
    whole = _printed_whole()[card.index].to_numpy()
    return _tolerance(card["published"].to_numpy(), whole, level)


def _verdicts(value: Array | float, whole: Array | bool, reproduced: Array | float) -> Array:
    gap = np.abs(reproduced - value)
    within = (gap <= _tolerance(value, whole, level) for level in (MATCH, CLOSE))
    return np.select([~np.isfinite(gap), *within], [NOT_COMPARABLE, "match", "close"], "differs")


def verdict(printed: str, reproduced: float) -> str:
    """`match`, `close` or `differs`. A number printed without a decimal gets its rounding."""
    return str(_verdicts(float(printed), "." not in printed, reproduced))


def _judged(card: pd.DataFrame) -> pd.DataFrame:
    theirs, ours = card[["published", "reproduced"]].to_numpy().T
    return card.assign(verdict=_verdicts(theirs, _printed_whole()[card.index].to_numpy(), ours))


def scorecard(
    tables: Mapping[int, pd.DataFrame], comparable: bool, sweep: Sweep | None = None
) -> pd.DataFrame:
    """One row for each published number. Verdicts need the real file and the paper's settings.

    With a sweep, `low` and `high` follow: the number's range over all conventions.
    """
    ours, card = flatten(tables), published()
    card["reproduced"] = [ours.get(key, np.nan) for key in keys(card)]
    card = _judged(card) if comparable else card.assign(verdict=NOT_COMPARABLE)
    if sweep:
        ranges = sweep.ranges()
        card[["low", "high"]] = [ranges.get(key, (np.nan, np.nan)) for key in keys(card)]
    return card


def stand_in(card: pd.DataFrame, numbers: Numbers) -> pd.DataFrame:
    """A practice scorecard, with other numbers, rounded as the paper's are, as `published`."""
    values = np.array([numbers.get(key, np.nan) for key in keys(card)])
    printed = np.where(_printed_whole()[card.index], values.round(), values.round(1))
    return _judged(card.assign(published=printed))
