"""The extended Kalman filter's loop, compiled. docs/navigation.md derives the model.

The state is the correction to the INS's position (north and east, m) and velocity (m/s), the slow
measurement error in units of its own standard deviation, and the level (nT).
"""

from typing import NamedTuple

import numpy as np

from magnb._types import Array
from magnb.fusion.jit import compiled

NORTH, EAST, NORTH_RATE, EAST_RATE, SLOW, LEVEL = range(6)
STATES = 6
OUTLIER = 4.0
"""An innovation beyond this many standard deviations counts as a reading of poorer quality."""


class Rows(NamedTuple):
    """What the filter is given for each row."""

    interval: Array
    """Seconds since the row before."""
    cell: Array
    """The INS's position (n, 2) in the map's rows and columns."""
    cells_per_metre: Array
    anomaly: Array
    """NaN where there is no reading."""
    slow_std: Array
    slow_keep: Array
    """The share of the slow error that is left from the row before."""
    variance: Array
    """R, the variance of the fast error."""


class Estimates(NamedTuple):
    """What it gives back for each row."""

    correction: Array
    covariance: Array
    log_likelihood: Array
    """Of the row's reading, given those before it. NaN where the filter coasted."""


@compiled
def run(
    rows: Rows, spline: Array, start: Array, acceleration: float, level_wander: float
) -> Estimates:
    """Filter from the covariance `start`. The last two are noise densities, in m²/s³ and nT²/s."""
    n = len(rows.interval)
    out = Estimates(np.empty((n, 2)), np.empty((n, 2, 2)), np.full(n, np.nan))
    x, P, H, PH = np.zeros(STATES), start.copy(), np.zeros(STATES), np.zeros(STATES)
    for k in range(n):
        _predict(x, P, rows.interval[k], rows.slow_keep[k], acceleration, level_wander)
        per_north, per_east = rows.cells_per_metre[k, 0], rows.cells_per_metre[k, 1]
        mapped, per_row, per_column = look_up(
            spline, rows.cell[k, 0] + x[NORTH] * per_north, rows.cell[k, 1] + x[EAST] * per_east
        )
        innovation = rows.anomaly[k] - (mapped + rows.slow_std[k] * x[SLOW] + x[LEVEL])
        if np.isfinite(innovation):
            H[NORTH], H[EAST] = per_row * per_north, per_column * per_east
            H[SLOW], H[LEVEL] = rows.slow_std[k], 1.0
            out.log_likelihood[k] = _update(x, P, innovation, H, rows.variance[k], PH)
        for i in (NORTH, EAST):
            out.correction[k, i] = x[i]
            for j in (NORTH, EAST):
                out.covariance[k, i, j] = P[i, j]
    return out


@compiled
def _predict(
    x: Array, P: Array, dt: float, keep: float, acceleration: float, level_wander: float
) -> None:
    """x = F x and P = F P F' + Q, in place, touching only what F changes."""
    x[NORTH] += dt * x[NORTH_RATE]
    x[EAST] += dt * x[EAST_RATE]
    x[SLOW] *= keep
    for i in range(STATES):
        P[NORTH, i] += dt * P[NORTH_RATE, i]
        P[EAST, i] += dt * P[EAST_RATE, i]
        P[SLOW, i] *= keep
    for i in range(STATES):
        P[i, NORTH] += dt * P[i, NORTH_RATE]
        P[i, EAST] += dt * P[i, EAST_RATE]
        P[i, SLOW] *= keep
    for position, rate in ((NORTH, NORTH_RATE), (EAST, EAST_RATE)):
        P[position, position] += acceleration * dt**3 / 3
        P[position, rate] += acceleration * dt**2 / 2
        P[rate, position] += acceleration * dt**2 / 2
        P[rate, rate] += acceleration * dt
    P[SLOW, SLOW] += 1 - keep**2
    P[LEVEL, LEVEL] += level_wander * dt


@compiled
def _update(x: Array, P: Array, innovation: float, H: Array, R: float, PH: Array) -> float:
    """Take in one reading, in place, and return its log likelihood. `PH` is working space."""
    S = R
    for i in range(STATES):
        PH[i] = 0.0
        for j in range(STATES):
            PH[i] += P[i, j] * H[j]
        S += H[i] * PH[i]
    S = max(S, (innovation / OUTLIER) ** 2)
    for i in range(STATES):
        gain = PH[i] / S
        x[i] += gain * innovation
        for j in range(i + 1):
            P[i, j] = P[j, i] = P[i, j] - gain * PH[j]
    return float(-0.5 * (innovation**2 / S + np.log(S)))


@compiled
def look_up(spline: Array, row: float, column: float) -> tuple[float, float, float]:
    """A cubic spline's value, and its slopes per row and per column. NaN off it or beside a hole."""
    if not (1 <= row < spline.shape[0] - 2 and 1 <= column < spline.shape[1] - 2):
        return np.nan, np.nan, np.nan
    first_row, first_column = int(row) - 1, int(column) - 1
    row_weights, row_slopes = _basis(row - int(row))
    column_weights, column_slopes = _basis(column - int(column))
    value = per_row = per_column = 0.0
    for i in range(4):
        along = across = 0.0
        for j in range(4):
            along += column_weights[j] * spline[first_row + i, first_column + j]
            across += column_slopes[j] * spline[first_row + i, first_column + j]
        value += row_weights[i] * along
        per_row += row_slopes[i] * along
        per_column += row_weights[i] * across
    return value, per_row, per_column


@compiled
def look_up_all(spline: Array, cells: Array) -> Array:
    """`look_up` for each of the positions (n, 2), as (n, 3)."""
    found = np.empty((len(cells), 3))
    for k in range(len(cells)):
        found[k, 0], found[k, 1], found[k, 2] = look_up(spline, cells[k, 0], cells[k, 1])
    return found


@compiled
def _basis(t: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The four cubic B-splines that overlap at a fraction t of a cell, and their derivatives."""
    u = 1 - t
    weights = (u**3 / 6, t**3 / 2 - t**2 + 2 / 3, u**3 / 2 - u**2 + 2 / 3, t**3 / 6)
    return weights, (-(u**2) / 2, 1.5 * t**2 - 2 * t, 2 * u - 1.5 * u**2, t**2 / 2)
