"""SIMD vectors for Numba kernels: eight float64, or sixteen float32 or int32, one in each lane of a register.

A recursive filter cannot be vectorized along time, and Numba does not vectorize across filters by itself.
With one band in each lane, a bank of filters costs about as much as one. A processor with narrower registers
uses several for one vector. The operators + − * / work lane by lane, and take a number as a vector that holds
it in every lane. Vectors of int32 can only be added. Nothing here checks an index.
"""

import math
import operator
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils, codegen
from numba.extending import lower_builtin, models, register_model, type_callable

from scpt.numerics.arrays import Floats32

WIDTH = 8
SINGLE_WIDTH = 16
LANE_NUMBERS = np.arange(float(WIDTH))

_FEATURES: str | None = getattr(config, "CPU_FEATURES", None)
if _FEATURES is None:
    _FEATURES = codegen.get_host_cpu_features()  # type: ignore[no-untyped-call]
REGISTER_WIDTH = 16 if "+avx512f" in _FEATURES else 8
"""The float32 values in one register with AVX-512, and else in one of AVX2 or in two of ARM's."""

# As an intrinsic is called without its first parameter, its signature would only mislead a type checker.
_intrinsic: Any = extending.intrinsic
_INDEX = ir.IntType(32)
_ELEMENTS = {types.float64: ir.DoubleType(), types.float32: ir.FloatType(), types.int32: _INDEX}


def aligned_zeros(*shape: int) -> Floats32:
    """Return an array that begins on a cache line, so that no vector takes two loads."""
    room = np.zeros(math.prod(shape) + SINGLE_WIDTH, np.float32)
    start = -room.__array_interface__["data"][0] // room.itemsize % SINGLE_WIDTH
    return room[start : start - SINGLE_WIDTH].reshape(shape)


class _Lanes(types.Type):
    def __init__(self, number: Any, count: int | None = None) -> None:
        self.number, self.count = number, count or WIDTH * 64 // number.bitwidth
        self.vector = ir.VectorType(_ELEMENTS[number], self.count)
        super().__init__(name=f"Lanes({number}, {self.count})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_DOUBLES, _SINGLES = _Lanes(types.float64), _Lanes(types.float32, WIDTH)


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype in _ELEMENTS and array.layout == "C"


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, unit: Any = None) -> Any:
    """Return a pointer to an element of a flattened array, or to a `unit` that begins there."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, unit.as_pointer()) if unit else first


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _vector(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    """Return a vector as it is, and a number in every lane."""
    if isinstance(kind, _Lanes):
        return value
    number = context.cast(builder, value, kind, lanes.number)
    first = builder.insert_element(ir.Constant(lanes.vector, None), number, _INDEX(0))
    return _shuffled(builder, first, [0] * lanes.count)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    full_name = f"llvm.{name}.v{kind.count}f{32 if isinstance(kind.element, ir.FloatType) else 64}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), vectors)


def _loading(array: Any, lanes: _Lanes, step: int, result: _Lanes | None = None) -> Any:
    """Make the intrinsic that loads a vector, at an index that counts steps of so many elements."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = builder.mul(values[1], values[1].type(step))
        vector = builder.load(_address(context, builder, array, values[0], index, lanes.vector), align=4)
        return builder.fpext(vector, result.vector) if result else vector

    return ((result or lanes)(array, types.intp), emit) if _is_table(array) else None


