"""The processor's bit scans, for kernels. Numba has them only in a private module."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _scan(instruction: str) -> Any:
    """A function of one integer, for kernels, that compiles to this LLVM instruction."""

    def typed(context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            zero_is_undefined = ir.Constant(ir.IntType(1), False)
            return getattr(builder, instruction)(values[0], zero_is_undefined)

        if not isinstance(value, types.Integer):
            return None
        signature = value(value)  # The result has the type of the argument.
        return signature, generate

    return intrinsic(typed)


leading_zeros = _scan("ctlz")
trailing_zeros = _scan("cttz")
