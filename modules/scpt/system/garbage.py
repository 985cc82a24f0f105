"""Keeps Python's garbage collector away from the libraries. Only a command may do that to its process."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLDS = 10_000, 3, 3
"""Python collects after 700 new objects, a few signals' results. A chunk's leavings must still go soon."""


@contextmanager
def lasting() -> Iterator[None]:
    """Take all that exists at the end of the block to be needed until the process ends.

    Importing Numba makes so many objects that each full collection, and the exit, would take 0.1 s or more.
    Forked workers also copy less memory.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*_THRESHOLDS)
        gc.enable()
        atexit.register(gc.freeze)
