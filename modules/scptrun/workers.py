"""Pools of workers: processes on this machine, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

from scpt import __version__
from scpt.model import events
from scpt.model.copying import pickle_quickly
from scpt.model.errors import ScptError
from scpt.model.sites import Site
from scpt.sources.files import File

_TASKS_AHEAD = 4  # for each worker: keeps all busy behind a slow task, and few results in memory
_MIN_PARALLEL_BYTES = 100_000_000  # a few tenths of a second
_CONNECT_S = 10.0
_WAIT_FOR_WORKERS_S = 300.0  # a batch system may take minutes to start them

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class Workers(NamedTuple):
    """A pool of either kind, with its number of workers."""

    submit: Callable[..., Any]
    """Takes a function and its argument, and returns a future."""
    size: int

    def map(self, function: Callable[[_Task], _Result], tasks: Iterable[_Task]) -> Iterator[_Result]:
        """Yield the results in order, with only a few tasks submitted ahead."""
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(self.submit(function, task))
            if len(pending) >= _TASKS_AHEAD * self.size:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def scan_in_parallel(
    jobs: int | None, scheduler: str | None, scan_one: Callable[[File], _Result], files: list[File]
) -> list[_Result]:
    """Index files, on workers if there is enough to read. Indexing is a twentieth of the work."""
    count = min(jobs or core_count(), len(files) - 1)
    if (count < 2 and not scheduler) or sum(path.stat().st_size for _, path in files) < _MIN_PARALLEL_BYTES:
        return list(map(scan_one, files))
    first = scan_one(files[0])  # loads the compiled code, which forked workers then have
    with cluster(scheduler) if scheduler else processes(count) as pool:
        return [first, *pool.map(scan_one, files[1:])]


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    _pickle_results_quickly()
    # A fork starts with all imports done, but is unsafe beside other threads, and on macOS.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, _start_worker) as pool:
        try:
            yield Workers(pool.submit, count)
        except BrokenExecutor as error:
            raise ScptError("a worker was killed, perhaps for lack of memory; try fewer --jobs") from error
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _pickle_results_quickly() -> None:
    for kind in (Site, *vars(events).values()):
        if isinstance(kind, type) and is_dataclass(kind):
            pickle_quickly(kind)


def _start_worker() -> None:
    _pickle_results_quickly()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets it too, and ends the workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Connect to Dask. Its workers need this version of scpt, and the waveform files at the same paths."""
    try:
        import distributed
    except ImportError as error:
        raise ScptError("--scheduler needs Dask: pip install distributed") from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScptError(f"no Dask scheduler answers at {address}: {error}") from error
    lost = distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError
    with client:
        threads = _checked_threads(client, address)
        try:
            yield Workers(partial(client.submit, pure=False), threads)
        except lost as error:
            raise ScptError(f"the cluster at {address} lost a chunk: {error}") from error


def _checked_threads(client: Any, address: str) -> int:
    """Wait for a worker, check each one's version of scpt, and return their number of threads."""
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
    except TimeoutError as error:
        raise ScptError(f"no worker joined the scheduler at {address} in time") from error

    def installed() -> str:  # travels by value, so that it runs where scpt is missing
        try:
            return str(__import__("scpt").__version__)
        except ImportError:
            return "not installed"

    for worker, version in client.run(installed).items():
        if version != __version__:
            raise ScptError(f"scpt is {__version__} here, but {version} on the worker at {worker}")
    return int(sum(client.nthreads().values()))
