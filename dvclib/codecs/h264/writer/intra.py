"""Constrained intra prediction (clause 8.3) in a slice of one row: from inside, or from an intra macroblock beside."""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.writer.syntax import ABOVE, AT_EDGE, BESIDE, DC_MODE, INTRA_4, LEFT, TOP, Macroblock

HORIZONTAL = 1  # has this number for blocks of every size
CHROMA_DC_MODE = 0


def _taps() -> Array:
    """For each `[mode, y, x]` of intra 4x4, the four places of the edge whose mean is the prediction.

    The edge runs up the left side (0 to 3), through the corner (4) and along the top (5 to 12). A slanted mode reads
    it at half steps: on a pixel with the filter 1 2 1, and between two with their mean.
    """
    y, x = np.mgrid[:4, :4]
    steep = np.where(2 * x - y >= -1, 9 + 2 * x - y, 10 - 2 * y)
    halves = np.array([12 + 2 * (x + y), 8 + 2 * (x - y), steep, 16 - steep.T, 11 + 2 * x + y, 5 - x - 2 * y])
    slanted = np.stack([halves - 1, halves, halves + 1, halves + 2], axis=-1) // 2
    straight = np.array([5 + x, 3 - y, 0 * x])[..., None].repeat(4, axis=-1)
    return np.concatenate([straight, slanted]).clip(0, 12)


_TAPS = _taps()
_NEEDS_LEFT = np.isin(np.arange(9), (1, 4, 5, 6, 8))
_NEEDS_TOP = np.isin(np.arange(9), (0, 3, 4, 5, 6, 7))
_TOP_LENGTH = np.where(np.isin(np.arange(16), (3, 7, 11, 13, 15)), 4, 8)  # further right is not decoded yet


@inline
def _left_pixel(mb: Macroblock, left: Macroblock, block: int, y: int) -> int:
    return (left if AT_EDGE[block] else mb).pixels[TOP[block] + y, LEFT[BESIDE[block]] + 3]


@kernel
def predict_4x4(mb: Macroblock, left: Macroblock, block: int, edge: Array) -> bool:
    """Predict a luma block in its mode, if that is available. `edge` is room for 13 integers."""
    mode = mb.modes[block]
    top = TOP[block]
    side = LEFT[block]
    has_left = not AT_EDGE[block] or left.kind >= INTRA_4
    has_top = ABOVE[block] >= 0
    if (_NEEDS_LEFT[mode] and not has_left) or (_NEEDS_TOP[mode] and not has_top):
        return False
    for k in range((4 + has_top) * has_left):
        edge[k] = _left_pixel(mb, left, block, 3 - k)
    for k in range(8 * has_top):
        edge[5 + k] = mb.pixels[top - 1, side + min(k, _TOP_LENGTH[block] - 1)]
    total = 0
    count = 4 * (has_left + has_top)
    for k in range(4):
        total += edge[k] * has_left + edge[5 + k] * has_top
    mean = (total + count // 2) // count if count else 128
    for y in range(4):
        for x in range(4):
            total = 2
            for k in range(4):
                total += edge[_TAPS[mode, y, x, k]]
            mb.pixels[top + y, side + x] = mean if mode == DC_MODE else total >> 2
    return True


@kernel
def predict_whole(mb: Macroblock, left: Macroblock, block: int) -> None:
    """Predict one block of chroma, or of an intra 16x16 macroblock, in the horizontal or the DC mode."""
    luma = block < 16
    first, count, column = (0, 16, 15) if luma else (TOP[block], 4, LEFT[block] | 7)
    total = count // 2
    for y in range(first, first + count):
        total += left.pixels[y, column] if left.kind >= INTRA_4 else 128
    horizontal = (mb.luma_mode if luma else mb.chroma_mode) == HORIZONTAL
    for y in range(TOP[block], TOP[block] + 4):
        for x in range(LEFT[block], LEFT[block] + 4):
            mb.pixels[y, x] = left.pixels[y, column] if horizontal else total // count
