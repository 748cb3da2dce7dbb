"""ASEG-GDF2: rows of fixed width in a .dat file, which aseg_gdf2 describes from the .dfn file.

The library's own loader fails on comment records and on gaps in columns of integers, and reads a
row that was cut short as whole. So the rows are cut here, at the widths that it gives.
"""

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from magnb._types import Array
from magnb.errors import MagnbError
from magnb.io import layout, text
from magnb.io.detect import aseg_sibling
from magnb.io.optional import require
from magnb.io.table import (
    MAX_TEXT_BYTES,
    Block,
    Column,
    Contents,
    Request,
    by_channel,
    check_bytes,
    check_size,
    damage_named,
)

_NULL = re.compile(r"NULL\s*=\s*([-+]?[\d.]+(?:[ED][-+]?\d\d?)?)", re.IGNORECASE)
_FORTRAN = re.compile(r"^(\s*[-+]?\d*\.\d+)[dD](?=[-+]?\d+\s*$)")
"""Fortran writes a double's exponent with a D, and stars for a number that does not fit."""
_WIDEST = 1000


@contextmanager
def open_contents(path: Path, request: Request) -> Iterator[Contents]:
    """The package to which a .dat, .dfn or .des file belongs."""
    data, definitions = aseg_sibling(path, ".dat"), aseg_sibling(path, ".dfn")
    if data is None or definitions is None:
        raise MagnbError(f"{path.name} describes ASEG-GDF2 data. Put its .dat file beside it.")
    fields, other_records = _definitions(definitions)
    columns = by_channel([column for column, _ in fields])
    widths = {key: width for key, (_, width) in zip(columns, fields, strict=True)}
    notes: list[str] = []
    with text.open_text(data, request, notes) as (head, pieces, count):
        cutter = _Cutter(widths, other_records, data.name, head)

        def blocks(keys: list[str], as_text: Collection[str]) -> Iterator[Block]:
            for piece in pieces:
                if cut := cutter.cut(piece, keys):
                    cells, places = cut
                    yield Block({k: _typed(cells[k], k in as_text) for k in keys}, places)

        named = {key: column for key, column in columns.items() if key != "rt"}
        yield Contents(named, count, blocks, notes=notes)


def _definitions(path: Path) -> tuple[list[tuple[Column, int]], tuple[str, ...]]:
    """Each column of the data with its width, and the names of the other types of record."""
    library = require("aseg_gdf2", f"Reading the ASEG-GDF2 package {path.name}")
    check_bytes(path.name, path.stat().st_size, MAX_TEXT_BYTES // 256)
    with damage_named(path.name, "ASEG-GDF2 definition"), tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "package.dfn")
        copy.write_text(_plain_definitions(path.read_bytes()), encoding="ascii", errors="replace")
        copy.with_suffix(".dat").touch()
        records = library.GDF2(str(copy)).record_types
        if "" not in records:
            raise MagnbError(
                f"{path.name} defines no data records (DEFN lines with RT= or RT=DATA)."
            )
        fields = records.pop("")["fields"]
        check_size(path.name, 1, sum(field["cols"] for field in fields))
        if any(field["width"] > _WIDEST for field in fields):
            raise ValueError(f"a field is over {_WIDEST} characters wide")
        return [pair for field in fields for pair in _columns(field)], ("COMM", *records)


def _plain_definitions(raw: bytes) -> str:
    """The DEFN lines as the library needs them: it would read NULL=-1.0E32 as -1.0."""

    def spelled_out(match: re.Match[str]) -> str:
        return f"NULL={Decimal(match[1].upper().replace('D', 'E')):f}"

    whole = raw.decode(layout.find_encoding(raw, []), errors="replace").translate(
        {181: "u", 956: "u"}
    )
    lines = (line.strip().rstrip(";") for line in whole.splitlines())
    return _NULL.sub(spelled_out, "\n".join(line for line in lines if line.startswith("DEFN")))


