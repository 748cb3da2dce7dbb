"""Run notebooks under papermill, side by side, on this interpreter."""

import os
import sys
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext, suppress
from itertools import chain
from pathlib import Path
from threading import Event, Lock
from typing import Any

import papermill
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.utils import run_sync
from tqdm import tqdm

from magnb.thrift import ONE_THREAD, release_memory

WORKERS = 2
Job = tuple[Path, Mapping[str, Any]]
"""A notebook and its parameters."""
LeftOut = list[dict[str, str]]


class NotebookFailed(RuntimeError):
    """A cell raised an error. The message names the notebook and the cell."""


class _OwnKernel(AsyncKernelManager):
    """This interpreter, whatever kernels the user has registered, on one thread of its own."""

    # Imports make many objects and little garbage; collecting less often speeds them up.
    first_code = "import gc; gc.set_threshold(50_000)"

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def _async_launch_kernel(self, kernel_cmd: list[str], **options: Any) -> None:
        options["env"] = {
            **options.get("env", os.environ),
            **ONE_THREAD,
            "OMP_NUM_THREADS": "1",
        }
        extra = ["--log-level=CRITICAL", f"--IPKernelApp.code_to_run={self.first_code}"]
        await super()._async_launch_kernel([*kernel_cmd, *extra], **options)


class _LastingKernel(_OwnKernel):
    """A kernel for one notebook after another. `kernel_reuse` clears it between them.

    Importing the libraries takes about as long as a notebook's own work.
    """

    first_code = (
        f"{_OwnKernel.first_code}; import magnb.kernel_reuse as k; k.prepare(get_ipython()); "
        "del k, gc"
    )
    _client: AsyncKernelClient | None = None

    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        """Papermill asks for a client for each notebook, and leaves it open."""
        self._close_client()
        self._client = super().client(**options)
        return self._client

    def _close_client(self) -> None:
        if self._client:
            self._client.stop_channels()
            self._client = None

    async def clear(self) -> None:
        """Make ready for the next notebook. A kernel that is dead or stays unclean is replaced."""
        if self._client and not (await self.is_alive() and await _restore(self._client)):
            self._close_client()
            await self.restart_kernel(now=True)

    async def stop(self) -> None:
        """End the kernel, if it was started and still lives."""
        self._close_client()
        if self.has_kernel:
            await self.shutdown_kernel(now=True)


async def _restore(client: AsyncKernelClient) -> bool:
    try:
        reply = await client.execute(
            "get_ipython().baseline.restore()", silent=True, reply=True, timeout=60
        )
    except TimeoutError:
        return False
    return bool(reply["content"]["status"] == "ok")


@contextmanager
def _lasting_kernel() -> Iterator[_LastingKernel]:
    kernel = _LastingKernel(kernel_name="python3")
    try:
        yield kernel
    finally:
        run_sync(kernel.stop)()


def execute(
    notebook: Path,
    folder: Path,
    parameters: Mapping[str, Any],
    kernel: _LastingKernel | None = None,
) -> LeftOut:
    """Run one notebook into a folder, by default in a fresh kernel. Returns what it left out."""
    # Papermill fills parameters into its paths, so braces there must be doubled.
    paths = (
        str(path).replace("{", "{{").replace("}", "}}")
        for path in (notebook, folder / notebook.name)
    )
    try:
        if kernel:
            run_sync(kernel.clear)()
        done = papermill.execute_notebook(
            *paths,
            parameters=dict(parameters),
            kernel_name="python3",
            kernel_manager_class=_OwnKernel,
            km=kernel,
            shutdown_kernel="immediate",
            progress_bar=False,
            request_save_on_cell_execute=False,
        )
    except papermill.PapermillExecutionError as error:
        source = "\n".join(f"    {line}" for line in error.source.splitlines()[:6])
        raise NotebookFailed(
            f"{notebook.name} failed in cell In [{error.exec_count}]:\n{source}\n{error.ename}: "
            f"{error.evalue}"
        ) from None
    except (RuntimeError, TimeoutError) as error:  # The kernel died, or did not start.
        raise NotebookFailed(f"{notebook.name} failed: {error}") from None
    outputs = (output for cell in done.cells for output in cell.get("outputs", ()))
    return [dict(o.metadata.left_out) for o in outputs if "left_out" in o.get("metadata", ())]


def execute_all(
    jobs: Sequence[Job],
    folder: Path,
    workers: int = WORKERS,
    *,
    large: Sequence[Job] = (),
    reuse_kernels: bool = False,
) -> LeftOut:
    """Run notebooks side by side, showing progress. Failures are raised when all have run.

    A notebook that trips on a flight then does not cost the user the results of the others.
    The `large` jobs all go to one worker, so that no two of them are in memory together.
    """
    total, start = len(jobs) + len(large), time.perf_counter()
    shared, lock, stop = deque(jobs), Lock(), Event()
    left_out: dict[str, LeftOut] = {}
    failures: dict[str, str] = {}
    bar = tqdm(desc="Notebooks", total=total, leave=False, disable=None)

    def report(name: str, missing: LeftOut) -> None:
        with lock:
            left_out[name], seconds = missing, time.perf_counter() - start
            bar.update()
            outcome = " FAILED" * (name in failures)
            tqdm.write(f"[{len(left_out):2d}/{total}] {name}{outcome} ({seconds:.0f} s)")
            sys.stdout.flush()

    def work(own: Sequence[Job]) -> None:
        with _lasting_kernel() if reuse_kernels else nullcontext() as kernel:
            for path, parameters in chain(own, _until_empty(shared)):
                if stop.is_set():
                    return
                try:
                    missing = execute(path, folder, parameters, kernel)
                except NotebookFailed as error:
                    missing, failures[path.name] = [], str(error)
                report(path.name, missing)
                release_memory()

    count = min(workers, os.cpu_count() or 1)
    with bar, ThreadPoolExecutor(count) as pool:
        try:
            for done in as_completed(pool.submit(work, () if k else large) for k in range(count)):
                done.result()
        finally:
            stop.set()
    if failures:
        raise NotebookFailed("\n".join(failures[name] for name in sorted(failures)))
    return [item for name in sorted(left_out) for item in left_out[name]]


def _until_empty(jobs: deque[Job]) -> Iterator[Job]:
    with suppress(IndexError):
        while True:
            yield jobs.popleft()
