"""The contents of a calibration's file. docs/calibration-file.md describes the format."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from magnb import regressors
from magnb._types import Array
from magnb.fusion.aid_gate import LIMITS
from magnb.fusion.aiding import KINDS, VECTOR, Aid, AidModel
from magnb.fusion.noise import NoiseModel
from magnb.fusion.uncertainty import Uncertainty
from magnb.workflow.models import MODELS

if TYPE_CHECKING:
    from magnb.workflow.record import Calibration

FORMAT = "magnb calibration"
FORMAT_VERSION = 2

_UNITS = {
    "beta, a, fields and errors": "nT",
    "b": "1",
    "c, times": "s",
    "covariances": "nT^2",
    "process_noise": "nT^2/s^3",
    "band, rate": "Hz",
    "angles": "degrees",
}
_CONVENTIONS = {
    "platform_field": "Bp = a + b B + c dB/dt, with b symmetric, in the axes of the vector sensor",
    "direction": "u is the vector sensor's reading divided by its norm",
    "derivative": "backward difference per second, of second order for tl; zero after a gap",
    "noise": "errors are a sum of Gauss-Markov processes, one covariance for each time constant",
}


def write(calibration: "Calibration") -> dict[str, Any]:
    """The contents of the file, in the oldest version that gives the right field."""
    noise = calibration._noise
    sensors = [
        {
            "name": name,
            "parameters": dict(zip(regressors.PARAMETERS, calibration.parameters[s], strict=True)),
            "residual_variance": calibration._residual_variance[s],
            "stuck_after": noise.stuck_after[s],
        }
        for s, name in enumerate(calibration.sensors)
    ]
    document = {
        "format": FORMAT,
        "format_version": 2 if calibration._aids else 1,
        "model": calibration.model,
        "vector": calibration.vector,
        "level_known": calibration.level_known,
        "warnings": calibration.warnings,
        "units": _UNITS,
        "conventions": _CONVENTIONS | {name: model.equation for name, model in MODELS.items()},
        "provenance": calibration._provenance,
        "settings": calibration._settings,
        "reading": calibration._reading,
        "sensors": sensors,
        "noise": {
            "time_constants": noise.time_constants,
            "covariances": noise.covariances,
            "process_noise": noise.process_noise,
            "rate_memory": noise.rate_memory,
        },
        "quality": calibration._quality,
        "covered": calibration._covered,
    }
    if calibration._uncertainty:
        document["uncertainty"] = asdict(calibration._uncertainty)
    if calibration._aids:
        document["aids"] = asdict(calibration._aids)
    return dict(_plain(document))


def read(document: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Calibration`. What is not valid raises an error that names it."""
    sensors, name, vector = document["sensors"], document["model"], document["vector"]
    names, count = tuple(sensor["name"] for sensor in sensors), len(sensors)
    _expect(document["format_version"] in (1, 2), "format_version")
    _expect(names and all(isinstance(name, str) for name in names), "sensors")
    _expect(name in MODELS, "model")
    _expect(isinstance(vector, str) if MODELS[name].shared_vector else vector is None, "vector")
    has_vector = MODELS[name].shared_vector or MODELS[name].own_vectors
    _check_facts(document, has_vector)
    noise = _noise(document["noise"], sensors)
    parameters = [[s["parameters"][name] for name in regressors.PARAMETERS] for s in sensors]
    variances = [sensor["residual_variance"] for sensor in sensors]
    fields = {
        "model": name,
        "sensors": names,
        "vector": vector,
        "parameters": _numbers(parameters, "parameters", count, 19),
        "level_known": bool(document["level_known"]),
        "warnings": tuple(map(str, document["warnings"])),
        "_noise": noise,
        "_residual_variance": _numbers(variances, "residual_variance", count, least=1e-30),
    }
    for key in ("covered", "settings", "reading", "quality", "provenance"):
        fields[f"_{key}"] = dict(document[key])
    if "uncertainty" in document:
        fields["_uncertainty"] = _uncertainty(document["uncertainty"], 19 if has_vector else 1)
    if document["format_version"] == 2:
        fields["_aids"] = _aids(document["aids"], count, has_vector)
    else:
        _expect("aids" not in document, "format_version")
    return fields


