"""The models of a platform's field. Each file here that defines a `MODEL` adds one."""

from importlib import import_module
from pkgutil import iter_modules

from magnb.errors import MagnbError
from magnb.workflow.models.base import Model

_FILES = (import_module(f"{__name__}.{file.name}") for file in iter_modules(__path__))
MODELS: dict[str, Model] = {f.MODEL.name: f.MODEL for f in _FILES if hasattr(f, "MODEL")}
WITHOUT_VECTOR = tuple(name for name, model in MODELS.items() if not model.shared_vector)


def named(name: str) -> Model:
    """The model of this name."""
    if name not in MODELS:
        raise MagnbError(f"There is no model {name!r}. Choose {', '.join(MODELS)}.")
    return MODELS[name]
