"""The processor's bit scans, for kernels. Numba has them only in a private module."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _scan(instruction: str) -> Any:
    def typed(context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            zero_is_undefined = ir.IntType(1)(0)
            return getattr(builder, instruction)(values[0], zero_is_undefined)

        return (value(value), generate) if isinstance(value, types.Integer) else None

    return intrinsic(typed)


leading_zeros = _scan("ctlz")
trailing_zeros = _scan("cttz")
