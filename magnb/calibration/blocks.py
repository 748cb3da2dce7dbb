"""Least squares on a long flight: one small triangle for each block of time and each sensor.

A QR factorisation turns any number of rows into a triangle with the same least squares solution.
Every ridge, and every choice of blocks to hold out, is then solved from the triangles alone.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from magnb._types import Array
from magnb.calibration import ridge

_ROWS = 4096
"""Rows factorised at a time, so that they stay in the processor's cache."""


def block_edges(usable: Array, count: int = ridge.BLOCKS) -> Array:
    """The row numbers that cut a flight into consecutive blocks with equally many usable rows.

    A row of `usable` (n,) or (n, sensors) counts if any sensor has it.
    """
    usable = np.asarray(usable.reshape(len(usable), -1).any(axis=1))
    shares = np.count_nonzero(usable) * np.arange(1, count) / count
    return np.r_[0, np.searchsorted(np.cumsum(usable), shares, side="right"), len(usable)]


def by_block(edges: Array, rows: slice) -> Iterator[tuple[int, slice]]:
    """The blocks that `rows` meet, and each one's part of them, counted from their start."""
    cuts = np.clip(edges, rows.start, rows.stop) - rows.start
    for block, (start, stop) in enumerate(zip(cuts[:-1], cuts[1:], strict=True)):
        if stop > start:
            yield block, slice(start, stop)


class Equations:
    """columns @ x = target, for each of several sensors, gathered a piece at a time."""

    def __init__(self, edges: Array, terms: int, sensors: int) -> None:
        self.edges = edges
        self._triangles = np.zeros((sensors, len(edges) - 1, terms + 1, terms + 1))
        self._counts = np.zeros((sensors, len(edges) - 1), dtype=int)

    def add(
        self, rows: slice, columns: Array, targets: Array, sensors: Sequence[int] | None = None
    ) -> None:
        """Take the equations of some rows, with one column of targets for each of `sensors`.

        NaN marks an equation that is left out. Those that all the sensors have are factorised once.
        """
        sensors = range(targets.shape[1]) if sensors is None else sensors
        terms = columns.shape[1]
        known = np.isfinite(targets) & np.isfinite(columns.sum(axis=1))[:, None]
        for block, part in by_block(self.edges, rows):
            table, has = np.vstack([columns[part].T, targets[part].T]).T, known[part]
            common = has.all(axis=1)
            shared = _reduced(table if common.all() else table[common])
            for k, s in enumerate(sensors):
                own = [*range(terms), terms + k]
                stack = [self._triangles[s, block], shared[:, own]]
                stack.append(_reduced(table[has[:, k] & ~common][:, own]))
                self._triangles[s, block] = ridge.triangle(np.vstack(stack))
                self._counts[s, block] += np.count_nonzero(has[:, k])

    def count(self, s: int) -> int:
        """The number of sensor `s`'s equations."""
        return int(self._counts[s].sum())

    def solve(
        self, s: int, penalty: float | None, memory: float = 0.0, without: Sequence[int] = ()
    ) -> ridge.Solution:
        """As `ridge.solve`, for sensor `s` and without some blocks."""
        kept = [block for block in range(len(self.edges) - 1) if block not in without]
        count = int(self._counts[s, kept].sum())
        return ridge.solve_blocks(list(self._triangles[s, kept]), count, penalty, memory)

    def columns(self, s: int) -> Array:
        """A short matrix with the singular values and column lengths of sensor `s`'s whole one."""
        return np.vstack(list(self._triangles[s]))[:, :-1]


def _reduced(table: Array) -> Array:
    """Few rows with the same sums of products."""
    if len(table) <= table.shape[1]:
        return table
    return np.vstack([ridge.triangle(table[k : k + _ROWS]) for k in range(0, len(table), _ROWS)])
