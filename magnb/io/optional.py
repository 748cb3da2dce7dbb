"""The libraries of the `formats` extra, which are imported only when a file needs them."""

import importlib
from types import ModuleType

from magnb.errors import MagnbError


def require(module: str, purpose: str) -> ModuleType:
    """Import a module, or say how to install it. `purpose` starts the sentence: "Reading a.tif"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MagnbError(
            f"{purpose} needs the package {module.partition('.')[0]}, which could not be imported "
            f'({error}). In a clone of magnb, run pip install ".[formats]".'
        ) from None
