"""The transform and the quantiser of H.264 (clause 8.5).

The encoder's side is orthonormal, so that squared errors are known without going back to pixels. The decoder's side
is exact, because intra prediction builds on it.
"""

import numpy as np
from scipy.linalg import hadamard

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import LARGEST_LEVEL, put_block
from dvclib.codecs.h264.writer.syntax import CHROMA_DC, LEFT, LUMA_BLOCKS, LUMA_DC, TOP, Macroblock, context, span

_ZIGZAG = np.array([0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15])

# The inverse transform along one axis, and from it the 16 basis pictures in zig-zag order.
_CORE = np.array([[1, 1, 1, 1], [1, 0.5, -0.5, -1], [1, -1, -1, 1], [0.5, -1, 1, -0.5]])
_BASIS = np.kron(_CORE, _CORE)[_ZIGZAG]
_NORMS = np.linalg.norm(_BASIS, axis=1)
_FORWARD = np.ascontiguousarray(_BASIS.T / _NORMS)

# The decoder's factor for each QP and coefficient. It depends on how many of the two frequencies are odd (0 to 2),
# and doubles every six QPs.
_NORM_ADJUST = np.array([[10, 13, 16], [11, 14, 18], [13, 16, 20], [14, 18, 23], [16, 20, 25], [18, 23, 29]])
_ODD_FREQUENCIES = (_ZIGZAG % 2) + (_ZIGZAG // 4 % 2)
_SCALES = np.array([_NORM_ADJUST[qp % 6, _ODD_FREQUENCIES] << (qp // 6) for qp in range(52)])
_STEPS = _SCALES * _NORMS / 64  # the quantiser's steps, for orthonormal coefficients
_ROUNDING = 0.45  # of a step: a little under a half, since smaller levels cost fewer bits

COARSEST_QP = 51
WEIGHT_AT_QP_12 = 0.85  # of a bit against squared error (Wiegand et al., 2003). It doubles every three QPs.

# The chroma's QP for each one of the luma (Table 8-15).
CHROMA_QP = np.r_[:30, 29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36, 36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39]

# The second transform: the sign of each 4x4 block's DC in each coefficient of its DC block.
_LUMA_SIGNS = np.sign(_BASIS)[:, TOP[:LUMA_BLOCKS] + LEFT[:LUMA_BLOCKS] // 4]
_CHROMA_SIGNS = np.tile(hadamard(4), (4, 2))
_SIGNS = np.hstack([_LUMA_SIGNS, _CHROMA_SIGNS]).astype(int)
_FIRST_V_BLOCK = 20


@inline
def _qp(mb: Macroblock, block: int) -> int:
    return mb.qp if block < LUMA_BLOCKS or block == LUMA_DC else mb.chroma_qp


@inline
def _dc_block(block: int) -> int:
    """The block that gathers this one's DC."""
    if block < LUMA_BLOCKS:
        return LUMA_DC
    return CHROMA_DC if block < _FIRST_V_BLOCK else CHROMA_DC + 1


@inline
def _step(qp: int, block: int, place: int) -> float:
    """All the coefficients of a DC block have the step of a DC."""
    return _STEPS[qp, place if block < LUMA_DC else 0]


@kernel
def transform(source: Array, mb: Macroblock, block: int, coefficients: Array) -> None:
    """Transform a block's prediction error into `coefficients[block]`. A DC block must follow those it gathers."""
    for k in range(16):
        coefficients[block, k] = 0.0
    if block < LUMA_DC:
        for pixel in range(16):
            y = TOP[block] + pixel // 4
            x = LEFT[block] + pixel % 4
            error = float(source[y, x]) - float(mb.pixels[y, x])
            for k in range(16):
                coefficients[block, k] += error * _FORWARD[pixel, k]
    else:
        _, count = span(mb, block)
        for part in range(LUMA_DC):
            if _dc_block(part) == block:
                for k in range(count):
                    coefficients[block, k] += coefficients[part, 0] * _SIGNS[k, part] / np.sqrt(count)


@kernel
def dequantise(mb: Macroblock, block: int, coefficients: Array) -> None:
    """Put what a block's levels stand for into `coefficients[block]`."""
    qp = _qp(mb, block)
    for k in range(16):
        coefficients[block, k] = mb.levels[block, k] * _step(qp, block, k)


@kernel
def quantise(coefficients: Array, mb: Macroblock, left: Macroblock, block: int, count_only: Array) -> float:
    """Choose a block's levels, and return their squared error plus weight times bits.

    Each level starts as the nearest one. From the last to the first, it is lowered by one if the bits saved pay for it.
    `count_only` is an empty array, with which `put_block` counts bits and writes none.
    """
    first, stop = span(mb, block)
    levels = mb.levels[block, first:stop]
    qp = _qp(mb, block)
    energy = 0.0
    error = 0.0
    for k in range(len(levels)):
        step = _step(qp, block, first + k)
        value = coefficients[block, first + k]
        magnitude = min(int(abs(value) / step + _ROUNDING), LARGEST_LEVEL)
        levels[k] = magnitude if value > 0 else -magnitude
        energy += value**2
        error += (value - levels[k] * step) ** 2

    predicted_count = context(mb, left, block)
    count = 0
    start = len(count_only)  # not the literal 0, for which numba would compile `put_block` again
    bits = put_block(count_only, start, levels, predicted_count)
    for k in range(len(levels) - 1, -1, -1):
        level = levels[k]
        if level:
            step = _step(qp, block, first + k)
            levels[k] = level - 1 if level > 0 else level + 1
            value = coefficients[block, first + k]
            added_error = (value - levels[k] * step) ** 2 - (value - level * step) ** 2
            lowered_bits = put_block(count_only, start, levels, predicted_count)
            if added_error < mb.weight * (bits - lowered_bits):
                error += added_error
                bits = lowered_bits
            else:
                levels[k] = level
            if levels[k]:
                count += 1
    mb.counts[block] = count
    mb.errors[block] = error
    mb.energies[block] = energy
    return error + mb.weight * bits


@kernel
def reconstruct(mb: Macroblock, block: int, work: Array) -> None:
    """Add a block's residual to its prediction, as the decoder will. `work` is room for 16 integers."""
    qp = _qp(mb, block)
    for k in range(16):
        work[_ZIGZAG[k]] = mb.levels[block, k] * _SCALES[qp, k]
    first, _ = span(mb, block)
    if first > 0:  # the DC was sent in a DC block
        dc_block = _dc_block(block)
        _, count = span(mb, dc_block)
        dc = 0
        for k in range(count):
            dc += mb.levels[dc_block, k] * _SIGNS[k, block] * _SCALES[qp, 0]
        work[0] = (dc + 2) >> 2 if block < LUMA_BLOCKS else dc >> 1
    for row in range(4):
        _inverse_transform(work, 4 * row, 1)
    for column in range(4):
        _inverse_transform(work, column, 4)
    for pixel in range(16):
        y = TOP[block] + pixel // 4
        x = LEFT[block] + pixel % 4
        residual = (work[pixel] + 32) >> 6
        mb.pixels[y, x] = min(max(mb.pixels[y, x] + residual, 0), 255)


@inline
def _inverse_transform(values: Array, start: int, stride: int) -> None:
    """The butterfly of one row or column, in place, with the letters of clause 8.5.12.2."""
    d0 = values[start]
    d1 = values[start + stride]
    d2 = values[start + 2 * stride]
    d3 = values[start + 3 * stride]
    e0 = d0 + d2
    e1 = d0 - d2
    e2 = (d1 >> 1) - d3
    e3 = d1 + (d3 >> 1)
    values[start] = e0 + e3
    values[start + stride] = e1 + e2
    values[start + 2 * stride] = e1 - e2
    values[start + 3 * stride] = e0 - e3
