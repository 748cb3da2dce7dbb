"""The paper's numbers under every convention. No published value is read here."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from magnb._types import Array
from magnb.errors import MagnbError
from magnb.paper import tables, tl_variants
from magnb.paper.conventions import CHOICES, OURS, TABLES_OF, Conventions, method_of, variants
from magnb.paper.experiment import Experiment

Key = tuple[int, str, str]
"""The table, row and column of one number of the paper."""
Numbers = dict[Key, float]


def flatten(built: Mapping[int, pd.DataFrame]) -> Numbers:
    """Every entry of some tables, under the name that the scorecard gives it."""
    numbers: Numbers = {}
    for number, table in built.items():
        columns = list(table.columns)
        for label, values in zip(table.index, table.to_numpy().tolist(), strict=True):
            row = label if isinstance(label, str) else " ".join(label)
            numbers |= {(number, row, c): v for c, v in zip(columns, values, strict=True)}
    return numbers


def compute(study: Experiment, numbers: Iterable[int] = range(2, 12)) -> Numbers:
    """The entries of those tables that the flight can support, under the study's conventions."""
    built = {}
    for number in numbers:
        with suppress(MagnbError):  # A line is missing, or a box alone is too short to fit.
            built[number] = tables.TABLES[number].build(study)
    return flatten(built)


@dataclass(frozen=True)
class Sweep:
    """For each method, its numbers under each of its variants, ours first."""

    results: Mapping[str, Mapping[Conventions, Numbers]]

    def values(self, method: str, keys: Sequence[Key]) -> Array:
        """A row for each variant and a column for each key. NaN where there is no result."""
        rows = [[found.get(key, np.nan) for key in keys] for found in self.results[method].values()]
        return np.array(rows, dtype=float)

    def ranges(self) -> dict[Key, tuple[float, float]]:
        """The lowest and the highest value of each number that ours could make."""
        ranges: dict[Key, tuple[float, float]] = {}
        for method, results in self.results.items():
            keys = list(results[OURS])
            values = self.values(method, keys)
            ends = zip(np.fmin.reduce(values), np.fmax.reduce(values), strict=True)
            ranges |= dict(zip(keys, ends, strict=True))
        return ranges


def sweep(study: Experiment) -> Sweep:
    """Run each method under each of its variants.

    The methods do not affect each other, so their variants add up instead of multiplying.
    """
    compute(study.under(OURS))  # Every method's tables share rows with ours.
    return Sweep({method: _run(study.scratch(), method) for method in CHOICES})


def _run(study: Experiment, method: str) -> dict[Conventions, Numbers]:
    if method == "TL":
        _score_tl_together(study)
    results = {}
    for variant in variants(method):
        numbers = compute(study.under(variant), TABLES_OF[method])
        results[variant] = {k: value for k, value in numbers.items() if method_of(*k) == method}
    return results


def _score_tl_together(study: Experiment) -> None:
    """Leave the scores of TL's many variants where the tables will look for them."""
    with suppress(MagnbError):
        for sensor in study.sensors:
            scores = tl_variants.line_scores(study, sensor, variants("TL")[1:])
            for variant, rows in scores.items():
                study.remember(tables.scores_key(variant, "TL", sensor), rows.copy)
