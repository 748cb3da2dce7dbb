"""What the numbers of a map mean: their unit, their holes, and whether they are an anomaly."""

import numpy as np

from magnb._types import Array
from magnb.errors import MagnbError

EARTH = (20_000.0, 70_000.0)
"""The Earth's total field in nT."""
LARGEST_ANOMALY = 200_000.0
"""nT. The strongest known, at Kursk, stays under this even on the ground."""

_NANOTESLA = {
    **dict.fromkeys(("ut", "µt", "μt", "microtesla"), 1e3),
    **dict.fromkeys(("pt", "picotesla"), 1e-3),
    **dict.fromkeys(("t", "tesla"), 1e9),
    "gauss": 1e5,
}
_OTHER_UNITS = ("m", "metre", "metres", "meter", "meters", "mgal", "nt/m", "nt/km", "nt m-1")
_NINES = [sign * (10.0**n - last) for n in (3, 4, 5) for last in (1, 0.1, 0.01) for sign in (-1, 1)]
_MARKS = (*_NINES, -8888.0, -88888.0, 88888.0, -32768.0, -32767.0, 32767.0, 65535.0, -1e4, -1e5)


def anomaly(values: Array, unit: str, file: str) -> tuple[Array, list[str]]:
    """The values in nT with NaN in their holes, changed in place, and notes on what was done."""
    notes, unit = [], unit.strip()
    if unit.casefold() in _OTHER_UNITS:
        raise MagnbError(f"The map {file} is in {unit}. Give a map of the magnetic anomaly in nT.")
    impossible = np.abs(values) > (1e30 if unit.casefold() in _NANOTESLA else LARGEST_ANOMALY)
    marked = {"values that no field can have": int(impossible.sum())}
    values[impossible] = np.nan
    for mark in _candidates(values):
        if _is_mark(values, cells := values == mark, mark):
            marked[f"the value {mark:g}"], values[cells] = int(cells.sum()), np.nan
    notes += [
        f"In the map {file}, {count:,} cells with {what} were taken as holes."
        for what, count in marked.items()
        if count
    ]
    if factor := _NANOTESLA.get(unit.casefold()):
        values *= factor
        notes.append(f"The map {file} was converted from {unit} to nT.")
    _require_anomaly(values, file)
    return values, notes


def _require_anomaly(values: Array, file: str) -> None:
    known = values[np.isfinite(values)]
    if not known.size:
        raise MagnbError(f"The map {file} has no values: every cell is marked as missing.")
    known = known[known != 0]
    if known.size and abs(level := np.median(known)) > 0.75 * EARTH[0]:
        raise MagnbError(
            f"The map {file} is about {level:,.0f} nT, so it holds the total field and not the "
            "anomaly. Subtract the IGRF of its survey's date, or use the survey's anomaly grid."
        )


def _candidates(values: Array) -> list[float]:
    """The values that may stand for a hole: the customary ones, repeated extremes, and zero."""
    known = values[np.isfinite(values)]
    large = np.unique(known[np.abs(known) > 900])
    found = {
        float(value)
        for mark in _MARKS
        for value in large[slice(*np.searchsorted(large, [mark - 0.005, mark + 0.005]))]
    }
    for extreme in large[[0, -1]] if large.size else ():
        if not EARTH[0] < extreme < EARTH[1] and np.count_nonzero(known == extreme) > 3:
            found.add(float(extreme))
    zero = [0.0] if np.count_nonzero(known == 0) > max(3, 0.01 * known.size) else []
    return [*sorted(found, key=abs, reverse=True), *zero]


def _is_mark(values: Array, cells: Array, mark: float) -> bool:
    """A field is smooth, so a value that its neighbours reach only by a cliff is no field."""
    cliffs, slopes = [], []
    for layer, marked in ((values, cells), (values.T, cells.T)):
        steps = np.abs(np.diff(layer, axis=0))
        known = np.isfinite(steps)
        cliffs.append(steps[known & (marked[1:] != marked[:-1])])
        slopes.append(steps[known & ~marked[1:] & ~marked[:-1]])
    cliff, slope = (np.concatenate(parts) for parts in (cliffs, slopes))
    if not cliff.size:  # It is all that the map holds, or lies among other holes.
        return mark != 0
    usual = float(np.median(slope)) if slope.size else 0.0
    if mark == 0:
        return usual > 0 and bool(np.median(cliff) > max(1.0, 3 * usual))
    return bool(np.median(cliff) > max(abs(mark) / 2, 5 * usual))
