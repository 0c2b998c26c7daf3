"""What motion compensation needs of a plane: a border, and its samples in the float32 vectors of `coding._vector`.

Float32 holds whole numbers up to 2²⁴ exactly, so a codec's integer arithmetic can run in those vectors. A row of a
block is then a few instructions, where LLVM would leave so short a loop scalar. Nothing checks bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES, _shuffled, _vector, intrinsic

_INTS = ir.VectorType(ir.IntType(32), LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer())


@intrinsic
def load_samples(typing: Any, array: Any, offset: Any) -> Any:
    """`array.flat[offset : offset + 16]` of a C-contiguous array of integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.IntType(array.dtype.bitwidth), LANES)
        samples = builder.load(_address(context, builder, signature, values, kind), align=1, typ=kind)
        return builder.sitofp(samples, _FLOATS) if array.dtype.signed else builder.uitofp(samples, _FLOATS)

    fits = isinstance(array.dtype, types.Integer) and array.layout == "C"
    return (_vector(array, types.intp), generate) if fits else None


@intrinsic
def store_samples(typing: Any, array: Any, offset: Any, value: Any, count: Any) -> Any:
    """The first 16 or 8 lanes into `array.flat[offset:]` of C-contiguous uint8. Fractions are cut off."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        samples = builder.trunc(builder.fptosi(values[2], _INTS), ir.VectorType(ir.IntType(8), LANES))
        with builder.if_else(builder.icmp_signed("==", values[3], values[3].type(LANES))) as branches:
            for branch, lanes in zip(branches, (LANES, LANES // 2), strict=True):
                with branch:
                    part = _shuffled(builder, samples, list(range(lanes)))
                    builder.store(part, _address(context, builder, signature, values, part.type), align=1)

    fits = array.dtype == types.uint8 and array.layout == "C"
    return (types.void(array, types.intp, _vector, types.intp), generate) if fits else None


@intrinsic
def truncated(typing: Any, value: Any) -> Any:
    """Without the fractions."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sitofp(builder.fptosi(values[0], _INTS), _FLOATS)

    return _vector(_vector), generate


def with_border(plane: Array, border: int) -> Array:
    """`np.pad(plane, border, "edge")` as uint8, in a fraction of the time."""
    height, width = plane.shape
    padded = np.empty((height + 2 * border, width + 2 * border), np.uint8)
    padded[border:-border, border:-border] = plane
    _repeat_edge(padded, border)
    return padded


@kernel
def _repeat_edge(padded: Array, border: int) -> None:
    height, width = padded.shape
    for y in range(border, height - border):
        line = padded[y]
        first = line[border]
        last = line[width - border - 1]
        for x in range(border):
            line[x] = first
        for x in range(border):
            line[np.uint64(width - border + x)] = last
    for y in range(border):
        for x in range(width):
            padded[y, x] = padded[border, x]
        for x in range(width):
            padded[height - 1 - y, x] = padded[height - 1 - border, x]
