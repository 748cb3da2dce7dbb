"""Compensate a flight with a calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from magnb import signals
from magnb._types import Array, PathLike
from magnb.errors import MagnbError, MissingData
from magnb.flight import Flight
from magnb.fusion.aiding import VECTOR, Aid, Aided
from magnb.fusion.correlated import CorrelatedFilter, Fused
from magnb.fusion.kff import kalman_fusion
from magnb.fusion.measurement import Measurement
from magnb.fusion.state import Readings
from magnb.workflow import cautions, units
from magnb.workflow.output import write_csv
from magnb.workflow.record import Calibration
from magnb.workflow.reference import Reference, as_reference
from magnb.workflow.refining import Refiner
from magnb.workflow.result_report import compensation_text
from magnb.workflow.samples import Samples


@dataclass(frozen=True, eq=False, repr=False)
class Compensation:
    """The fused field and its standard deviation in nT, for each row of the flight in time order.

    `sensors` holds each sensor compensated alone. `status` holds, for each of its readings,
    0 (used), 1 (missing), 2 (stuck) or 3 (outlier). `aid_status` holds the same for each aid.
    """

    field: Array
    field_std: Array
    sensors: dict[str, Array]
    status: dict[str, Array]
    warnings: tuple[str, ...]
    _flight: Flight
    _calibration: Calibration
    aid_status: dict[str, Array]

    def __repr__(self) -> str:
        return f"<Compensation of {self._flight.name}: {len(self.field):,} rows>"

    def save(self, path: PathLike, *, status: bool = False, keep: str | Sequence[str] = ()) -> None:
        """Write a CSV in the input's row order.

        status: add a column of words for each sensor.
        keep: columns of the input to carry into the output.
        """
        write_csv(self, path, status=status, keep=keep)

    def report(self, reference: str | Array | Reference | None = None) -> str:
        """Noise before and after, rejected readings and warnings; with a reference, errors too.

        Each sensor is scored on the readings that the filter used.
        """
        truth = None if reference is None else as_reference(self._flight, reference)
        return compensation_text(self, truth)


def compensate(
    flight: Flight, calibration: Calibration, *, filter: str = "correlated", smooth: bool = False
) -> Compensation:
    """Compensate and fuse the sensors, with no reference and, unless `smooth`, no later row.

    The calibration's aids are taken from the flight. One that it lacks is done without.

    filter: "correlated", or "paper" for the paper's filter with its Q and a diagonal R from the
        calibration's residuals. That one uses no aids.
    smooth: also run the correlated filter backward, for offline use.
    """
    if not isinstance(flight, Flight) or not isinstance(calibration, Calibration):
        raise TypeError("Give a flight from magnb.read and a calibration from Calibration.load.")
    if filter not in ("correlated", "paper"):
        raise MagnbError(f"There is no filter {filter!r}. Choose correlated or paper.")
    if smooth and filter == "paper":
        raise MagnbError("The paper's filter has no smoother. Use the correlated filter.")
    samples, aid_status = _samples(flight, calibration), {}
    if filter == "paper":
        alone, fused = _paper_filter(samples, calibration)
        estimate, std = fused.field, fused.std
    else:
        alone, fused = _correlated_filter(samples, calibration, smooth)
        refined = _refined(flight, samples, calibration, fused)
        estimate, std = refined.field, np.sqrt(refined.variance, out=refined.variance)
        aid_status = dict(zip(calibration.aids, refined.status.T, strict=True))
    if not np.isfinite(alone).any():
        raise cautions.nothing_usable(flight, calibration, samples)
    sensors, status = (
        dict(zip(calibration.sensors, columns.T, strict=True)) for columns in (alone, fused.status)
    )
    warnings = tuple(cautions.about(flight, calibration, samples, fused, aid_status))
    return Compensation(estimate, std, sensors, status, warnings, flight, calibration, aid_status)


def measured(flight: Flight, calibration: Calibration) -> tuple[Array, Measurement]:
    """The sensors' raw readings (n, sensors), and the model that ties them to the field."""
    samples = _samples(flight, calibration)
    return samples.readings, calibration._model.measure(calibration.parameters, samples)


def _samples(flight: Flight, calibration: Calibration) -> Samples:
    sensors, total_field = calibration.sensors, calibration._reads_total_field()
    samples = calibration._model.read(flight, sensors, calibration.vector)
    if not np.isfinite(samples.readings).any():
        flight.sensor(sensors[0])  # Raises the message for a channel that is all NaN.
    for name, values, total in zip(sensors, samples.readings.T, total_field, strict=True):
        units.check_not_microtesla(name, values, total_field=total)
    if calibration.vector:
        units.check_not_microtesla(calibration.vector, signals.norm(samples.vectors[0]))
    return samples.without_impossible(total_field)


def _paper_filter(samples: Samples, calibration: Calibration) -> tuple[Array, Fused]:
    model = calibration._model.measure(calibration.parameters, samples)
    track = kalman_fusion(samples.readings, model, calibration._residual_variance, samples.time)
    status = np.isnan(track.innovations).astype(np.int8)
    return model.field(samples.readings), Fused(
        track.field, track.std, status, np.ones(1), track.field
    )


def _correlated_filter(
    samples: Samples, calibration: Calibration, smooth: bool
) -> tuple[Array, Fused]:
    """Each sensor's own estimate (n, sensors), and the filter's."""
    alone, leads = np.empty(samples.readings.shape), np.empty(samples.readings.shape)
    for rows, wide, inner in samples.pieces():
        part = samples[wide]
        model = calibration._model.measure(calibration.parameters, part)
        alone[rows], leads[rows] = model.field(part.readings)[inner], model.lead[inner]
    data = Readings(samples.time, samples.readings, alone, leads)
    return alone, CorrelatedFilter(calibration._noise).follow(data, smooth)


def _refined(flight: Flight, samples: Samples, calibration: Calibration, fused: Fused) -> Aided:
    aids = (
        [_aid_readings(flight, aid) for aid in calibration._aids.aids] if calibration._aids else []
    )
    refiner, count = Refiner(calibration), len(samples)
    result = Aided(np.empty(count), np.empty(count), np.empty((count, len(aids)), dtype=np.int8))
    pieces = list(samples.pieces())
    for rows, wide, _ in tqdm(pieces, "Compensating", disable=None, leave=False, delay=1):
        part = refiner.feed(samples[wide], [raw[wide] for raw in aids], fused[rows])
        result.field[rows], result.variance[rows], result.status[rows] = part
    return result


def _aid_readings(flight: Flight, aid: Aid) -> Array:
    """(n, axes), and all NaN if the flight lacks the aid."""
    try:
        if aid.kind == VECTOR:
            return flight.vector(aid.name, allow_dead=True)
        return flight[aid.name][:, None]
    except MissingData:
        return np.broadcast_to(np.nan, (len(flight), 3 if aid.kind == VECTOR else 1))
