"""A first run's costly steps, each in a process of its own that takes its memory with it."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from magnb.thrift import ONE_THREAD

_PACKAGE = Path(__file__).resolve().parent


@contextmanager
def apart(module: str, function: str, *arguments: str) -> Iterator[None]:
    """Call a function in another process, beside the block, and wait for it at the end.

    The call must only fill a cache. If it fails, whatever needs that cache does the work again,
    and reports the error.
    """
    code = f"import sys; from {module} import {function}; {function}(*sys.argv[1:])"
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code, *arguments],
        env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            yield
            process.wait()
        finally:
            process.kill()


@contextmanager
def compiling() -> Iterator[None]:
    """Compile the filters beside the block, unless that was done before.

    A kernel that compiled them itself would stay over 100 MB larger.
    """
    if _stamp().exists():
        yield
        return
    print("Compiling the filters. Only the first run does, in about half a minute.", flush=True)
    with apart(__name__, "compile_filters"):
        yield


def _stamp() -> Path:
    """A mark beside numba's cache, named after all that makes the cache stale."""
    sources = sorted([*_PACKAGE.glob("fusion/*.py"), *_PACKAGE.glob("navigation/kernel.py")])
    facts = [sys.version, version("numba"), *((p, p.stat().st_mtime) for p in sources)]
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "fusion" / "__pycache__")
    return folder / f"compiled-{hashlib.sha256(repr(facts).encode()).hexdigest()[:8]}"


def compile_filters() -> None:
    """Run each filter on a short simulated pattern, so that numba caches its machine code."""
    import magnb
    from magnb.paper.experiment import SENSORS
    from magnb.simulator.patterns import fly_pattern

    flight = fly_pattern(duration=280.0)
    calibration = magnb.calibrate(flight, SENSORS)
    magnb.compensate(flight, calibration, filter="paper")
    magnb.compensate(flight, calibration, smooth=True)
    magnb.compensate(flight, magnb.calibrate(flight, SENSORS, aids="auto"))
    _navigate_over_made_up_ground()
    with suppress(OSError):
        _stamp().parent.mkdir(parents=True, exist_ok=True)
        _stamp().touch()


def _navigate_over_made_up_ground() -> None:
    import numpy as np

    from magnb.io.grids import Grid
    from magnb.navigation.navigator import navigate

    degrees, time = np.linspace(0, 0.1, 50), np.arange(60.0)
    ground = Grid(
        degrees, degrees, 100 * np.outer(np.sin(90 * degrees), np.cos(70 * degrees)), None
    )
    track = 0.03 + 5e-4 * time
    navigate(time, track, track, ground.at(track, track), ground, anomaly_std=1.0)
