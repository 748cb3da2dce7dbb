"""One kernel for several notebooks. It keeps the libraries' imports, and nothing of a notebook's.

This runs inside the kernel. What a notebook changed is put back; if it cannot be, the runner
starts a new kernel.
"""

import gc
import os
import random
import sys
import threading
import warnings
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from magnb import thrift

with thrift.without("pyarrow"):  # It would cost each kernel 35 MB.
    import matplotlib
    import numpy as np
    import pandas as pd


class Baseline:
    """A kernel as it was before its first notebook."""

    def __init__(self, shell: InteractiveShell) -> None:
        self.shell, self.folder, self.process = shell, os.getcwd(), _process()
        self.style: Any = {k: v for k, v in dict.items(matplotlib.rcParams) if k != "backend"}
        self.printing, self.arithmetic = np.get_printoptions(), np.geterr()
        self.filters = list(warnings.filters)

    def restore(self) -> None:
        """Make ready for the next notebook, or raise an error."""
        if _process() != self.process:
            raise RuntimeError("A thread is still running, or the environment has changed.")
        _close_displays()
        self.shell.reset(new_session=True)
        _forget_magnb()
        self._restore_settings()
        thrift.release_memory()
        gc.freeze()  # What is left is libraries, which later collections need not search.

    def _restore_settings(self) -> None:
        os.chdir(self.folder)
        matplotlib.rcParams.update(self.style)
        np.set_printoptions(**self.printing)
        np.seterr(**self.arithmetic)
        np.random.seed()  # noqa: NPY002
        random.seed()
        with warnings.catch_warnings(action="ignore"):  # Of the options that are deprecated.
            pd.reset_option("all")
        added = [f for f in warnings.filters if f not in self.filters and _like_a_librarys(*f)]
        warnings.resetwarnings()
        warnings.filters.extend([*added, *self.filters])  # type: ignore[attr-defined]


def prepare(shell: InteractiveShell) -> None:
    """Leave the baseline on the shell, where it outlives this module."""
    thrift.tidy_after_cells(shell)
    shell.baseline = Baseline(shell)  # type: ignore[attr-defined]
    gc.freeze()


def _process() -> tuple[object, ...]:
    """What is not safe to put back, since a library that stays imported may rely on it."""
    threads = {t for t in threading.enumerate() if not _is_the_kernels(t)}
    return dict(os.environ), list(sys.path), threads


def _is_the_kernels(thread: threading.Thread) -> bool:
    """The kernel starts some of its own threads late, and tqdm keeps one that only watches bars."""
    return type(thread).__module__.startswith(("ipykernel", "IPython", "zmq", "tqdm"))


def _like_a_librarys(action: str, message: Any, kind: Any, module: Any, _: int) -> bool:
    """A library filters particular warnings of its own as it is imported, and does so only once."""
    return action != "error" and bool(message or module or kind.__module__ != "builtins")


def _close_displays() -> None:
    if widgets := sys.modules.get("ipywidgets"):
        widgets.Widget.close_all()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def _forget_magnb() -> None:
    """The next notebook imports it afresh, so no cache, patch or changed constant is passed on."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "magnb"]:
        for value in vars(sys.modules.pop(name)).values():
            if hasattr(type(value), "cache_clear"):  # Libraries' own caches can keep it alive.
                value.cache_clear()
