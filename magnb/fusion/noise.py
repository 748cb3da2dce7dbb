"""What the correlated filter knows about the sensors' errors and the field, and how it learns it.

The errors of all sensors are a sum of first-order Gauss-Markov processes. Each has its own time
constant and a full covariance between sensors, so that one mix of sensors can cancel a fast
shared disturbance while another cancels a slow one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from magnb import signals
from magnb._types import Array
from magnb.errors import MagnbError

TIME_CONSTANTS = (0.0, 3.0, 30.0, 300.0)
"""Seconds. Zero is white noise; a decade apart, the others can follow any falling spectrum."""
RATE_MEMORY = 10.0
"""Seconds for which the field keeps its slope: about one anomaly's flank at survey speed."""
LAGS = 24
MOST_PAIRS = 100_000
"""On a longer flight, each lag is judged by evenly spread pairs of rows."""
FLOOR = 1e-6
"""The least variance in nT^2, which keeps a perfect or a repeated sensor invertible."""


@dataclass(frozen=True)
class NoiseModel:
    """Covariances (components, sensors, sensors) in nT^2 for time constants in seconds."""

    time_constants: Array
    covariances: Array
    process_noise: float
    """Density of the white noise that drives the field's rate, in nT^2/s^3."""
    rate_memory: float
    stuck_after: Array
    """For each sensor, the number of repeats of one value that shows it to be stuck."""

    @property
    def covariance(self) -> Array:
        """Of the whole error."""
        return self.covariances.sum(axis=0)

    @property
    def weights(self) -> Array:
        """The fixed mix of sensors with the least error. It sums to one and may be negative."""
        weights = np.linalg.solve(self.covariance, np.ones(len(self.covariance)))
        return weights / weights.sum()

    def variogram(self, lags: Array) -> Array:
        """Half the covariance of the error's change over each lag in seconds."""
        return np.tensordot(_growth(lags, self.time_constants), self.covariances, 1)


def learn_noise(
    errors: Array,
    field: Array,
    time: Array,
    readings: Array,
    time_constants: Sequence[float] = TIME_CONSTANTS,
) -> NoiseModel:
    """Learn the model from a calibration's errors (n, sensors) and its field (n,).

    NaN marks what is not to be learned from. The raw `readings` show how often a healthy sensor
    repeats a value.
    """
    interval = signals.sample_interval(time)
    lags = np.unique(np.geomspace(1, max(len(time) // 3, 2), LAGS).astype(int))
    stride, constants = len(time) // MOST_PAIRS + 1, np.array(time_constants)
    samples = [(lag * interval, changes(errors, time, lag, stride) / np.sqrt(2)) for lag in lags]
    covariances = _fit_components([*samples, (np.inf, errors[::stride])], constants)
    covariances[0] += FLOOR * np.eye(errors.shape[1])
    pairs = zip(readings.T, np.isfinite(errors).T, strict=True)
    stuck_after = np.array([stuck_limit(reading, sound, time) for reading, sound in pairs])
    return NoiseModel(constants, covariances, _process_noise(field, time), RATE_MEMORY, stuck_after)


def stuck_limit(reading: Array, sound: Array, time: Array) -> float:
    """The run of repeats that has a chance of one in a billion, going by the `sound` rows."""
    steps = sound[1:] & sound[:-1] & (time[1:] > time[:-1])
    share = np.count_nonzero(steps & (reading[1:] == reading[:-1])) / max(steps.sum(), 1)
    return float(np.ceil(np.log(1e-9) / np.log(np.clip(share, 1e-2, 1 - 1e-6))))


def changes(values: Array, time: Array, lag: int, stride: int = 1) -> Array:
    """values[k + lag] - values[k], for every `stride`-th pair that no long gap separates."""
    span = time[lag::stride] - time[:-lag:stride]
    together = np.abs(span / (lag * signals.sample_interval(time)) - 1) < 0.5
    return (values[lag::stride] - values[:-lag:stride])[together]


def _growth(lags: Array, constants: Array) -> Array:
    """The share of each component's variance that shows at each lag."""
    return -np.expm1(-np.asarray(lags)[:, None] / np.maximum(constants, 1e-12))


def _fit_components(samples: list[tuple[float, Array]], constants: Array) -> Array:
    """Covariances C_k for which sum_k C_k (1 - exp(-lag / tau_k)) fits each lag's samples.

    This maximises the samples' Gaussian likelihood by EM. Each lag counts equally, and the
    errors themselves (an infinite lag) as a third of all the others. Unlike least squares
    it judges errors relative to their size, and so gets right the quiet mix of
    sensors that fusion lives on. Rows are grouped by which sensors they hold.
    """
    size = samples[0][1].shape[1]
    groups = [(lag, *group) for lag, rows in samples for group in _moments(rows)]
    if not groups or not np.any([present for _, present, _, _ in groups], axis=0).all():
        raise MagnbError("Too few samples to learn the sensors' errors. Select a longer stretch.")
    lags, present, shares, moments = (np.array(part) for part in zip(*groups, strict=True))
    growth, seen = _growth(lags, constants), present[:, :, None] & present[:, None, :]
    variances = np.diagonal(moments, axis1=1, axis2=2).max(axis=0) + FLOOR
    covariances = np.array([np.diag(variances) / len(constants)] * len(constants))
    shares = shares * np.where(np.isinf(lags), LAGS / 3, 1)
    pull = shares[:, None] * growth / shares.sum()
    for _ in range(200):
        model = np.tensordot(growth, covariances, 1) + FLOOR * np.eye(size)
        inverse = np.linalg.inv(np.where(seen, model, np.eye(size))) * seen
        slope = np.tensordot(pull.T, inverse @ moments @ inverse - inverse, 1)
        covariances = covariances + covariances @ slope @ covariances
        covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    return covariances


def _moments(rows: Array) -> list[tuple[Array, float, Array]]:
    """For each pattern of present sensors: the pattern, its share of rows and their mean square."""
    finite = np.isfinite(rows)
    codes = finite @ 2.0 ** np.arange(rows.shape[1])
    groups = []
    for code in np.unique(codes[codes > 0]):
        chosen = codes == code
        part = np.nan_to_num(rows[chosen])
        groups.append((finite[chosen.argmax()], len(part) / len(rows), part.T @ part / len(part)))
    return groups


def _process_noise(field: Array, time: Array) -> float:
    """The density that explains the field's curvature over 1 to 10 s, whichever asks for most.

    A doubly integrated white noise of density q has second differences of variance 2 q lag^3 / 3.
    """
    interval, densities = signals.sample_interval(time), [FLOOR]
    for lag in {max(round(seconds / interval), 1) for seconds in (1, 3, 10)}:
        slopes = field[lag:] - field[:-lag]
        slopes[time[lag:] - time[:-lag] > signals.GAP * lag * interval] = np.nan
        curvature = slopes[lag:] - slopes[:-lag]
        if np.isfinite(curvature).any():
            densities.append(1.5 * np.nanmean(curvature**2) / (lag * interval) ** 3)
    return float(max(densities))
