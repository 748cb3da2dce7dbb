"""Keeping a reproduction's processes small: imports that they can skip, and memory given back."""

import ctypes
import gc
import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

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


def tidy_after_cells(shell: "InteractiveShell") -> None:
    """Give memory back after each cell that leaves the kernel much larger."""
    lowest = _resident_bytes()

    def tidy(_: object) -> None:
        nonlocal lowest
        lowest = min(lowest, _resident_bytes())
        if _resident_bytes() > lowest + _GROWTH:
            release_memory()
            lowest = _resident_bytes()

    shell.events.register("post_run_cell", tidy)