def _storing(array: Any, lanes: _Lanes, step: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[2] if array.dtype == lanes.number else builder.fptrunc(values[2], _SINGLES.vector)
        index = builder.mul(values[1], values[1].type(step))
        builder.store(vector, _address(context, builder, array, values[0], index, vector.type), align=4)
        return context.get_dummy_value()

    fits = _is_table(array) and lanes in (_Lanes(array.dtype, lanes.count), _DOUBLES)
    return (types.none(array, types.intp, lanes), emit) if fits else None


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous array, as if its last axis were one vector long."""
    lanes = _Lanes(array.dtype)
    return _loading(array, lanes, lanes.count)


@_intrinsic
def load_from(typing: Any, array: Any, index: Any) -> Any:
    """Return one vector of a flattened array, from an index on."""
    return _loading(array, _Lanes(array.dtype), 1)


@_intrinsic
def load_singles(typing: Any, array: Any, index: Any) -> Any:
    """Return eight values of a flattened float32 array, from an index on, as a vector of float64."""
    return _loading(array, _SINGLES, 1, _DOUBLES) if array.dtype == types.float32 else None


@_intrinsic
def load_half(typing: Any, array: Any, index: Any) -> Any:
    """Return eight values of a flattened float32 array, from an index on, as half a vector."""
    return _loading(array, _SINGLES, 1) if array.dtype == types.float32 else None


@_intrinsic
def load_register(typing: Any, array: Any, index: Any) -> Any:
    """Return REGISTER_WIDTH values of a flattened float32 array, from an index on."""
    return _loading(array, _Lanes(types.float32, REGISTER_WIDTH), 1) if array.dtype == types.float32 else None


@_intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """Return one element of a flattened array. Numba's own indexing would first test the index's sign."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values))

    return (array.dtype(array, types.intp), emit) if _is_table(array) else None


@_intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write a vector to a row of a contiguous array, as if its last axis were one vector long."""
    return _storing(array, lanes, lanes.count)


@_intrinsic
def store_at(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write a vector to a flattened array, from an index on. An array of float32 also takes float64."""
    return _storing(array, lanes, 1)


@_intrinsic
def scatter(typing: Any, array: Any, index: Any, step: Any, gap: Any, count: Any, vectors: Any) -> Any:
    """Write the first `count` lanes of some vectors: lane k of vector j goes to index + k·step + j·gap."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        held = cgutils.alloca_once_value(builder, values[5])
        numbers = builder.bitcast(held, _DOUBLES.vector.element.as_pointer())
        with cgutils.for_range(builder, values[4]) as loop:
            first = builder.add(values[1], builder.mul(loop.index, values[2]))
            for j in range(len(vectors)):
                number = builder.load(builder.gep(numbers, [builder.add(loop.index, first.type(j * WIDTH))]))
                at = builder.add(first, builder.mul(values[3], first.type(j)))
                address = _address(context, builder, array, values[0], at)
                builder.store(context.cast(builder, number, types.float64, array.dtype), address)
        return context.get_dummy_value()

    fits = _is_table(array) and all(each == _DOUBLES for each in vectors)
    return (types.none(array, *[types.intp] * 4, vectors), emit) if fits else None


@_intrinsic
def spread(typing: Any, number: Any) -> Any:
    """Return a vector of float64 that holds one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _vector(context, builder, values[0], types.float64, _DOUBLES)

    return _DOUBLES(types.float64), emit


@_intrinsic
def zeros_for(typing: Any, array: Any) -> Any:
    """Return a vector of an array's type that is zero in every lane."""
    lanes = _Lanes(array.dtype)
    return lanes(array), lambda *_: ir.Constant(lanes.vector, None)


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


@_intrinsic
def sums_of(typing: Any, vectors: Any) -> Any:
    """Return the `sum_of` each of a few vectors. Two at a time share the additions."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, count = cgutils.unpack_tuple(builder, values[0]), vectors.dtype.count
        half = count // 2
        while half:
            halves = ([k for k in range(2 * count) if k // half % 2 == side] for side in (0, 1))
            orders = [ir.Constant(ir.VectorType(_INDEX, count), each) for each in halves]
            pairs = zip(left[::2], [*left[1::2], left[-1]], strict=False)
            left = [builder.fadd(*(builder.shuffle_vector(*pair, each) for each in orders)) for pair in pairs]
            half //= 2
        sums = [builder.extract_element(left[0], _INDEX(k)) for k in range(len(vectors))]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(vectors.dtype.number, len(vectors))(vectors), emit


@_intrinsic
def pair_products(typing: Any, lanes: Any, number: Any) -> Any:
    """Read each int32 as two int16, and return the dot product of each lane's pair with a number's.

    That is one instruction on x86.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors, count = (values[0], _vector(context, builder, values[1], number, lanes)), 2 * lanes.count
        shorts = (builder.bitcast(each, ir.VectorType(ir.IntType(16), count)) for each in vectors)
        products = builder.mul(*(builder.sext(each, ir.VectorType(_INDEX, count)) for each in shorts))
        return builder.add(*(_shuffled(builder, products, list(range(side, count, 2))) for side in (0, 1)))

    return (lanes(lanes, number), emit) if lanes.number == number == types.int32 else None


@_intrinsic
def as_singles(typing: Any, lanes: Any) -> Any:
    """Convert a vector of int32."""
    result = _Lanes(types.float32, lanes.count)
    return result(lanes), lambda context, builder, signature, values: builder.sitofp(values[0], result.vector)


@_intrinsic
def as_doubles(typing: Any, lanes: Any) -> Any:
    """Convert half a vector of float32."""
    return _DOUBLES(_SINGLES), lambda context, builder, _, values: builder.fpext(values[0], _DOUBLES.vector)


def _lane_by_lane(function: Any, count: int, emit: Callable[..., Any]) -> Any:
    """Let a function of so many arguments take vectors. `emit` gets LLVM's builder and those vectors."""

    def result(*kinds: Any) -> _Lanes | None:
        vectors = {kind for kind in kinds if not isinstance(kind, types.Float | types.Integer)}
        return lanes if len(vectors) == 1 and isinstance(lanes := vectors.pop(), _Lanes) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair, signature.return_type) for pair in pairs))

    typers = (lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c))
    type_callable(function)(lambda _: typers[count - 1])
    for first in range(count):  # the first of the arguments that is a vector
        lower_builtin(function, *[types.Number] * first, _Lanes, *[types.Any] * (count - 1 - first))(lower)
    return function


