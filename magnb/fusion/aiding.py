"""Aids in service: other channels that witness the interference correct the filter's estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from magnb import signals
from magnb._types import Array
from magnb.faults import is_total_field
from magnb.fusion import aid_gate, gate
from magnb.fusion.correlated import Fused
from magnb.fusion.uncertainty import DISCORD_POWER, Uncertainty
from magnb.fusion.weights import best_mix, by_pattern

KINDS = VECTOR, SCALAR, GAUGE = "vector", "scalar", "gauge"
"""A fluxgate, whose norm is used; another magnetometer; and a channel that reads no field."""
LEAST_REACH = 1000.0
"""A magnetometer's departure in nT that is put down to drift."""
GAUGE_MARGIN = 3.0
"""A gauge is held to the range that it showed, and is lost this many ranges beyond it."""


@dataclass(frozen=True)
class Aid:
    """One aid, and what its sound readings were like in calibration.

    `leap` and `spread` are those of a magnetometer's departure, in nT. `low` and `high` are a
    gauge's range, in its own unit. Each is zero for the other kinds.
    """

    name: str
    kind: str
    stuck_after: float
    leap: float = 0.0
    spread: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def reading(self, raw: Array, total_field: bool) -> Array:
        """One number for each row of (n, axes); NaN for a field that cannot be."""
        values = signals.norm(raw) if self.kind == VECTOR else raw[:, 0]
        possible = is_total_field(values) if total_field and self.kind != GAUGE else True
        return np.where(possible & np.isfinite(values), values, np.nan)

    def limits(self) -> tuple[float, float, float, float]:
        """In the order of `aid_gate.LIMITS`."""
        if self.kind == GAUGE:
            return self.stuck_after, np.inf, np.inf, np.inf
        return self.stuck_after, self.leap, self.spread, max(gate.GATE * self.spread, LEAST_REACH)


@dataclass(frozen=True)
class AidModel:
    """What a calibration learned of its channels: first the sensors, and then the aids.

    `parameters` (channels, terms) multiply `service_columns` of the vector `direction`, or a
    constant if there is none. `mixed` marks the channels that `covariance` holds; a sensor that
    was too often faulty is not among them.
    """

    aids: tuple[Aid, ...]
    direction: str | None
    total_field: bool
    mixed: Array
    parameters: Array
    covariance: Array
    uncertainty: Uncertainty

    @property
    def reads_field(self) -> Array:
        """One for each magnetometer, and zero for each gauge."""
        sensors = len(self.mixed) - len(self.aids)
        return np.r_[np.ones(sensors), [aid.kind != GAUGE for aid in self.aids]]


class Aided(NamedTuple):
    """The field and its variance (n,), and each aid's index into `gate.STATUS` (n, aids)."""

    field: Array
    variance: Array
    status: Array


class Aiding:
    """The aids' state, of a fixed size. Feeding it in pieces equals feeding it at once."""

    def __init__(self, model: AidModel) -> None:
        self._model, self._reads_field = model, model.reads_field
        self._least = best_mix(model.covariance, self._reads_field, model.mixed).variance
        self._limits = np.array([aid.limits() for aid in model.aids], dtype=aid_gate.LIMITS)
        self._past = np.zeros(len(model.aids), dtype=aid_gate.PAST)
        self._past["level"] = np.nan
        self._repeats = [np.zeros((2, 3 if aid.kind == VECTOR else 1)) for aid in model.aids]
        self._time, self._discord = -np.inf, np.nan

    def feed(
        self,
        time: Array,
        readings: Array,
        aids: Sequence[Array],
        columns: Array,
        fused: Fused,
        variance: Array,
    ) -> Aided:
        """Correct `fused`, whose whole `variance` is given, with each aid's (n, axes) readings."""
        steps, self._time = np.diff(time, prepend=self._time), time[-1]
        departures, wild = self._departures(readings, aids, columns, fused.filtered)
        status = self._judge(departures[:, readings.shape[1] :], aids, wild, steps)
        used = (np.hstack([fused.status, status]) == gate.USED) & self._model.mixed
        used &= np.isfinite(departures)
        shift, spread, discord = self._mix(departures, used, columns, fused.filtered)
        shift += fused.filtered - fused.field

        # A sudden fault shows in its own row, and a slow one in the average.
        average = discord.copy()
        self._discord = aid_gate.average_discord(average, steps, self._discord)
        widening = np.sqrt(np.fmax(np.fmax(discord, average), 1.0))
        hidden = self._model.uncertainty.variance(columns, np.ones(len(time)))
        expected = spread * (1 + hidden / self._least)
        trust = _trust(expected * widening, variance / fused.widening**DISCORD_POWER)
        aided = np.fmin(expected * widening**DISCORD_POWER, variance)
        return Aided(fused.field + trust * np.nan_to_num(shift), aided, status)

    def _departures(
        self, readings: Array, aids: Sequence[Array], columns: Array, field: Array
    ) -> tuple[Array, Array]:
        """Each channel's compensated reading less `field`, and the gauges' wild readings."""
        model = self._model
        values, wild = [], np.zeros((len(field), len(aids)), dtype=bool)
        for j, (aid, raw) in enumerate(zip(model.aids, aids, strict=True)):
            values.append(aid.reading(raw, model.total_field))
            if aid.kind == GAUGE:
                held = np.clip(values[j], aid.low, aid.high)
                wild[:, j] = np.abs(values[j] - held) > GAUGE_MARGIN * (aid.high - aid.low)
                values[j] = held
        expected = columns @ model.parameters.T + np.outer(field, self._reads_field)
        return np.column_stack([readings, *values]) - expected, wild

    def _judge(self, departures: Array, aids: Sequence[Array], wild: Array, steps: Array) -> Array:
        repeats, status = np.zeros(wild.T.shape), np.zeros(wild.T.shape, dtype=np.int8)
        for raw, (last, runs), longest in zip(aids, self._repeats, repeats, strict=True):
            aid_gate.count_repeats(np.require(raw, float, "CW"), steps, last, runs, longest)
        aid_gate.mark_aids(departures.T.copy(), repeats, steps, self._limits, self._past, status)
        return np.where(wild, gate.OUTLIER, status.T).astype(np.int8)

    def _mix(self, departures: Array, used: Array, columns: Array, field: Array) -> Array:
        """The best mix's departure, variance and discord; NaN without a sensor and an aid."""
        model, sensors = self._model, used.shape[1] - len(self._model.aids)
        result = np.full((3, len(used)), np.nan)
        for pattern, rows in by_pattern(used):
            if pattern[:sensors].any() and pattern[sensors:].any():
                mix = best_mix(model.covariance, self._reads_field, pattern)
                errors = np.where(pattern, departures[rows], 0.0)
                # Columns past the fourth grow with the field, and so change the mix's gain.
                gain = 1 + (columns[rows, 4:] / field[rows, None]) @ (
                    mix.weights @ model.parameters[:, 4:]
                )
                result[0, rows], result[1, rows] = errors @ mix.weights / gain, mix.variance
                result[2, rows] = np.einsum("ij,ij->i", errors @ mix.discord, errors)
        return result


def _trust(aided: Array, unaided: Array) -> Array:
    """The aided estimate's share, from the two variances; zero where there is no such estimate.

    The two share their sensors' errors, so the better one gets more than inverse variances give.
    """
    return np.nan_to_num(1 / (1 + (aided / unaided) ** 2))
