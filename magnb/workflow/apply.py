"""Compensate a flight with a calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from magnb import metrics, signals
from magnb._types import Array, PathLike
from magnb.errors import MagnbError
from magnb.flight import Flight
from magnb.fusion import gate
from magnb.fusion.correlated import CorrelatedFilter
from magnb.fusion.kff import kalman_fusion
from magnb.fusion.measurement import Measurement
from magnb.workflow import coverage, models, report, units, wording
from magnb.workflow.models import Samples
from magnb.workflow.output import write_csv
from magnb.workflow.record import Calibration
from magnb.workflow.reference import Reference, as_reference

FIELD_MARGIN = 2000.0
"""How far in nT the field may stray from the calibration's before its gain is in doubt."""


@dataclass(frozen=True, eq=False, repr=False)
class Compensation:
    """The fused field and its standard deviation in nT, for each row of the flight in time order.

    `sensors` holds each sensor compensated alone. `status` holds, for each of its readings,
    0 (used), 1 (missing), 2 (stuck) or 3 (outlier).
    """

    field: Array
    field_std: Array
    sensors: dict[str, Array]
    status: dict[str, Array]
    warnings: tuple[str, ...]
    _flight: Flight
    _calibration: Calibration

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
        flight, band = self._flight, self._band()
        truth = None if reference is None else as_reference(flight, reference)
        headings, level = coverage.heading(flight), truth.values if truth else 0.0
        used = {
            name: np.where(status == gate.USED, 0.0, np.nan) for name, status in self.status.items()
        }
        results = {name: values + used[name] for name, values in self.sensors.items()} | {
            "fused field": self.field
        }
        raw, nothing = (
            [flight.sensor(name, allow_dead=True) + used[name] for name in used],
            [np.nan],
        )

        def noise(values: Array) -> float:
            return (
                metrics.score(signals.bandpass(values, flight.time, band)).std if band else np.nan
            )

        before, after = [*map(noise, raw), np.nan], list(map(noise, results.values()))
        within = "{:g} to {:g} Hz".format(*band) if band else ""
        rows: dict[str, Sequence[float | int]] = {
            f"Noise before, {within} (nT)": before,
            f"Noise after, {within} (nT)": after,
            "Improvement ratio": [b / max(a, 1e-12) for b, a in zip(before, after, strict=True)],
        }
        if truth:
            scores = [metrics.score(values, level) for values in results.values()]
            rows |= {
                "RMSE before (nT)": [metrics.score(values, level).rmse for values in raw] + nothing,
                "RMSE after (nT)": [score.rmse for score in scores],
                "Bias after (nT)": [score.bias for score in scores],
                "Heading error after (nT)": [
                    coverage.heading_error(v - level, headings) for v in results.values()
                ],
            }
        for code, word in list(enumerate(gate.STATUS))[1:]:
            rows[f"Readings rejected: {word}"] = [
                int((s == code).sum()) for s in self.status.values()
            ] + nothing
        shown = [[label, *values] for label, values in rows.items() if np.isfinite(values).any()]
        mark = " (SIMULATED data)" if flight.simulated else ""
        lines = [f"Compensation of {flight.name}{mark}: {len(flight):,} rows", ""]
        lines += [wording.table([["", *results], *shown]), ""]
        if truth:
            inside = metrics.coverage(self.field, self.field_std, truth.values)
            lines.append(
                f"The 95% band holds the reference, {truth.name}, in {inside:.1%} of rows."
            )
        remarks = [
            *wording.remarks("Note", flight.notes),
            *wording.remarks("Warning", self.warnings),
        ]
        return "\n".join([*lines, *remarks]).rstrip()

    def _band(self) -> tuple[float, float] | None:
        """The calibration's band, if this flight is sampled fast enough for it."""
        low, high = map(float, self._calibration._settings["band"])
        return (low, high) if low < high < 0.5 / self._flight.interval else None