def _check_facts(document: dict[str, Any], has_vector: bool) -> None:
    covered = document["covered"]
    kinds: dict[str, Any] = {"time": str, "rate": (int, float)}
    _expect(
        all(isinstance(v, kinds.get(key, ())) for key, v in document["reading"].items()), "reading"
    )
    _numbers(covered["interval"], "interval", least=1e-9)
    _numbers(covered["field_range"], "field_range", 2)
    if covered["directions"] or has_vector:
        _numbers(covered["directions"], "directions", len(covered["directions"]), 3)
    _numbers(document["settings"]["band"], "band", 2, least=1e-9)


def _noise(noise: dict[str, Any], sensors: list[dict[str, Any]]) -> NoiseModel:
    components, count = len(noise["time_constants"]), len(sensors)
    _expect(0 < components <= 16, "time_constants")
    covariances = _covariances(noise["covariances"], "covariances", components, count, count)
    _expect(np.linalg.eigvalsh(covariances.sum(axis=0)).min() > 0, "covariances")
    return NoiseModel(
        _numbers(noise["time_constants"], "time_constants", components, least=0),
        covariances,
        float(_numbers(noise["process_noise"], "process_noise", least=1e-30)),
        float(_numbers(noise["rate_memory"], "rate_memory", least=1e-9)),
        _numbers([s["stuck_after"] for s in sensors], "stuck_after", count, least=1),
    )


def _uncertainty(part: dict[str, Any], terms: int) -> Uncertainty:
    hidden, typical, stretches = (
        float(_numbers(part[key], key, least=0)) for key in ("hidden", "typical", "stretches")
    )
    covariance = _covariances(part["covariance"], "uncertainty", terms, terms)
    return Uncertainty(hidden, covariance, typical, stretches)


def _aids(part: dict[str, Any], sensors: int, has_vector: bool) -> AidModel:
    aids, direction = tuple(map(_aid, part["aids"])), part["direction"]
    _expect(aids, "aids")
    vectors = [aid.name for aid in aids if aid.kind == VECTOR]
    _expect(
        isinstance(direction, str) if has_vector else direction in [None, *vectors], "direction"
    )
    count, terms = sensors + len(aids), 19 if direction else 1
    mixed = _numbers(part["mixed"], "mixed", count) > 0
    _expect(mixed[:sensors].any(), "mixed")
    covariance = _covariances(part["covariance"], "covariance", count, count)
    _expect(np.linalg.slogdet(covariance)[0] > 0, "covariance")
    return AidModel(
        aids,
        direction,
        bool(part["total_field"]),
        mixed,
        _numbers(part["parameters"], "parameters", count, terms),
        covariance,
        float(_numbers(part["error_ratio"], "error_ratio", least=0)),
        _uncertainty(part["uncertainty"], terms),
    )


def _aid(part: dict[str, Any]) -> Aid:
    _expect(isinstance(part["name"], str) and part["kind"] in KINDS, "aids")
    numbers = {key: float(_numbers(part[key], key, least=0)) for key in LIMITS.names or ()}
    return Aid(part["name"], part["kind"], **numbers)


def _plain(value: Any) -> Any:
    """The value in JSON's own types, with null for what is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _expect(holds: Any, name: str) -> None:
    if not holds:
        raise ValueError(f"its {name!r} is not valid")


def _numbers(value: Any, name: str, *shape: int, least: float = -np.inf) -> Array:
    array = np.array(value, dtype=float)
    _expect(array.shape == shape and np.isfinite(array).all() and (array >= least).all(), name)
    return array


def _covariances(value: Any, name: str, *shape: int) -> Array:
    matrices = _numbers(value, name, *shape)
    slack = 1e-9 * np.abs(matrices).max()
    _expect(np.allclose(matrices, matrices.swapaxes(-1, -2), atol=slack), name)
    _expect(np.linalg.eigvalsh(matrices).min() >= -slack, name)
    return matrices
