"""Decorators that compile per-sample loops with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and cache it on disk if the user can write anywhere.

    There is no fast-math, because reordered sums would make results depend on the size of the packets.
    """
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # Numba found no folder for its cache
        return cast(_Function, numba.njit(error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it.

    Numba's disk cache misses a change to such a function in another file: delete `__pycache__` after one.
    """
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
