"""One way in for every flight file."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from magnb import catalogue, names
from magnb._types import PathLike
from magnb.errors import MagnbError
from magnb.flight import Flight
from magnb.io import tidy
from magnb.io.files import require_file
from magnb.io.hdf5 import read_hdf5
from magnb.io.table import Table

_ALWAYS = ("line", "flight", "year", "doy")


def read(
    path: PathLike,
    channels: Sequence[str] | None = None,
    *,
    time: str | None = None,
    rate: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Flight:
    """Read an HDF5, Geosoft XYZ or delimited text file, whichever its contents show it to be.

    channels: the channels and vectors to load, beside the time and line; by default all. One
        that the file lacks is an error only when it is used.
    time: the time column, if it is not recognised. It may carry a unit: "Tick [ms]".
    rate: decimate to about this many Hz, with an anti-alias filter.
    decimal, encoding: for text files in which they are ambiguous.

    What the reader converted or filled in is listed in the result's `notes`.
    """
    path = require_file(path)
    if decimal not in (None, ".", ","):
        raise MagnbError(f"The decimal mark is {decimal!r}. Give '.' or ','.")
    asked = names.as_list(channels) if isinstance(channels, str) else channels

    def choose(known: Sequence[str]) -> list[str]:
        if asked is None:
            return list(known)
        keys: set[str | None] = set(_ALWAYS)
        for name in asked:
            keys.update(
                [key] if (key := names.find(name, known)) else names.find_vector(name, known) or ()
            )
        keys.update(flag for key in list(keys) for flag in tidy.validity_flags(key or ""))
        if keys & {"lat", "lon", "msl"}:
            keys.update(("lat", "lon"))
        return [key for key in known if key in keys]

    if h5py.is_hdf5(path):
        table = read_hdf5(path, choose, time)
    else:
        from magnb.io.text import read_text

        table = read_text(path, choose, time, decimal, encoding)
    tidy.clean(table)
    skipped = [key for key in table.headers if key not in table.columns]
    unread = dict.fromkeys(skipped, "was not among the channels read.") | table.unread
    date = table.date or _date(table, path)
    flight = Flight(
        table.columns,
        path.name,
        table.simulated,
        date,
        tuple(table.notes),
        unread,
        headers={"tt": "tt", "line": "line"} | table.headers,
    )
    vector = next((name for name in asked or () if "," in name), None)
    flight = tidy.fill_sparse(flight, vector)
    return flight if rate is None else tidy.decimate(flight, rate, vector)


def channel_names(path: PathLike, **options: Any) -> list[str]:
    """The names of a file's columns, but for the time. The options are those of `read`."""
    flight = read(path, [], **options)
    return [key for key in (*flight.channels, *flight.unread) if key != "tt"]


def _date(table: Table, path: Path) -> datetime.date | None:
    """From `year` and `doy`, or from the catalogue for one of the data set's own flights."""
    columns = table.columns
    with suppress(KeyError, ValueError, OverflowError):
        days = datetime.timedelta(days=columns["doy"][0] - 1)
        return datetime.date(int(columns["year"][0]), 1, 1) + days
    match = re.match(r"flt(\d{4})", path.name, re.IGNORECASE)
    number = f"{columns['flight'][0]:g}" if "flight" in columns else match[1] if match else ""
    known = catalogue.data_files().get(number)
    return known.date if known else None
