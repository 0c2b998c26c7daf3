"""Sixteen float32 lanes as one value inside kernels.

Only generic LLVM vector types are used, so the same code becomes one AVX-512 register, two of AVX2 or four of NEON.
Vectors have `+ - * /`, unary minus and `abs`; the comparisons give a mask for `select`. A number may stand for a
vector in any arithmetic operand. Nothing checks bounds, and no lane may be NaN.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from dvclib._types import Array

LANES = 16
Vector = Any
"""For annotations: a vector exists only in compiled code."""

intrinsic: Any = extending.intrinsic  # Its own annotation counts the typing context among a caller's arguments.

_CACHE_LINE = 64  # bytes
_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)


class _Lanes(types.Type):
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _FLOATS if kind.bits == 32 else ir.VectorType(ir.IntType(1), LANES))


_vector = _Lanes("float32x16", 32)
_mask = _Lanes("boolx16", 1)


def aligned_empty(shape: tuple[int, ...], dtype: type[np.generic]) -> Array:
    """An array that starts on a cache line, so that no vector straddles two. Call it outside kernels."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.empty(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, spare, offset=-spare.ctypes.data % _CACHE_LINE)


def aligned_zeros(*shape: int) -> Array:
    """Float32 zeros that start on a cache line."""
    array = aligned_empty(shape, np.float32)
    array.fill(0)
    return array


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _permuted(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    result = values[0].type(ir.Undefined)
    for lane, source in enumerate(cgutils.unpack_tuple(builder, values[1])):
        result = builder.insert_element(result, builder.extract_element(values[0], source), _INT(lane))
    return result


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Lanes):
        return value
    number = context.cast(builder, value, kind, types.float32)
    in_first_lane = builder.insert_element(_FLOATS(ir.Undefined), number, _INT(0))
    return _shuffled(builder, in_first_lane, [0] * LANES)


def _lanewise(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """What an intrinsic returns for `emit(builder, *operands)`, with numbers widened to vectors."""
    if not all(isinstance(kind, _Lanes | types.Number) for kind in kinds):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_widened(context, builder, value, kind) for value, kind in zip(values, signature.args, strict=True)]
        return emit(builder, *operands)

    return result(*kinds), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v16f32")
        return builder.call(function, operands)

    return emit


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)  # One instruction on x86, unlike llvm.maxnum.


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _folded(builder: Any, value: Any, combine: Callable[..., Any]) -> Any:
    """A fixed tree, so that a sum rounds alike on every processor."""
    for half in (8, 4, 2, 1):
        low = _shuffled(builder, value, list(range(half)))
        high = _shuffled(builder, value, list(range(half, 2 * half)))
        value = combine(builder, low, high)
    return builder.extract_element(value, _INT(0))


def holds(array: Any, number: Any) -> bool:
    """Whether this is the type of a C-contiguous array of such numbers."""
    return isinstance(array, types.Array) and array.dtype == number and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """`array.flat[offset : offset + 16]` of a C-contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_FLOATS)

    return (_vector(array, types.intp), generate) if holds(array, types.float32) else None


@intrinsic
def take(typing: Any, array: Any, places: Any, offset: Any) -> Any:
    """`array[places.flat[offset : offset + 16]]`, for C-contiguous uint32 places."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = context.make_array(signature.args[0])(context, builder, values[0]).data
        indices = context.make_array(signature.args[1])(context, builder, values[1]).data
        first = builder.gep(indices, [values[2]])
        result = _FLOATS(ir.Undefined)
        for lane in range(LANES):
            index = builder.load(builder.gep(first, [_INT(lane)]))
            place = builder.zext(index, values[2].type)
            number = builder.load(builder.gep(numbers, [place]))
            result = builder.insert_element(result, number, _INT(lane))
        return result

    fits = holds(array, types.float32) and holds(places, types.uint32)
    return (_vector(array, places, types.intp), generate) if fits else None


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """`array.flat[offset : offset + 16] = value`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, types.intp, _vector), generate) if holds(array, types.float32) else None


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanewise(_vector, lambda builder, value: value, number)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, fused where the processor can."""
    return _lanewise(_vector, _llvm("fmuladd"), a, b, c)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(_vector, _larger, a, b)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(_vector, _smaller, a, b)


