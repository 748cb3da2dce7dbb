"""How far to trust each witness of the interference, decided on held-out blocks of time.

Every channel, sensor or aid, is compensated with the same columns and the same ridge. What is left
has a covariance C, whose best mix cancels what the channels share. Minutes of flight overstate how
exactly they share it, so each channel is given a private error besides: `doubt` times the variance
of its difference from the best sensor. That is a ridge regression on those differences.
"""

from dataclasses import dataclass

import numpy as np

from magnb._types import Array
from magnb.fusion.weights import best_mix
from magnb.regressors import FIELD_SCALE

BLOCKS = 6
RIDGES = 10.0 ** np.arange(-4, 2)
DOUBTS = 10.0 ** np.arange(-4, 3)
GAIN_TOLERANCE = 0.015
"""How far from one the mix's mean gain may be. A short flight hardly determines the gain."""


@dataclass(frozen=True)
class Witnesses:
    """Parameters (channels, terms), the covariance with its private errors, and how they came."""

    parameters: Array
    covariance: Array
    ridge: float
    doubt: float
    fitted_weights: float
    """How many weights were in effect fitted, since the doubt holds each one back."""


@dataclass(frozen=True)
class Moments:
    """For each block, the sums of products of [columns, each channel's raw error].

    The first column is all ones. `reads_field` is one for a magnetometer and zero for any other
    channel, and `best` is the best sensor's number.
    """

    sums: Array
    reads_field: Array
    best: int

    @property
    def terms(self) -> int:
        """The number of columns."""
        return int(self.sums.shape[1] - len(self.reads_field))

    def learn(self) -> Witnesses:
        """Fit all blocks, with the ridge and the doubt that the held-out ones favour.

        Six blocks cannot single out one setting. All are therefore averaged, on a log scale, with
        their likelihood if each block is one sample: the product of the blocks' 1 / RMSE.
        """
        everyone = np.ones(len(self.reads_field), dtype=bool)
        errors = np.array([self._held_out(ridge, DOUBTS, everyone) for ridge in RIDGES])
        cost = np.log(errors).sum(axis=1) / 2
        belief = np.exp(cost.min() - cost)
        belief /= belief.sum()
        ridge = float(np.exp(belief.sum(axis=1) @ np.log(RIDGES)))
        doubt = float(np.exp(belief.sum(axis=0) @ np.log(DOUBTS)))

        sums = self.sums.sum(axis=0)
        residual, covariance = self._fit(sums, ridge)
        weights = best_mix(self._doubted(covariance, doubt), self.reads_field, everyone).weights
        residual = self._with_gain_held(residual, weights, sums, ridge)
        covariance = residual.T @ sums @ residual / sums[0, 0]
        doubted = self._doubted(covariance, doubt)
        differences = np.delete(self._differences(), self.best, axis=0)
        shown, allowed = (differences @ c @ differences.T for c in (covariance, doubted))
        fitted = float(np.trace(np.linalg.solve(allowed, shown)))
        return Witnesses(-residual[: self.terms].T, doubted, ridge, doubt, fitted)

    def held_out_rmse(self, witnesses: Witnesses, used: Array) -> float:
        """Of the mix of the `used` channels, on each block when it was fitted to the others."""
        errors = self._held_out(witnesses.ridge, np.array([witnesses.doubt]), used)
        return float(np.sqrt(errors.mean()))

    def _held_out(self, ridge: float, doubts: Array, used: Array) -> Array:
        """The mean square error, (blocks, doubts)."""
        errors, total = np.empty((len(self.sums), len(doubts))), self.sums.sum(axis=0)
        for k, block in enumerate(self.sums):
            residual, covariance = self._fit(total - block, ridge)
            unseen = residual.T @ block @ residual / block[0, 0]
            for j, doubt in enumerate(doubts):
                weights = best_mix(self._doubted(covariance, doubt), self.reads_field, used).weights
                errors[k, j] = weights @ unseen @ weights
        return np.maximum(errors, 1e-12)

    def _fit(self, sums: Array, ridge: float) -> tuple[Array, Array]:
        """The matrix that turns a row into each channel's residual, and those residuals' C."""
        terms = self.terms
        normal = sums[:terms, :terms] + ridge * np.eye(terms)
        parameters = np.linalg.solve(normal, sums[:terms, terms:])
        residual = np.vstack([-parameters, np.eye(len(self.reads_field))])
        return residual, residual.T @ sums @ residual / sums[0, 0]

    def _differences(self) -> Array:
        """Rows that take each magnetometer less the best sensor, and any other channel as it is."""
        differences = np.eye(len(self.reads_field))
        differences[:, self.best] -= self.reads_field
        return differences

    def _doubted(self, covariance: Array, doubt: float) -> Array:
        differences = self._differences()
        private = doubt * np.diag(differences @ covariance @ differences.T)
        least = 1e-9 * np.diag(self.sums.sum(axis=0))[self.terms :] / self.sums[:, 0, 0].sum()
        return (covariance + covariance.T) / 2 + np.diag(np.abs(private) + 1e-3 * least + 1e-12)

    def _with_gain_held(self, residual: Array, weights: Array, sums: Array, ridge: float) -> Array:
        """Shift all magnetometers' parameters alike, at least cost, until the gain is near one."""
        terms = self.terms
        if terms == 1:
            return residual
        # Columns past the fourth are proportional to the field, and the next three sum to it.
        means = np.r_[np.zeros(4), sums[0, 4:terms] / sums[0, 0]]
        slope = means / (means[4:7].sum() * FIELD_SCALE)
        excess = -slope @ residual[:terms] @ weights
        excess -= np.clip(excess, -GAIN_TOLERANCE, GAIN_TOLERANCE)
        cheapest = np.linalg.solve(sums[:terms, :terms] + ridge * np.eye(terms), slope)
        shift = np.r_[cheapest * excess / (slope @ cheapest), np.zeros(len(weights))]
        return residual + np.outer(shift, self.reads_field)
