"""The true field for a calibration: a channel, or the IGRF plus diurnal variation and a map."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from magnb import geomagnetism, names, signals
from magnb._types import Array, PathLike
from magnb.errors import MagnbError
from magnb.flight import Flight

STINGER = "mag_1_c"
IGRF_CHANNELS = ("lat", "lon", "msl", "igrf_north", "igrf_east", "igrf_down")
MAP_TOLERANCE = 50.0
"""Metres by which a flight may miss a map's altitude without a warning."""


@dataclass(frozen=True)
class Reference:
    """The field in nT for each row of a flight, what it was made of, and what limits it."""

    values: Array
    name: str
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """How it was made, starting with the date and place used for the IGRF."""
    channels: tuple[str, ...] = ()
    """The flight's channels that it was made from."""
    lacking: Mapping[str, int] = field(default_factory=dict)
    """For each of its ingredients, as a message names it, the rows that it has no value for."""


def build_reference(
    flight: Flight,
    *,
    diurnal: str | None = None,
    anomaly_map: PathLike | None = None,
    date: datetime.date | str | None = None,
) -> Reference:
    """The IGRF along the flight, plus a diurnal channel and an anomaly grid where given.

    It needs `lat`, `lon` and `msl` (or `altitude`), and a `date` if the file has none. The grid is
    MagNav.jl's HDF5 layout or netCDF, and is used as it stands, at its own altitude.
    """
    if date is not None:
        try:
            flight = replace(flight, date=datetime.date.fromisoformat(str(date)[:10]))
        except ValueError:
            raise MagnbError(f"{date!r} is not a date. Write it as YYYY-MM-DD.") from None
    values, parts, warnings = signals.norm(geomagnetism.main_field(flight)), ["IGRF"], []
    if diurnal:
        variation = flight.sensor(diurnal)
        if np.nanmedian(variation) > 10_000:
            variation = variation - np.nanmedian(variation)
            warnings.append(f"{diurnal!r} is a base station's whole field; its median was removed.")
        values, parts = values + variation, [*parts, diurnal]
    if anomaly_map is None:
        warnings.append(
            "The reference has no anomaly map, so the ground's anomaly counts as sensor error. "
            "That is fair only high above quiet ground; otherwise add a map or use --model tl."
        )
        return Reference(values, " + ".join(parts), tuple(warnings))
    from magnb.io.grids import read_grid

    grid, name = read_grid(anomaly_map), Path(anomaly_map).name
    anomaly = grid.at(flight.sensor("lat"), flight.sensor("lon"))
    if np.isnan(anomaly).all():
        raise MagnbError(
            f"The flight lies outside the map {name}, which spans longitude "
            f"{grid.longitude.min():g} to {grid.longitude.max():g} and latitude "
            f"{grid.latitude.min():g} to {grid.latitude.max():g}. Use a map of the flight's area."
        )
    if np.isnan(anomaly).any():
        warnings.append(
            f"{np.isnan(anomaly).mean():.0%} of the rows lie outside the map and are not used."
        )
    if grid.altitude is None:
        warnings.append("The map does not state its altitude. It must be that of the flight.")
    elif (miss := np.nanmedian(np.abs(flight.sensor("msl") - grid.altitude))) > MAP_TOLERANCE:
        warnings.append(
            f"The map holds at an altitude of {grid.altitude:.0f} m, and the flight is {miss:.0f} "
            "m from that. Continue the map to the flight's altitude first."
        )
    return Reference(values + anomaly, " + ".join([*parts, name]), tuple(warnings))


def as_reference(flight: Flight, reference: str | Array | Reference) -> Reference:
    """A reference from a channel's name, the word `igrf`, or an array."""
    if isinstance(reference, str):
        if reference.casefold() == "igrf" and reference not in flight:
            return build_reference(flight)
        return Reference(flight.sensor(reference), reference, channels=_keys(flight, reference))
    if not isinstance(reference, Reference):
        reference = Reference(np.asarray(reference, dtype=float), "an array")
    if reference.values.shape != flight.time.shape:
        raise MagnbError(
            f"The reference has shape {reference.values.shape} for {len(flight)} rows. Make it "
            "from the same selection of the flight."
        )
    return reference


def reference_for(
    flight: Flight, reference: str | Array | Reference | None, model: str
) -> Reference | None:
    """The reference that a calibration is given, or its default."""
    if reference is not None:
        return as_reference(flight, reference)
    if model == "tl":
        return None
    if STINGER not in flight:
        raise MagnbError(
            f"Model {model!r} needs a reference, and {flight.name} has no {STINGER}. Name a "
            "channel with --reference, build one with --reference igrf, or use --model tl, which "
            "needs none."
        )
    return as_reference(flight, STINGER)


def _keys(flight: Flight, name: str) -> tuple[str, ...]:
    """The channels behind the name of a sensor or a vector."""
    key = names.find(name, flight.channels)
    return (key,) if key else names.find_vector(name, flight.channels) or ()