@intrinsic
def unsigned_maximum(typing: Any, a: Any, b: Any) -> Any:
    """The maximum of the bit patterns: that of positive numbers, except that -0.0 beats them all."""

    def emit(builder: Any, *operands: Any) -> Any:
        first, second = (builder.bitcast(operand, _INTS) for operand in operands)
        larger = builder.select(builder.icmp_unsigned(">", first, second), first, second)
        return builder.bitcast(larger, _FLOATS)

    return _lanewise(_vector, emit, a, b)


@intrinsic
def signbit(typing: Any, value: Any) -> Any:
    """`np.signbit(value)`. AVX2 selects by this bit, so the mask costs no comparison."""

    def emit(builder: Any, lanes: Any) -> Any:
        return builder.icmp_signed("<", builder.bitcast(lanes, _INTS), _INTS(None))

    return _lanewise(_mask, emit, value)


@intrinsic
def select(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """`np.where(mask, a, b)`."""
    return _lanewise(_vector, ir.IRBuilder.select, mask, a, b) if mask == _mask else None


@intrinsic
def horizontal_sum(typing: Any, value: Any) -> Any:
    return _lanewise(types.float32, lambda builder, lanes: _folded(builder, lanes, ir.IRBuilder.fadd), value)


@intrinsic
def horizontal_max(typing: Any, value: Any) -> Any:
    return _lanewise(types.float32, lambda builder, lanes: _folded(builder, lanes, _larger), value)


@intrinsic
def permute(typing: Any, value: Any, order: Any) -> Any:
    """`value[order]` for a tuple of 16 lane numbers. Make it a global constant: LLVM then emits one shuffle."""
    return _vector(_vector, types.UniTuple(types.intp, LANES)), _permuted


@intrinsic
def pack(typing: Any, mask: Any) -> Any:
    """A mask as a uint16, with lane k in bit k."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.IntType(LANES))

    return types.uint16(_mask), generate


@intrinsic
def unpack(typing: Any, bits: Any) -> Any:
    """The mask that `pack` turns into these bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(_mask))

    return _mask(types.uint16), generate


@intrinsic
def shuffle(typing: Any, a: Any, b: Any, order: Any) -> Any:
    """`np.concatenate([a, b])[order]`, for a constant `order` as in `permute`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _FLOATS(ir.Undefined)
        for lane, source in enumerate(cgutils.unpack_tuple(builder, values[2])):
            half = builder.select(builder.icmp_signed("<", source, source.type(LANES)), values[0], values[1])
            number = builder.extract_element(half, builder.and_(source, source.type(LANES - 1)))
            result = builder.insert_element(result, number, _INT(lane))
        return result

    return _vector(_vector, _vector, types.UniTuple(types.intp, LANES)), generate


def _define(operations: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba these binary operators, for the case that an operand is a vector."""

    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _lanewise(result, emit, a, b)

    for operation in operations:
        overload_binary(operation, _vector, apply)


def overload_binary(operation: Any, kind: Any, apply: Any) -> None:
    """Compile the operator to the intrinsic `apply` wherever an operand has the type `kind`.

    Numba's `overload` would compile a function of its own for each operator and pair of types.
    """

    def signature_of(typing: Any, operands: tuple[Any, ...]) -> Any:
        return typing.resolve_function_type(typing.resolve_value_type(apply), operands, {})

    @extending.type_callable(operation)
    def infer(typing: Any) -> Any:
        return lambda a, b: signature_of(typing, (a, b)) if kind in (a, b) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = context.typing_context.resolve_value_type(apply)
        return context.get_function(function, signature)(builder, values)

    for operands in ((kind, kind), (kind, types.Number), (types.Number, kind)):
        extending.lower_builtin(operation, *operands)(generate)


@intrinsic
def _magnitude(typing: Any, value: Any) -> Any:
    return _lanewise(_vector, _llvm("fabs"), value)


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


_define([operator.add, operator.iadd], _vector, ir.IRBuilder.fadd)
_define([operator.sub, operator.isub], _vector, ir.IRBuilder.fsub)
_define([operator.mul, operator.imul], _vector, ir.IRBuilder.fmul)
_define([operator.truediv, operator.itruediv], _vector, ir.IRBuilder.fdiv)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define([getattr(operator, _name)], _mask, _compare(_sign))
overload(abs)(lambda a: (lambda a: _magnitude(a)) if a == _vector else None)
overload(operator.neg)(lambda a: (lambda a: -0.0 - a) if a == _vector else None)
