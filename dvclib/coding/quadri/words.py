"""Sixteen log-probabilities in 16-bit fixed point, as one value inside kernels.

Max-log-MAP only adds and compares, so whole numbers serve as well as floats, and fill half as many registers. `+` and
`-` saturate. A number may stand for a vector in any operand. As in `_vector`, nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from dvclib.coding._vector import LANES, _mask, _permuted, _shuffled, _vector, intrinsic, overload_binary

UNIT = 64
"""The whole number that stands for a log-probability of 1."""
IMPOSSIBLE = -(2**15)
"""Stands for log 0."""
WHOLE = 2**14
"""The factor 1 of `scaled`."""

_INT = ir.IntType(32)
_WORD = ir.IntType(16)
_WORDS = ir.VectorType(_WORD, LANES)
_WIDE = ir.VectorType(_INT, LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _Words(types.Type):
    pass


@register_model(_Words)
class _WordsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Words) -> None:
        super().__init__(manager, kind, _WORDS)


_words = _Words("int16x16")


def _repeated(builder: Any, number: Any, count: int) -> Any:
    lanes = builder.insert_element(ir.VectorType(number.type, count)(ir.Undefined), number, _INT(0))
    return _shuffled(builder, lanes, [0] * count)


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v16i16")
    return builder.call(function, operands)


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _words:
        return value
    return _repeated(builder, context.cast(builder, value, kind, types.int16), LANES)


def _binary(emit: Callable[..., Any], result: Any = _words) -> Any:
    """An intrinsic for `emit(builder, a, b)`, with numbers widened to vectors."""

    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = _widened(context, builder, values[0], signature.args[0])
            second = _widened(context, builder, values[1], signature.args[1])
            return emit(builder, first, second)

        return result(a, b), generate

    return apply


def _scale(builder: Any, value: Any, factor: Any) -> Any:
    # The high half of a product is one instruction. It divides by 2¹⁶, which is 4 times `WHOLE`.
    times_four = builder.shl(value, _WORDS([2] * LANES))
    product = builder.mul(builder.zext(times_four, _WIDE), builder.zext(factor, _WIDE))
    return builder.trunc(builder.lshr(product, _WIDE([16] * LANES)), _WORDS)


maximum = _binary(lambda builder, a, b: _call(builder, "smax", _WORDS, a, b))
minimum = _binary(lambda builder, a, b: _call(builder, "smin", _WORDS, a, b))
equal = _binary(lambda builder, a, b: builder.icmp_signed("==", a, b), _mask)
scaled = _binary(_scale)
"""`value * factor // WHOLE`, for values from 0 to below `WHOLE` and factors up to it."""
_sum = _binary(lambda builder, a, b: _call(builder, "sadd.sat", _WORDS, a, b))
_difference = _binary(lambda builder, a, b: _call(builder, "ssub.sat", _WORDS, a, b))
overload_binary(operator.add, _words, _sum)
overload_binary(operator.sub, _words, _difference)


def _access(array: Any, signature: Any, kind: Any, emit: Callable[..., Any]) -> Any:
    """What an intrinsic returns for `emit(builder, pointer to kind, *further values)`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return emit(builder, builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer()), *values[2:])

    return (signature, generate) if array.dtype == types.int16 and array.layout == "C" else None


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """`array.flat[offset : offset + 16]` of a C-contiguous int16 array."""
    return _access(array, _words(array, types.intp), _WORDS, lambda builder, at: builder.load(at, align=2, typ=_WORDS))


@intrinsic
def load_pair(typing: Any, array: Any, offset: Any) -> Any:
    """`np.tile(array.flat[offset : offset + 2], 8)`, which costs a load and no shuffle."""

    def emit(builder: Any, at: Any) -> Any:
        return builder.bitcast(_repeated(builder, builder.load(at, align=2, typ=_INT), LANES // 2), _WORDS)

    return _access(array, _words(array, types.intp), _INT, emit)


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """`array.flat[offset : offset + 16] = value`."""

    def emit(builder: Any, at: Any, words: Any) -> None:
        builder.store(words, at, align=2)

    return _access(array, types.void(array, types.intp, _words), _WORDS, emit)


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start to bring `array.flat[offset]` into the cache."""

    def emit(builder: Any, at: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [at.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [at, _INT(0), _INT(3), _INT(1)])  # For reading, into every level, as data.

    return _access(array, types.void(array, types.intp), _WORDS, emit)


@intrinsic
def permute(typing: Any, value: Any, order: Any) -> Any:
    """`value[order]` for a global constant tuple of 16 lane numbers."""
    return _words(_words, types.UniTuple(types.intp, LANES)), _permuted


@intrinsic
def horizontal_max(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.smax", _WORD, *values)

    return types.int16(_words), generate


@intrinsic
def from_floats(typing: Any, value: Any) -> Any:
    """Cuts off the fractions. The values must fit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.trunc(builder.fptosi(values[0], _WIDE), _WORDS)

    return _words(_vector), generate


@intrinsic
def to_floats(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sitofp(values[0], _FLOATS)

    return _vector(_words), generate
