"""Spreads work over forked processes, which inherit all the data without a copy."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_T = TypeVar("_T")
_work: Callable[[Any], Any]  # what a forked process does


def in_parallel(work: Callable[[Any], _T], items: Iterable[Any], jobs: int) -> Iterator[_T]:
    """Yield the result of each item, in order, from forked processes."""
    global _work
    _work = work
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        yield from pool.map(_call, items)


def _call(item: Any) -> Any:
    return _work(item)
