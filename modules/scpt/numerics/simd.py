"""SIMD vectors for Numba kernels: eight float64 or sixteen float32 values, one in each lane of a register.

A recursive filter cannot be vectorized along time, and Numba does not vectorize across filters by itself.
With one band in each lane, a bank of filters costs about as much as one. A processor with narrower registers
uses several for one vector. Nothing here checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 8
SINGLE_WIDTH = 16

# As an intrinsic is called without its first parameter, its signature would only mislead a type checker.
_intrinsic: Any = extending.intrinsic
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, number: Any) -> None:
        self.number, is_single = number, number == types.float32
        element, count = (ir.FloatType(), SINGLE_WIDTH) if is_single else (ir.DoubleType(), WIDTH)
        self.vector = ir.VectorType(element, count)
        super().__init__(name=f"Lanes({number})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and isinstance(array.dtype, types.Float) and array.layout == "C"


def _address(context: Any, builder: Any, kind: Any, array: Any, unit: Any, index: Any) -> Any:
    """Return a pointer to element `index` of an array that is taken as a flat run of the type `unit`."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, unit.as_pointer()), [index])


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _broadcast(builder: Any, vector: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector, None), number, _INDEX(0))
    return _shuffled(builder, first, [0] * vector.count)


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous array, as if its last axis were one vector long."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], lanes.vector, values[1]), align=4)

    return (lanes(array, types.intp), emit) if _is_table(array) else None


@_intrinsic
def load_from(typing: Any, array: Any, index: Any) -> Any:
    """Return one vector of a flattened array, from an index on."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, array, values[0], lanes.vector.element, values[1])
        return builder.load(builder.bitcast(first, lanes.vector.as_pointer()), align=4)

    return (lanes(array, types.intp), emit) if _is_table(array) else None


@_intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write a vector to a row of a contiguous array, as if its last axis were one vector long."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], lanes.vector, values[1])
        builder.store(values[2], address, align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _Lanes(array.dtype)), emit) if _is_table(array) else None


@_intrinsic
def load_singles(typing: Any, array: Any, index: Any) -> Any:
    """Return eight values of a flattened float32 array, from an index on, as a vector of float64."""
    lanes, singles = _Lanes(types.float64), ir.VectorType(ir.FloatType(), WIDTH)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, array, values[0], singles.element, values[1])
        loaded = builder.load(builder.bitcast(first, singles.as_pointer()), align=4)
        return builder.fpext(loaded, lanes.vector)

    return (lanes(array, types.intp), emit) if _is_table(array) and array.dtype == types.float32 else None


def storing_singles(count: int) -> Any:
    """Make a `store` that writes the first `count` lanes of float64 to a row of a float32 array."""
    short = ir.VectorType(ir.FloatType(), count)

    @_intrinsic
    def store_singles(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            singles = builder.fptrunc(values[2], ir.VectorType(short.element, WIDTH))
            index = builder.mul(values[1], values[1].type(count))
            first = _address(context, builder, array, values[0], short.element, index)
            kept = _shuffled(builder, singles, list(range(count)))
            builder.store(kept, builder.bitcast(first, short.as_pointer()), align=4)
            return context.get_dummy_value()

        fits = _is_table(array) and array.dtype == types.float32
        return (types.none(array, types.intp, _Lanes(types.float64)), emit) if fits else None

    return store_singles


@_intrinsic
def spread(typing: Any, number: Any) -> Any:
    """Return a vector of float64 that holds one number in every lane."""
    lanes = _Lanes(types.float64)
    return lanes(types.float64), lambda _, builder, __, values: _broadcast(builder, lanes.vector, values[0])


@_intrinsic
def single_zeros(typing: Any) -> Any:
    """Return a vector of float32 that is zero in every lane."""
    lanes = _Lanes(types.float32)
    return lanes(), lambda *_: ir.Constant(lanes.vector, None)


@_intrinsic
def spread_from(typing: Any, array: Any, index: Any) -> Any:
    """Return a vector that holds one element of a flattened array in every lane."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = builder.load(_address(context, builder, array, values[0], lanes.vector.element, values[1]))
        return _broadcast(builder, lanes.vector, number)

    return (lanes(array, types.intp), emit) if _is_table(array) else None


@_intrinsic
def plus_product(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """Return total + left · right, fused into one instruction where the processor has one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = total.vector
        name = f"llvm.fmuladd.v{vector.count}f{total.number.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), name)
        return builder.call(function, [values[1], values[2], values[0]])

    return (total(total, total, total), emit) if isinstance(total, _Lanes) else None


@_intrinsic
def sum_of(typing: Any, lanes: Any) -> Any:
    """Return the sum of a vector's lanes, by adding its halves again and again."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            halves = (_shuffled(builder, vector, list(range(first, first + half))) for first in (0, half))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, _INDEX(0))

    return (lanes.number(lanes), emit) if isinstance(lanes, _Lanes) else None


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Make a Python operator work on vectors, lane by lane."""

    @_intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, values: getattr(builder, instruction)(*values)

    @overload(operation)
    def choose(left: Any, right: Any) -> Any:
        def lane_by_lane(left: Any, right: Any) -> Any:
            return apply(left, right)

        return lane_by_lane if isinstance(left, _Lanes) and left == right else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
