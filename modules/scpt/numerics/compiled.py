"""Compilation of the loops that touch every sample."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk where the account may write somewhere.

    There is no fast-math: reordered sums would make results depend on how the data was cut.
    """
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # Numba found no folder for its cache
        return cast(_Function, numba.njit(error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
