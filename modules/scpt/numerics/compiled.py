"""Decorators that compile per-sample loops with Numba."""

import gc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.core.sigutils import normalize_signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_Function = TypeVar("_Function", bound=Callable[..., Any])
Typed = tuple[Any, tuple[Any, ...]]
"""A kernel, and the types to compile it for."""

# There is no fast-math, because reordered sums would make results depend on the size of the packets.
_jit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own cache first loads the whole compiler, and SciPy. Finished code needs neither."""
        rtsys.initialize(target_context)  # type: ignore[no-untyped-call]
        return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]

    def save_overload(self, sig: Any, data: Any) -> None:
        """Numba's own cache lets a call fail if the disk has no room for what it has compiled."""
        try:
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
        except OSError:
            with suppress(OSError):  # the index is written first, and may now name an older version's code
                Path(self._cache_file._index_path).unlink()


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and cache it on disk if the user can write anywhere."""
    compiled = _jit(function)
    with suppress(RuntimeError):  # Numba found no folder for its cache
        compiled._cache = _Cache(function)
    compiled.compile = partial(_without_collecting, compiled.compile)
    return cast(_Function, compiled)


def typed(function: Any, signature: str, records: np.dtype[Any] | None = None) -> Typed:
    """Read the types of a kernel's arguments. With `records`, an array of those comes before them."""
    first = () if records is None else (numba.from_dtype(records)[::1],)
    return function, (*first, *normalize_signature(f"({signature})")[0])


def is_cached_on_disk(function: Any) -> bool:
    """Tell whether one process can compile a kernel for another."""
    return isinstance(getattr(function, "_cache", None), _Cache)


def subroutine(function: _Function) -> _Function:
    """Let kernels call a function. Python runs it uncompiled, so it is spared a costly wrapper.

    Numba's disk cache misses a change to such a function in another file: delete `__pycache__` after one.
    """
    return _callable_from_kernels(function, _jit(function, no_cpython_wrapper=True))


def inlined(function: _Function) -> _Function:
    """Make a small `subroutine` that must become part of its caller's loop."""
    return _callable_from_kernels(function, _jit(function, no_cpython_wrapper=True, forceinline=True))


def _callable_from_kernels(function: _Function, compiled: Any) -> _Function:
    """Numba's `register_jitable` would compile the function anew for each kind of caller."""

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, arguments))
            compiled.compile(kinds)
            return compiled.overloads[kinds].signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = compiled.overloads[signature.args]
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _without_collecting(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    """The compiler makes so many objects that Python's garbage collector would take an eighth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return compile_for(signature)
    finally:
        if was_enabled:
            gc.enable()
