"""A register of int16 lanes as one value inside kernels, for the decoders that give each block a lane.

As in `_vector`, the types are generic LLVM vectors, a number may stand for a vector in any operand, and nothing checks
bounds. Vectors have `+ - ^ >>`. Sums wrap around, because saturating ones run at half the speed. An array of vectors is
int16 `(rows, WIDTH)`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from dvclib._jit import has_feature
from dvclib._types import Array
from dvclib.coding._vector import aligned_empty, holds, intrinsic, overload_binary

WIDTH = 32 if has_feature("avx512bw") else 16
"""With vectors of two AVX2 registers each, a trellis spills to memory and max-log takes twice as long."""
ALL_LANES = 2**WIDTH - 1
"""As `negative_lanes` gives them."""

_INT = ir.IntType(32)
_WORDS = ir.VectorType(ir.IntType(16), WIDTH)
_ZEROS = _WORDS(None)


class _Fixed(types.Type):
    pass


@register_model(_Fixed)
class _FixedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Fixed) -> None:
        super().__init__(manager, kind, _WORDS)


_fixed = _Fixed(f"int16x{WIDTH}")
_local = types.CPointer(types.int16)


def empty_rows(*shape: int) -> Array:
    """An array of vectors, none of which straddles two cache lines. Call it outside kernels."""
    return aligned_empty((*shape, WIDTH), np.int16)


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT, WIDTH)(order))


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _fixed:
        return value
    number = context.cast(builder, value, kind, types.int16)
    in_first_lane = builder.insert_element(_ZEROS, number, _INT(0))
    return _shuffled(builder, in_first_lane, _ZEROS, [0] * WIDTH)


def _lanewise(emit: Callable[..., Any], *kinds: Any, result: Any = _fixed) -> Any:
    """What an intrinsic returns for `emit(builder, *operands)`, with numbers widened to vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_widened(context, builder, value, kind) for value, kind in zip(values, signature.args, strict=True)]
        return emit(builder, *operands)

    return result(*kinds), generate


def _binary(emit: Callable[..., Any]) -> Any:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _lanewise(emit, a, b)

    return apply


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        kind = ir.FunctionType(_WORDS, [_WORDS, _WORDS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}i16")
        return builder.call(function, [a, b])

    return emit


def _interleave(start: int) -> Callable[..., Any]:
    order = [start + lane // 2 + WIDTH * (lane % 2) for lane in range(WIDTH)]
    return lambda builder, a, b: _shuffled(builder, a, b, order)


def _is_negative(builder: Any, value: Any) -> Any:
    return builder.icmp_signed("<", value, _ZEROS)


def _negated_where_negative(builder: Any, value: Any, sign: Any) -> Any:
    return builder.select(_is_negative(builder, sign), builder.sub(_ZEROS, value), value)


def _holds_rows(array: Any) -> bool:
    return array == _local or holds(array, types.int16)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    data = values[0] if kind == _local else context.make_array(kind)(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _WORDS.as_pointer()), [values[1]], source_etype=_WORDS)


@intrinsic(prefer_literal=True)
def local_rows(typing: Any, count: Any) -> Any:
    """A constant number of vectors on the stack, for `load` and `store`. Unrolled loops keep them in registers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = cgutils.alloca_once(builder, ir.ArrayType(_WORDS, count.literal_value))
        return builder.bitcast(rows, context.get_value_type(_local))

    return (_local(count), generate) if isinstance(count, types.IntegerLiteral) else None


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """`array.reshape(-1, WIDTH)[row]` of a C-contiguous int16 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=2, typ=_WORDS)

    return (_fixed(array, types.intp), generate) if _holds_rows(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """`array.reshape(-1, WIDTH)[row] = value`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return (types.void(array, types.intp, _fixed), generate) if _holds_rows(array) else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanewise(lambda builder, value: value, number)


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    """`abs(value)`, for values above -2¹⁵."""
    return _lanewise(lambda builder, lanes: _negated_where_negative(builder, lanes, lanes), value)


@intrinsic
def if_equal(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`np.where(a == b, then, otherwise)`."""

    def emit(builder: Any, left: Any, right: Any, *choices: Any) -> Any:
        return builder.select(builder.icmp_signed("==", left, right), *choices)

    return _lanewise(emit, a, b, then, otherwise)


@intrinsic
def negative_lanes(typing: Any, value: Any) -> Any:
    """An integer with bit k set if lane k is negative."""

    def emit(builder: Any, lanes: Any) -> Any:
        bits = builder.bitcast(_is_negative(builder, lanes), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return _lanewise(emit, value, result=types.int64)


maximum = _binary(_llvm("smax"))
minimum = _binary(_llvm("smin"))
flip_sign = _binary(_negated_where_negative)
"""`np.where(b < 0, -a, a)`."""
interleave_low = _binary(_interleave(0))
"""`a[0], b[0], a[1], b[1], ...` up to the middle of the two."""
interleave_high = _binary(_interleave(WIDTH // 2))
"""The same from the middle on."""

overload_binary(operator.add, _fixed, _binary(ir.IRBuilder.add))
overload_binary(operator.sub, _fixed, _binary(ir.IRBuilder.sub))
overload_binary(operator.xor, _fixed, _binary(ir.IRBuilder.xor))
overload_binary(operator.rshift, _fixed, _binary(ir.IRBuilder.ashr))
