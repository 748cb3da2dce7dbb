"""The choices that the paper leaves open: ours, and the reasonable alternatives to them.

docs/conventions.md gives the reasons. Each published number depends on one method's choices only.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal

from magnb._types import Scheme


@dataclass(frozen=True)
class Conventions:
    """One answer to each open question. The defaults are ours, and make the tables."""

    tl_ridge: float = 0.025
    tl_span: Literal["whole line", "first box", "second box"] = "whole line"
    tl_pass_band: tuple[float, float] = (0.1, 0.9)
    aug_derivative: Scheme = "central"
    kff_derivative: Literal["backward", "central", "mixed"] = "backward"
    """`mixed` is a fit with central differences in a filter with backward ones."""
    kff_first_sample: Literal["updated", "raw"] = "updated"
    """Whether the first sample updates the starting state, or is scored as it stands."""
    ils_derivative: Scheme = "central"
    vector_derivative: Scheme = "central"
    vector_direction: Literal["own", "flux_b"] = "own"
    """For the scalar model on a fluxgate's norm, which Table 8 sets beside the vector model."""

    def of(self, method: str) -> tuple[Any, ...]:
        """The choices that one method depends on."""
        return tuple(getattr(self, name) for name in CHOICES[method])

    def describe(self, method: str) -> str:
        """One method's choices in words.

        >>> Conventions(tl_ridge=0.1).describe("TL")
        'ridge 0.1, span whole line, pass band 0.1 to 0.9 Hz'
        """
        return ", ".join(f"{topic(name)} {words(getattr(self, name))}" for name in CHOICES[method])


OURS = Conventions()

CHOICES: dict[str, dict[str, tuple[Any, ...]]] = {
    "TL": {
        "tl_ridge": (0.025, 0.001, 0.1),
        "tl_span": ("whole line", "first box", "second box"),
        "tl_pass_band": ((0.1, 0.9), (0.1, 0.6)),
    },
    "AUG": {"aug_derivative": ("central", "backward")},
    "KFF": {
        "kff_derivative": ("backward", "central", "mixed"),
        "kff_first_sample": ("updated", "raw"),
    },
    "ILS": {"ils_derivative": ("central", "backward")},
    "vector": {
        "vector_derivative": ("central", "backward"),
        "vector_direction": ("own", "flux_b"),
    },
}
"""The options of each method's open questions, ours first."""

TABLES_OF = {
    "TL": (5, 9),
    "AUG": (2, 3, 4, 5, 6, 7, 10),
    "KFF": (5, 6, 11),
    "ILS": (7,),
    "vector": (8,),
}
"""The tables in which each method has numbers."""


def topic(name: str) -> str:
    """A field's name without its method."""
    return name.partition("_")[2].replace("_", " ")


def words(option: Any) -> str:
    """An option as a reader would write it."""
    return f"{option[0]:g} to {option[1]:g} Hz" if isinstance(option, tuple) else str(option)


def variants(method: str) -> list[Conventions]:
    """Every combination of one method's options, ours first. The other methods keep ours."""
    options = CHOICES[method]
    return [
        replace(OURS, **dict(zip(options, chosen, strict=True)))
        for chosen in product(*options.values())
    ]


def method_of(table: int, row: str, column: str) -> str:
    """The method that makes a number of the paper's tables."""
    if table in (5, 6):
        return row.split()[0]
    if table == 7:
        return "AUG" if column == "ls_rmse" else "ILS"
    return next(method for method, tables in TABLES_OF.items() if table in tables)
