"""Keeping a reproduction's processes small: imports that they can skip, and kernels made clean."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def without(*packages: str) -> Iterator[None]:
    """Make optional packages seem absent to what is imported here. Afterwards they import again."""
    hidden = [name for name in packages if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def prepare_kernel() -> None:
    """Import pandas without pyarrow, which costs 35 MB and serves no notebook."""
    with without("pyarrow"):
        import pandas  # noqa: F401


def clear_kernel() -> None:
    """Forget a notebook's names, outputs and widgets, and give their memory back."""
    from IPython.core.getipython import get_ipython

    if widgets := sys.modules.get("ipywidgets"):
        widgets.Widget.close_all()
    if shell := get_ipython():
        shell.reset(new_session=True)
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc hoards freed memory, and only it has this.
            ctypes.CDLL(None).malloc_trim(0)
