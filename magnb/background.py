"""Letting a second core work ahead, on steps that do not hold Python's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def ahead(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Like `map`, but the next result is being made while the caller uses this one.

    The calls are made one at a time and in order, so `function` may keep a state. The first is made
    here, since it may import or compile, which Ctrl-C could not stop in another thread.

    >>> list(ahead(abs, [-1, -2, -3]))
    [1, 2, 3]
    """
    items = iter(items)
    yield from map(function, islice(items, 1))
    waiting: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(max_workers=1) as worker:
        for item in items:
            waiting.append(worker.submit(function, item))
            if len(waiting) > 1:
                yield waiting.popleft().result()
        yield from (last.result() for last in waiting)