def _columns(field: dict[str, Any]) -> list[tuple[Column, int]]:
    """A field's one column, or the several of an array such as 3F10.2."""
    name, count = field["name"].strip(), field["cols"]
    endings = (
        [""]
        if count == 1
        else ["_x", "_y", "_z"]
        if count == 3
        else [f"[{k}]" for k in range(count)]
    )
    nulls = (float(field["null"]),) if field["null"] else ()
    return [(Column(name + ending, field["unit"], nulls), field["width"]) for ending in endings]


class _Cutter:
    """Cuts rows into cells: at the declared widths, or at spaces if the file keeps to those."""

    def __init__(
        self, widths: dict[str, int], other_records: tuple[str, ...], file: str, head: list[str]
    ) -> None:
        self.other_records, self.file, self.lines_before = other_records, file, 0
        first = [line for line in head[:200] if self._is_data(line)]
        typed = bool(first) and all(line.startswith("DATA") for line in first)
        if "rt" not in widths and typed:
            widths = {"rt": 4} | widths
        elif not typed and all(
            len(line.rstrip()) <= sum(widths.values()) - widths.get("rt", 0) for line in first
        ):
            widths = {key: width for key, width in widths.items() if key != "rt"}
        self.widths, self.total = widths, sum(widths.values())
        fixed = all(
            len(line.rstrip()) == self.total and not re.search("[,\t]", line)
            for line in first[:-1] or first
        )
        self.spaced = not fixed and all(
            len(_words(line)) == len(widths) for line in first[:-1] or first
        )

    def _is_data(self, line: str) -> bool:
        return bool(line.strip(" \t\x1a\0")) and not line.startswith(self.other_records)

    def cut(self, piece: str, keys: list[str]) -> tuple[dict[str, Array], Array] | None:
        """The cells of some channels in the next piece of text, and the line of each row."""
        lines = piece.removesuffix("\n").split("\n")
        rows = {
            k: line for k, line in enumerate(lines, self.lines_before + 1) if self._is_data(line)
        }
        self.lines_before += len(lines)
        if not rows:
            return None
        cells = self._at_spaces(rows, keys) if self.spaced else self._at_widths(rows, keys)
        return cells, np.array(list(rows))

    def _at_spaces(self, rows: dict[int, str], keys: list[str]) -> dict[str, Array]:
        split = [_words(line) for line in rows.values()]
        for number, words in zip(rows, split, strict=True):
            if len(words) != len(self.widths):
                raise self._misfit(number, f"{len(words)} values", len(self.widths))
        places = {key: place for place, key in enumerate(self.widths)}
        return {key: np.array([words[places[key]] for words in split], object) for key in keys}

    def _at_widths(self, rows: dict[int, str], keys: list[str]) -> dict[str, Array]:
        ends = dict(zip(self.widths, np.cumsum(list(self.widths.values())).tolist(), strict=True))
        whole = set(ends.values())  # Blank fields at the end of a row may have been trimmed.
        for number, line in rows.items():
            if len(line) != self.total and len(line.rstrip()) not in whole:
                raise self._misfit(number, f"{len(line)} characters", self.total)
        return {
            key: np.array(
                [line[ends[key] - self.widths[key] : ends[key]] for line in rows.values()], object
            )
            for key in keys
        }

    def _misfit(self, number: int, found: str, expected: int) -> MagnbError:
        return MagnbError(
            f"Line {number} of {self.file} has {found}, and its .dfn file defines {expected}. "
            "Check that the two belong together; if the file is truncated, remove that line."
        )


def _words(line: str) -> list[str]:
    return line.split(",") if "," in line else line.split()


def _typed(cells: Array, as_text: bool) -> Array:
    """Numbers if all cells are plain ones. Others are left for the slower, shared conversion."""
    with suppress(ValueError):
        return cells if as_text else cells.astype(float)
    return np.array(
        [_FORTRAN.sub(r"\1E", cell) if cell.strip("* ") else "" for cell in cells], object
    )
