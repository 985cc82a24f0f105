"""Keeps Python's garbage collector away from the libraries. Only a command may do that to its process."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python's 700 are a few signals' results, none of which is garbage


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
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
        atexit.register(gc.freeze)
