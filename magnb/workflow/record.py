"""A calibration: what `calibrate` learned, and how it is saved and loaded."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from magnb._types import Array, PathLike
from magnb.errors import MagnbError
from magnb.faults import is_total_field
from magnb.fusion.aiding import AidModel
from magnb.fusion.noise import NoiseModel
from magnb.fusion.uncertainty import Uncertainty
from magnb.io.files import require_file, writing
from magnb.workflow import document
from magnb.workflow.models import MODELS
from magnb.workflow.models.base import Model
from magnb.workflow.report import calibration_text

_MAX_BYTES = 2**24


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` learned. Get one from `calibrate` or `Calibration.load`.

    `parameters` has a row for each of `sensors`: beta, a (3), b (xx, yy, zz, xy, xz, yz) and c
    (9, by rows). If `level_known` is false, compensated fields are off by an unknown constant.
    """

    model: str
    sensors: tuple[str, ...]
    vector: str | None
    parameters: Array
    level_known: bool
    warnings: tuple[str, ...]
    _noise: NoiseModel
    _residual_variance: Array
    _covered: dict[str, Any]
    _settings: dict[str, Any]
    _reading: dict[str, Any]
    _quality: dict[str, Any]
    _provenance: dict[str, Any]
    _uncertainty: Uncertainty | None = None
    _aids: AidModel | None = None

    @property
    def aids(self) -> tuple[str, ...]:
        """The names of the aids in use."""
        return tuple(aid.name for aid in self._aids.aids) if self._aids else ()

    @property
    def _model(self) -> Model:
        return MODELS[self.model]

    def __repr__(self) -> str:
        return f"<Calibration: {self.model} for {', '.join(self.sensors)}>"

    def report(self) -> str:
        """The quality report, as text."""
        return calibration_text(document.write(self))

    def save(self, path: PathLike) -> None:
        """Write the calibration as JSON, whole or not at all."""
        text = json.dumps(document.write(self), indent=1, ensure_ascii=False, allow_nan=False)
        # An innermost list of numbers reads best on one line.
        text = re.sub(r"\[\n[-+\d.e,\s]+\]", lambda m: json.dumps(json.loads(m[0])), text)
        with writing(path) as partial:
            partial.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")

    @classmethod
    def load(cls, path: PathLike) -> "Calibration":
        """Read a file that this or any earlier release saved."""
        path = require_file(path)
        try:
            contents = json.loads(path.read_bytes()) if path.stat().st_size < _MAX_BYTES else None
        except (ValueError, RecursionError) as error:
            raise MagnbError(
                f"{path.name} is truncated or is not JSON ({error}). Give a file that `magnb "
                "calibrate` wrote."
            ) from None
        if not isinstance(contents, dict) or contents.get("format") != document.FORMAT:
            raise MagnbError(f"{path.name} is not a calibration. Make one with `magnb calibrate`.")
        version = contents.get("format_version")
        if isinstance(version, int | float) and version > document.FORMAT_VERSION:
            raise MagnbError(
                f"{path.name} has format version {version}, from a newer magnb; this one reads up "
                f"to version {document.FORMAT_VERSION}. Upgrade magnb, or calibrate again."
            )
        try:
            calibration = cls(**document.read(contents))
            calibration.report()  # It reads the parts that the filter does not.
            return calibration
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise MagnbError(
                f"{path.name} is damaged: {cause}. Restore it, or calibrate again."
            ) from None

    def _reads_total_field(self) -> Array:
        """For each sensor, whether it reads the whole field and not an anomaly."""
        levels = (
            np.mean(np.array(self._covered["field_range"], dtype=float)) + self.parameters[:, 0]
        )
        return is_total_field(levels) | self._model.total_field
