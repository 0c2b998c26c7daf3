"""The inner step of every block search, as one vector operation. Numba's own loops do not compile to it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _row_difference(context: Any, first: Any, start: Any, second: Any, other: Any, length: Any) -> Any:
    """The sum of absolute differences of two runs of a constant `length`, by flat index in contiguous uint8 arrays."""
    if not isinstance(length, types.IntegerLiteral) or not first.dtype == second.dtype == types.uint8:
        return None
    count = length.literal_value
    word = ir.IntType(32)
    samples = ir.VectorType(ir.IntType(8), count)
    wide = ir.VectorType(word, count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def load(at: int) -> Any:
            data = context.make_array(signature.args[at])(context, builder, values[at]).data
            place = builder.bitcast(builder.gep(data, [values[at + 1]]), samples.as_pointer())
            return builder.zext(builder.load(place, align=1), wide)

        def call(name: str, result: Any, *arguments: Any) -> Any:
            kind = ir.FunctionType(result, [argument.type for argument in arguments])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{count}i32"), arguments)

        distances = call("llvm.abs", wide, builder.sub(load(0), load(2)), cgutils.false_bit)
        return builder.zext(call("llvm.vector.reduce.add", word, distances), ir.IntType(64))

    return types.int64(first, types.int64, second, types.int64, length), generate


row_difference: Any = intrinsic(prefer_literal=True)(_row_difference)
