"""Keeping a reproduction's processes small: imports that they can skip, and kernels made clean."""

import ctypes
import gc
import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_GROWTH = 25e6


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


def release_memory() -> None:
    """Collect garbage, such as finished figures, and hand the free memory back to the system."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc hoards freed memory, and only it has this.
            ctypes.CDLL(None).malloc_trim(0)


def _resident_bytes() -> int:
    """Zero where the system has no cheap way to tell."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def prepare_kernel() -> None:
    """Import pandas without pyarrow, which costs 35 MB, and tidy up after cells that grow a lot."""
    from IPython.core.getipython import get_ipython

    with without("pyarrow"):
        import pandas  # noqa: F401
    lowest = _resident_bytes()

    def tidy(_: object) -> None:
        nonlocal lowest
        lowest = min(lowest, _resident_bytes())
        if _resident_bytes() > lowest + _GROWTH:
            release_memory()
            lowest = _resident_bytes()

    if shell := get_ipython():
        shell.events.register("post_run_cell", tidy)
    gc.freeze()


def clear_kernel() -> None:
    """Forget a notebook's names, outputs and widgets."""
    from IPython.core.getipython import get_ipython

    if widgets := sys.modules.get("ipywidgets"):
        widgets.Widget.close_all()
    if shell := get_ipython():
        shell.reset(new_session=True)
    gc.unfreeze()
    release_memory()
    gc.freeze()  # What is left is libraries, which later collections need not search.
