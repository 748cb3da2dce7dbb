"""Letting a second core work ahead, on steps that do not hold Python's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def ahead(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    lead: int = 1,
    meanwhile: Callable[[], object] | None = None,
) -> Iterator[_Result]:
    """Like `map`, but up to `lead` more results are being made while the caller uses this one.

    The calls are made one at a time and in order, so `function` may keep a state. The first is made
    here, since it may import or compile, which is neither safe nor stoppable in another thread.
    `meanwhile` is the caller's other work. It is done once the first `lead` calls are under way.

    >>> list(ahead(abs, [-1, -2, -3]))
    [1, 2, 3]
    """
    items = iter(items)
    yield from map(function, islice(items, 1))
    worker = ThreadPoolExecutor(max_workers=1)
    try:
        waiting = deque(worker.submit(function, item) for item in islice(items, lead))
        if meanwhile:
            meanwhile()
        while waiting:
            waiting.extend(worker.submit(function, item) for item in islice(items, 1))
            yield waiting.popleft().result()
    finally:
        worker.shutdown(cancel_futures=True)
