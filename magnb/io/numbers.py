"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from magnb._types import Array
from magnb.errors import MagnbError

MISSING = (
    "", "*", "-", "--", "?", ".", "—", "–", "nan", "NaN", "NAN", "-nan", "NA", "na", "N/A", "n/a",
    "#N/A", "#NV", "null", "NULL", "None", "none",
)  # fmt: skip

_SPACERS = re.compile(r"(?<=\d)[\s'’](?=\d{3})|^'")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_FRACTION = re.compile(r"[-+]?[\d.,]*?([.,])\d+(?:[eE][-+]?\d+)?")


def _tidy(cell: str) -> str:
    return _SPACERS.sub("", unicodedata.normalize("NFKC", cell).strip()).replace("\u2212", "-")


def decimal_mark(cells: Iterable[str], delimiter: str, file: str) -> str:
    """The decimal mark that a sample of cells shows. `1,234` alone shows nothing."""
    certain, possible, example = {".": 0, ",": 0}, {".": 0, ",": 0}, ""
    for cell in map(_tidy, cells):
        if len(cell) < 40 and (match := _FRACTION.fullmatch(cell)) and cell.count(match[1]) == 1:
            (possible if _GROUPED[match[1]].fullmatch(cell) else certain)[match[1]] += 1
            example = cell if match[1] == "," else example
    if any(certain.values()):
        return "," if certain[","] else "."
    if possible[","] and (delimiter != ";" or possible["."]):
        raise MagnbError(
            f"In {file}, the comma in {example!r} may be a decimal mark or may group thousands. "
            "Say which with --decimal ',' or --decimal '.'."
        )
    return "," if possible[","] else "."


def to_numbers(texts: Array, decimal: str) -> tuple[Array, Array]:
    """The values of a column of text, and which of its cells hold something other than a number."""
    codes, cells = pd.factorize(texts)
    group = "." if decimal == "," else ","
    values, wrong = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    for k, cell in enumerate(_tidy(str(cell)) for cell in cells):
        if cell not in MISSING:
            whole, mark, fraction = cell.partition(decimal)
            if cell.count(decimal) > 1 and _GROUPED[decimal].fullmatch(cell):  # As in 43.170.000.
                whole, mark = cell.replace(decimal, ""), ""
            elif group in whole and _GROUPED[group].fullmatch(whole):
                # Among decimal commas, a lone 1.234 could be either, so it is not guessed.
                whole = whole.replace(
                    group, "" if mark or group == "," or whole.count(group) > 1 else "?"
                )
            try:
                values[k] = float(f"{whole}.{fraction}" if mark else whole)
            except ValueError:
                wrong[k] = True
    return values[codes], wrong[codes]
