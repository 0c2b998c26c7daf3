"""The inner step of every block search, as one vector operation. Numba's own loops do not compile to it.

Samples are addressed by their flat index in contiguous uint8 arrays. Widths and numbers of rows must be constants.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(32)


def _load_rows(builder: Any, first: Any, stride: Any, width: int, rows: int) -> Any:
    """A power of two of rows, end to end in one vector."""
    if rows == 1:
        row = ir.VectorType(ir.IntType(8), width)
        return builder.load(builder.bitcast(first, row.as_pointer()), align=1)
    middle = builder.gep(first, [builder.mul(stride, stride.type(rows // 2))])
    upper = _load_rows(builder, first, stride, width, rows // 2)
    lower = _load_rows(builder, middle, stride, width, rows // 2)
    count = width * rows
    return builder.shuffle_vector(upper, lower, ir.Constant(ir.VectorType(_WORD, count), list(range(count))))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call the vector form of one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{arguments[0].type.count}i32")
    return builder.call(function, arguments)


def _absolute(builder: Any, differences: Any) -> Any:
    return _call(builder, "llvm.abs", differences.type, differences, cgutils.false_bit)


def _square(builder: Any, differences: Any) -> Any:
    return builder.mul(differences, differences)


def _sum_over_block(measure: Callable[[Any, Any], Any]) -> Any:
    """A function for kernels that adds up this measure of the differences between two blocks."""

    def typed(
        context: Any,
        first: Any,
        first_at: Any,
        first_stride: Any,
        second: Any,
        second_at: Any,
        second_stride: Any,
        width: Any,
        rows: Any,
    ) -> Any:
        constant = isinstance(width, types.IntegerLiteral) and isinstance(rows, types.IntegerLiteral)
        if not constant or not first.dtype == second.dtype == types.uint8:
            return None

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def load(argument: int) -> Any:
                """The block in the array that is this argument. Its index and its stride are the next two."""
                array, index, stride = values[argument : argument + 3]
                data = context.make_array(signature.args[argument])(context, builder, array).data
                block = _load_rows(builder, builder.gep(data, [index]), stride, width.literal_value, rows.literal_value)
                return builder.zext(block, ir.VectorType(_WORD, block.type.count))

            differences = builder.sub(load(0), load(3))
            total = _call(builder, "llvm.vector.reduce.add", _WORD, measure(builder, differences))
            return builder.zext(total, ir.IntType(64))

        integer = types.int64
        return integer(first, integer, integer, second, integer, integer, width, rows), generate

    return intrinsic(prefer_literal=True)(typed)


block_difference = _sum_over_block(_absolute)
block_squared_error = _sum_over_block(_square)


def _load_run(context: Any, samples: Any, index: Any) -> Any:
    """Four samples as one word, wherever they start."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load(builder.bitcast(builder.gep(data, [values[1]]), _WORD.as_pointer()), align=1)

    return (types.uint32(samples, types.int64), generate) if samples.dtype == types.uint8 else None


load_run: Any = intrinsic(_load_run)
