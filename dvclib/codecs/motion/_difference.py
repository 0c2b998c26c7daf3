"""The inner step of every block search, as one vector operation. Numba's own loops do not compile to it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _row_difference(context: Any, first: Any, first_at: Any, second: Any, second_at: Any, length: Any) -> Any:
    """The sum of absolute differences of two runs of a constant `length`, by flat index in contiguous uint8 arrays."""
    if not isinstance(length, types.IntegerLiteral) or not first.dtype == second.dtype == types.uint8:
        return None
    count = length.literal_value
    word = ir.IntType(32)
    samples = ir.VectorType(ir.IntType(8), count)
    wide = ir.VectorType(word, count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def load(argument: int) -> Any:
            """The run in the array that is this argument, from the index that is the next, widened to 32 bits."""
            data = context.make_array(signature.args[argument])(context, builder, values[argument]).data
            place = builder.bitcast(builder.gep(data, [values[argument + 1]]), samples.as_pointer())
            return builder.zext(builder.load(place, align=1), wide)

        def call(name: str, result: Any, *arguments: Any) -> Any:
            """Call the vector form of one of LLVM's own functions."""
            kind = ir.FunctionType(result, [argument.type for argument in arguments])
            function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{count}i32")
            return builder.call(function, arguments)

        differences = builder.sub(load(0), load(2))
        distances = call("llvm.abs", wide, differences, cgutils.false_bit)
        total = call("llvm.vector.reduce.add", word, distances)
        return builder.zext(total, ir.IntType(64))

    return types.int64(first, types.int64, second, types.int64, length), generate


row_difference: Any = intrinsic(prefer_literal=True)(_row_difference)
