"""The transform and the quantiser of H.264 (clause 8.5).

The encoder's side is orthonormal, so that squared errors are known without going back to pixels. The decoder's side
is exact, because intra prediction builds on it.
"""

import numpy as np
from scipy.linalg import hadamard

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import LARGEST_LEVEL, put_block
from dvclib.codecs.h264.writer.syntax import CHROMA_DC, LEFT, LUMA_DC, TOP, Macroblock, context, span

_SCAN = np.array([0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15])
_CORE = np.array([[1, 1, 1, 1], [1, 0.5, -0.5, -1], [1, -1, -1, 1], [0.5, -1, 1, -0.5]])
_BASIS = np.kron(_CORE, _CORE)[_SCAN]
_NORMS = np.linalg.norm(_BASIS, axis=1)
_FORWARD = np.ascontiguousarray(_BASIS.T / _NORMS)
_SCALE_CLASSES = np.array([[10, 13, 16], [11, 14, 18], [13, 16, 20], [14, 18, 23], [16, 20, 25], [18, 23, 29]])
_SCALES = np.array([_SCALE_CLASSES[qp % 6, _SCAN % 2 + _SCAN // 4 % 2] << (qp // 6) for qp in range(52)])
_STEPS = _SCALES * _NORMS / 64
CHROMA_QP = np.r_[:30, 29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36, 36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39]

# The second transform: the sign of each 4x4 block's DC in each coefficient of its DC block.
_SIGNS = np.hstack([np.sign(_BASIS)[:, TOP[:16] + LEFT[:16] // 4], np.tile(hadamard(4), (4, 2))]).astype(int)


@inline
def _qp(mb: Macroblock, block: int) -> int:
    return mb.qp if block < 16 or block == LUMA_DC else mb.chroma_qp


@inline
def _dc_block(block: int) -> int:
    return LUMA_DC if block < 16 else CHROMA_DC + (block >= 20)


@kernel
def transform(source: Array, mb: Macroblock, block: int, spectrum: Array) -> None:
    """Put the coefficients of a block's prediction error into `spectrum[block]`. A DC block needs its blocks' first."""
    for k in range(16):
        spectrum[block, k] = 0.0
    if block < LUMA_DC:
        for pixel in range(16):
            y = TOP[block] + pixel // 4
            x = LEFT[block] + pixel % 4
            error = float(source[y, x]) - float(mb.pixels[y, x])
            for k in range(16):
                spectrum[block, k] += error * _FORWARD[pixel, k]
    else:
        count = span(mb, block)[1]
        for part in range(LUMA_DC):
            for k in range(count * (_dc_block(part) == block)):
                spectrum[block, k] += spectrum[part, 0] * _SIGNS[k, part] / np.sqrt(count)


@kernel
def quantise(spectrum: Array, mb: Macroblock, left: Macroblock, block: int, nowhere: Array) -> float:
    """Choose a block's levels, and return their squared error plus the worth of their bits.

    Each level starts as the nearest one. From the last to the first, it is lowered by one if the bits saved pay for it.
    """
    first, stop = span(mb, block)
    levels = mb.levels[block, first:stop]
    values = spectrum[block, first:stop]
    qp = _qp(mb, block)
    energy = error = 0.0
    for k in range(len(levels)):
        step = _STEPS[qp, (first + k) * (block < LUMA_DC)]
        size = min(int(abs(values[k]) / step + 0.45), LARGEST_LEVEL)
        levels[k] = size if values[k] > 0 else -size
        energy = energy + values[k] ** 2
        error = error + (values[k] - levels[k] * step) ** 2
    expected = context(mb, left, block)
    count = 0
    start = len(nowhere)
    bits = put_block(nowhere, start, levels, expected)
    for k in range(len(levels) - 1, -1, -1):
        level = levels[k]
        if level:
            step = _STEPS[qp, (first + k) * (block < LUMA_DC)]
            levels[k] = level - 1 if level > 0 else level + 1
            harm = (values[k] - levels[k] * step) ** 2 - (values[k] - level * step) ** 2
            fewer = put_block(nowhere, start, levels, expected)
            if harm < mb.weight * (bits - fewer):
                error = error + harm
                bits = fewer
            else:
                levels[k] = level
            count += levels[k] != 0
    mb.counts[block] = count
    mb.errors[block] = error
    mb.energies[block] = energy
    return error + mb.weight * bits


@kernel
def reconstruct(mb: Macroblock, block: int, work: Array) -> None:
    """Add a block's residual to its prediction, as the decoder will. `work` is room for 16 integers."""
    qp = _qp(mb, block)
    for k in range(16):
        work[_SCAN[k]] = mb.levels[block, k] * _SCALES[qp, k]
    if span(mb, block)[0]:
        dc = 0
        for k in range(span(mb, _dc_block(block))[1]):
            dc += mb.levels[_dc_block(block), k] * _SIGNS[k, block] * _SCALES[qp, 0]
        work[0] = (dc + 2) >> 2 if block < 16 else dc >> 1
    for line in range(8):  # the rows, then the columns
        at, by = (4 * line, 1) if line < 4 else (line - 4, 4)
        a = work[at]
        b = work[at + by]
        c = work[at + 2 * by]
        d = work[at + 3 * by]
        outer = b + (d >> 1)
        inner = (b >> 1) - d
        work[at] = a + c + outer
        work[at + 3 * by] = a + c - outer
        work[at + by] = a - c + inner
        work[at + 2 * by] = a - c - inner
    for pixel in range(16):
        y = TOP[block] + pixel // 4
        x = LEFT[block] + pixel % 4
        mb.pixels[y, x] = min(max(mb.pixels[y, x] + ((work[pixel] + 32) >> 6), 0), 255)