def _new_function(count: int, emit: Callable[..., Any]) -> Any:
    def only_in_kernels(*arguments: Any) -> Any:
        raise TypeError("vectors exist only in compiled code")

    return _lane_by_lane(only_in_kernels, count, emit)


def shuffling(*order: int) -> Any:
    """Make a function that picks lanes from two vectors. The second's are numbered from 8."""
    lanes = ir.Constant(ir.VectorType(_INDEX, WIDTH), [*order, *order[-1:] * (WIDTH - len(order))])
    return _new_function(2, lambda builder, one, other: builder.shuffle_vector(one, other, lanes))


def _log(builder: Any, x: Any) -> Any:
    """Split x into 2ᵏ · m with m near 1, and sum the series of 2 artanh((m − 1) / (m + 1)), good to 1e-13."""
    bits = ir.VectorType(ir.IntType(64), WIDTH)

    def every(value: float, kind: Any = x.type) -> Any:
        return ir.Constant(kind, [value] * WIDTH)

    (root_half,) = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))
    k = builder.ashr(builder.sub(builder.bitcast(x, bits), every(root_half, bits)), every(52, bits))
    m = builder.bitcast(builder.sub(builder.bitcast(x, bits), builder.shl(k, every(52, bits))), x.type)
    s = builder.fdiv(builder.fsub(m, every(1.0)), builder.fadd(m, every(1.0)))
    square, series = builder.fmul(s, s), every(2 / 15)
    for odd in range(13, 0, -2):
        series = _call(builder, "fmuladd", series, square, every(2 / odd))
    exponent = builder.sitofp(builder.trunc(k, ir.VectorType(_INDEX, WIDTH)), x.type)
    return _call(builder, "fmuladd", exponent, every(math.log(2)), builder.fmul(s, series))


def _where_positive(builder: Any, test: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, ir.Constant(test.type, None)), one, other)


def _add(builder: Any, one: Any, other: Any) -> Any:
    return builder.add(one, other) if one.type.element == _INDEX else builder.fadd(one, other)


for _operators, _instruction in (
    ((operator.add, operator.iadd), _add),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv, operator.itruediv), ir.IRBuilder.fdiv),
):
    for _operator in _operators:
        _lane_by_lane(_operator, 2, _instruction)

plus_product = _new_function(3, lambda builder, total, a, b: _call(builder, "fmuladd", a, b, total))
"""total + a · b, fused into one instruction where the processor has one."""
where_positive = _new_function(3, _where_positive)
"""The second argument in the lanes where the first is above 0, and the third in the others."""
maximum = _new_function(2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _new_function(2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
absolute = _new_function(1, lambda builder, a: _call(builder, "fabs", a))
sqrt = _new_function(1, lambda builder, a: _call(builder, "sqrt", a))
log = _new_function(1, _log)
"""The natural logarithm of positive, finite float64."""
