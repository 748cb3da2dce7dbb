"""Tuning our own processes: a reproduction's for memory, and a short command's for speed."""

import atexit
import ctypes
import gc
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
"""More threads gain nothing on our narrow matrices, and spin on a core that other work wants."""
_GROWTH = 25e6
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8
"""glibc's numbers for three settings of `mallopt`."""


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


def favour_speed() -> None:
    """Set up a process that works on long arrays for some seconds, and then ends.

    glibc returns each large array to the system, and the next must fault its pages in again. That
    can take a third of the time. Python's search for cycles finds little among new imports, and
    nothing that matters at exit. Call this before NumPy is imported.
    """
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    sys.setswitchinterval(0.0005)  # A thread that works ahead should not wait long for its turn.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_ARENA_MAX, 1)  # Or each thread would keep a pool of its own.
            mallopt(_M_MMAP_MAX, 0)
            mallopt(_M_TRIM_THRESHOLD, 2**30)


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
