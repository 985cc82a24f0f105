"""Decorators that compile per-sample loops with Numba."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(FunctionCache):
    """Numba's own cache lets a call fail if the disk has no room for what it has compiled."""

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
        except OSError:
            with suppress(OSError):  # the index is written first, and may now name an older version's code
                Path(self._cache_file._index_path).unlink()


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and cache it on disk if the user can write anywhere.

    There is no fast-math, because reordered sums would make results depend on the size of the packets.
    """
    compiled: Any = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # Numba found no folder for its cache
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it.

    Numba's disk cache misses a change to such a function in another file: delete `__pycache__` after one.
    """
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
