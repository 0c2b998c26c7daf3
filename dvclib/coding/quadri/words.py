"""Log-probabilities in 16-bit fixed point, as one value inside kernels: a row of sixteen, or two rows joined.

Max-log-MAP only adds and compares, so whole numbers serve as well as floats, and fill half as many registers. `+` and
`-` saturate. A number may stand for a vector as the second operand. As in `_vector`, nothing checks bounds.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from dvclib.coding._vector import LANES, _mask, _shuffled, _vector, intrinsic, overload_binary

UNIT = 64
"""The whole number that stands for a log-probability of 1."""
IMPOSSIBLE = -(2**15)
"""Stands for log 0."""
WHOLE = 2**14
"""The factor 1 of `scaled`."""

_INT = ir.IntType(32)
_WORD = ir.IntType(16)
_ROW = ir.VectorType(_WORD, LANES)
_TWO_ROWS = ir.VectorType(_WORD, 2 * LANES)
_QUAD = ir.IntType(64)  # four words
_WIDE = ir.VectorType(_INT, LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _Words(types.Type):
    def __init__(self, lanes: int) -> None:
        super().__init__(f"int16x{lanes}")
        self.lanes = lanes


@register_model(_Words)
class _WordsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Words) -> None:
        super().__init__(manager, kind, ir.VectorType(_WORD, kind.lanes))


_row = _Words(LANES)
_two_rows = _Words(2 * LANES)


def _repeated(builder: Any, number: Any, count: int) -> Any:
    lanes = builder.insert_element(ir.VectorType(number.type, count)(ir.Undefined), number, _INT(0))
    return _shuffled(builder, lanes, [0] * count)


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{operands[0].type.count}i16")
    return builder.call(function, operands)


def _binary(emit: Callable[..., Any], result: Any = None) -> Any:
    """An intrinsic for `emit(builder, a, b)`, with a number `b` widened to a vector. By default it gives a's type."""

    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first, second = values
            if b != a:
                second = _repeated(builder, context.cast(builder, second, b, types.int16), a.lanes)
            return emit(builder, first, second)

        return ((result or a)(a, b), generate) if isinstance(a, _Words) else None

    return apply


def _lanewise(name: str) -> Any:
    return _binary(lambda builder, a, b: _call(builder, name, a.type, a, b))


def _scale(builder: Any, value: Any, factor: Any) -> Any:
    # The high half of a product is one instruction. It divides by 2¹⁶, which is 4 times `WHOLE`.
    lanes = value.type.count
    wide = ir.VectorType(_INT, lanes)
    times_four = builder.shl(value, value.type([2] * lanes))
    product = builder.mul(builder.zext(times_four, wide), builder.zext(factor, wide))
    return builder.trunc(builder.lshr(product, wide([16] * lanes)), value.type)


maximum = _lanewise("smax")
minimum = _lanewise("smin")
equal = _binary(lambda builder, a, b: builder.icmp_signed("==", a, b), _mask)
"""For single rows."""
scaled = _binary(_scale)
"""`value * factor // WHOLE`, for values from 0 to below `WHOLE` and factors up to it."""
overload_binary(operator.add, _two_rows, _lanewise("sadd.sat"))
overload_binary(operator.sub, _two_rows, _lanewise("ssub.sat"))


def _access(array: Any, signature: Any, kind: Any, emit: Callable[..., Any]) -> Any:
    """What an intrinsic returns for `emit(builder, pointer to kind, *further values)`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return emit(builder, builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer()), *values[2:])

    return (signature, generate) if array.dtype == types.int16 and array.layout == "C" else None


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The row `array.flat[offset : offset + 16]` of a C-contiguous int16 array."""
    return _access(array, _row(array, types.intp), _ROW, lambda builder, at: builder.load(at, align=2, typ=_ROW))


@intrinsic
def load_quad(typing: Any, array: Any, offset: Any) -> Any:
    """`np.tile(array.flat[offset : offset + 4], 8)`, which costs a load and no shuffle."""

    def emit(builder: Any, at: Any) -> Any:
        return builder.bitcast(_repeated(builder, builder.load(at, align=2, typ=_QUAD), LANES // 2), _TWO_ROWS)

    return _access(array, _two_rows(array, types.intp), _QUAD, emit)


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """`array.flat[offset : offset + len(value)] = value`."""

    def emit(builder: Any, at: Any, words: Any) -> None:
        builder.store(words, at, align=2)

    return _access(array, types.void(array, types.intp, value), ir.VectorType(_WORD, value.lanes), emit)


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start to bring `array.flat[offset]` into the cache."""

    def emit(builder: Any, at: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [at.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [at, _INT(0), _INT(3), _INT(1)])  # For reading, into every level, as data.

    return _access(array, types.void(array, types.intp), _ROW, emit)


@intrinsic
def join(typing: Any, first: Any, second: Any) -> Any:
    """`np.concatenate([first, second])` of two rows."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, ir.VectorType(_INT, 2 * LANES)(list(range(2 * LANES))))

    return _two_rows(_row, _row), generate


@intrinsic
def split(typing: Any, value: Any) -> Any:
    """The two rows that were joined."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [_shuffled(builder, values[0], list(range(start, start + LANES))) for start in (0, LANES)]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(_row, 2)(_two_rows), generate


def permutation(order: Iterable[int]) -> Any:
    """The function `value[order]` for kernels."""
    lanes = [int(lane) for lane in order]

    @intrinsic
    def permute(typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _shuffled(builder, values[0], lanes)

        return (value(value), generate) if value == _Words(len(lanes)) else None

    return permute


@intrinsic
def horizontal_max(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.smax", _WORD, *values)

    return types.int16(_row), generate


@intrinsic
def from_floats(typing: Any, value: Any) -> Any:
    """Cuts off the fractions. The values must fit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.trunc(builder.fptosi(values[0], _WIDE), _ROW)

    return _row(_vector), generate


@intrinsic
def to_floats(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sitofp(values[0], _FLOATS)

    return _vector(_row), generate
