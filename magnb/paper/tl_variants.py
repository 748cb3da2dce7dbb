"""TL's scores under all its variants at once, which is several times quicker than one by one.

The ridges share one factorisation, the sensors share the band-passed columns, and each line's
columns meet all the fits in one product. The tests hold it equal to `Experiment.under`.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from magnb import regressors, signals
from magnb._types import Array
from magnb.calibration.linear import TRIM
from magnb.calibration.ridge import BLOCKS
from magnb.errors import MagnbError
from magnb.paper.conventions import Conventions
from magnb.paper.experiment import VECTOR, Experiment


def line_scores(
    study: Experiment, sensor: str, variants: Sequence[Conventions]
) -> dict[Conventions, Array]:
    """Bias, standard deviation and RMSE on each line, for each variant that can be fitted."""
    fits = {}
    for variant in variants:
        with suppress(MagnbError):
            fits[variant] = _parameters(study.under(variant), sensor)
    if not fits:
        return {}
    parameters = np.array(list(fits.values()))
    by_line = [_score(study, sensor, line, parameters) for line in study.lines]
    return dict(zip(fits, np.stack(by_line, axis=1), strict=True))


def _parameters(study: Experiment, sensor: str) -> Array:
    chosen = study.conventions
    values, right, seen = study.remember(
        ("TL factors", sensor, chosen.tl_span, chosen.tl_pass_band),
        lambda: _factorise(study, sensor),
    )
    return np.r_[0.0, right @ (values / (values**2 + chosen.tl_ridge) * seen)]


def _factorise(study: Experiment, sensor: str) -> tuple[Array, Array, Array]:
    """The singular values, the right vectors in physical units, and the reading along the left."""
    span, band = study.tl_span(), study.conventions.tl_pass_band
    reading, vector = span.sensor(sensor), span.vector(VECTOR)
    whole = np.isfinite(reading + signals.unit(vector).sum(axis=1))
    scale = regressors.magnav_scale(span.interval)[1:]

    def band_passed(values: Array) -> Array:
        filtered = signals.bandpass(np.where(whole[:, None], values, np.nan), span.time, band, TRIM)
        return filtered[np.isfinite(filtered[:, 0])]

    def decompose() -> tuple[Array, Array, Array]:
        columns = band_passed(regressors.total_field_columns(vector, span.time)[:, 1:] * scale)
        if len(columns) < BLOCKS * 19:
            raise MagnbError(f"The {study.conventions.tl_span} is too short to fit.")
        return np.linalg.svd(columns, full_matrices=False)

    key = ("TL SVD", study.conventions.tl_span, band, whole.tobytes())
    left, values, right = study.remember(key, decompose)
    return values, right.T * scale[:, None], left.T @ band_passed(reading[:, None])[:, 0]


def _score(study: Experiment, sensor: str, line: str, parameters: Array) -> Array:
    """A row of scores for each row of parameters."""
    interference = study.line(line).sensor(sensor) - study.truth(line)
    errors = interference - parameters @ study.tl_columns(line).T
    known = np.isfinite(errors[0])
    if not known.any():
        return np.full((len(parameters), 3), np.nan)
    errors = errors if known.all() else errors[:, known]
    bias, square = errors.mean(axis=1), np.einsum("ij,ij->i", errors, errors) / known.sum()
    return np.column_stack([bias, np.sqrt(np.maximum(square - bias**2, 0)), np.sqrt(square)])