def compensate(
    flight: Flight, calibration: Calibration, *, filter: str = "correlated", smooth: bool = False
) -> Compensation:
    """Compensate and fuse the sensors, with no reference and, unless `smooth`, no later row.

    filter: "correlated", or "paper" for the paper's filter with its Q and a diagonal R from the
        calibration's residuals.
    smooth: also run the correlated filter backward, for offline use.
    """
    if not isinstance(flight, Flight) or not isinstance(calibration, Calibration):
        raise TypeError("Give a flight from magnb.read and a calibration from Calibration.load.")
    if filter not in ("correlated", "paper"):
        raise MagnbError(f"There is no filter {filter!r}. Choose correlated or paper.")
    if smooth and filter == "paper":
        raise MagnbError("The paper's filter has no smoother. Use the correlated filter.")
    sensors, kind = calibration.sensors, calibration.model
    samples = Samples.of(flight, kind, sensors, calibration.vector)
    if not np.isfinite(samples.readings).any():
        flight.sensor(sensors[0])  # Raises the message for a channel that is all NaN.
    total_field = calibration._reads_total_field()
    for name, values, total in zip(sensors, samples.readings.T, total_field, strict=True):
        units.check_not_microtesla(name, values, total_field=total)
    if calibration.vector:
        units.check_not_microtesla(calibration.vector, signals.norm(samples.vectors[0]))
    samples = samples.without_impossible(total_field)
    model = models.measure(kind, calibration.parameters, samples)
    alone, widening = model.field(samples.readings), np.ones(1)
    if not np.isfinite(alone).any():
        raise MagnbError(
            f"No row of {flight.name} has a usable reading. Check that the sensors and the vector "
            "hold the total field in nT, as they did in calibration."
        )
    if filter == "paper":
        track = kalman_fusion(samples.readings, model, calibration._residual_variance, flight.time)
        field, std, status = track.field, track.std, np.isnan(track.innovations).astype(np.int8)
    else:
        fused = CorrelatedFilter(calibration._noise).feed(
            samples.readings, model, flight.time, smooth
        )
        field, std, status, widening = fused.field, fused.std, fused.status, fused.widening
    by_name = [dict(zip(sensors, columns.T, strict=True)) for columns in (alone, status)]
    warnings = tuple(_warnings(calibration, samples, field, status, widening))
    return Compensation(field, std, by_name[0], by_name[1], warnings, flight, calibration)


def measured(flight: Flight, calibration: Calibration) -> tuple[Array, Measurement]:
    """The sensors' raw readings (n, sensors), and the model that ties them to the field."""
    samples = Samples.of(flight, calibration.model, calibration.sensors, calibration.vector)
    samples = samples.without_impossible(calibration._reads_total_field())
    return samples.readings, models.measure(calibration.model, calibration.parameters, samples)


def _warnings(
    calibration: Calibration, samples: Samples, field: Array, status: Array, widening: Array
) -> list[str]:
    covered, found = calibration._covered, [] if calibration.level_known else [report.UNKNOWN_LEVEL]
    if (share := float(np.mean(widening > 3))) > 0.02:
        found.append(
            f"In {share:.0%} of the rows the sensors disagree over three times as much as in "
            "calibration. One may have an offset that the fused field shares; compare the "
            "sensors' own columns."
        )
    if samples.vectors:
        if (share := float(np.mean((np.diff(samples.vectors[0], axis=0) == 0).all(axis=1)))) > 0.02:
            found.append(
                f"The vector repeats its last value in {share:.0%} of the rows. If it is stuck, "
                "they are not compensated properly."
            )
        share = coverage.share_outside(
            samples.vectors[0], np.array(covered["directions"], dtype=float)
        )
        if share > 0.02:
            found.append(
                f"{share:.0%} of the rows lie outside the headings and attitudes that the "
                f"calibration covered, by over {coverage.FARTHEST:g} degrees. Calibrate on a "
                "flight that includes them."
            )
        low, high = map(float, covered["field_range"])
        far = (field < low - FIELD_MARGIN) | (field > high + FIELD_MARGIN)
        if (share := float(np.mean(far))) > 0.02:
            found.append(
                f"In {share:.0%} of the rows the field lies far outside the {low:,.0f} to "
                f"{high:,.0f} nT that the calibration covered. Calibrate nearer to the survey "
                "area."
            )
    if not 0.5 < samples.interval / float(covered["interval"]) < 2:
        found.append(
            f"These data are sampled at {1 / samples.interval:g} Hz, and the calibration's at "
            f"{1 / float(covered['interval']):g} Hz, so field_std may be off. Use the same rate "
            "for both."
        )
    for name, share in zip(calibration.sensors, np.mean(status != gate.USED, axis=0), strict=True):
        if share > 0.05:
            found.append(f"{share:.0%} of the readings of {name!r} were missing or rejected.")
    return found
