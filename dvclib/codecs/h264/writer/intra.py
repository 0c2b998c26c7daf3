"""Constrained intra prediction (clause 8.3) in a slice of one row: from inside, or from an intra macroblock beside."""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.writer.syntax import (
    ABOVE,
    AT_EDGE,
    BESIDE,
    DC_MODE,
    INTRA_4,
    LEFT,
    LUMA_BLOCKS,
    TOP,
    Macroblock,
)

HORIZONTAL = 1  # has this number for blocks of every size
CHROMA_DC_MODE = 0
_GREY = 128  # the prediction where there is no neighbour


def _taps() -> Array:
    """For each `[mode, y, x]` of intra 4x4, the four places of the edge whose mean is the prediction.

    The edge runs up the left side (0 to 3), through the corner (4) and along the top (5 to 12). A slanted mode reads
    it at half steps: on a pixel with the filter 1 2 1, and between two with their mean.
    """
    y, x = np.mgrid[:4, :4]
    vertical = 5 + x
    horizontal = 3 - y
    dc = np.zeros_like(x)  # only holds the mode's place
    straight = np.array([vertical, horizontal, dc])[..., None].repeat(4, axis=-1)

    diagonal_down_left = 12 + 2 * (x + y)
    diagonal_down_right = 8 + 2 * (x - y)
    vertical_right = np.where(2 * x - y >= -1, 9 + 2 * x - y, 10 - 2 * y)
    horizontal_down = 16 - vertical_right.T
    vertical_left = 11 + 2 * x + y
    horizontal_up = 5 - x - 2 * y
    half_steps = np.array(
        [diagonal_down_left, diagonal_down_right, vertical_right, horizontal_down, vertical_left, horizontal_up]
    )
    slanted = np.stack([half_steps - 1, half_steps, half_steps + 1, half_steps + 2], axis=-1) // 2
    return np.concatenate([straight, slanted]).clip(0, 12)


_TAPS = _taps()
# By mode, the sides that it reads.
_NEEDS_LEFT = np.isin(np.arange(9), (1, 4, 5, 6, 8))
_NEEDS_TOP = np.isin(np.arange(9), (0, 3, 4, 5, 6, 7))
# By block, how many of the eight pixels above and to the right are decoded before it.
_TOP_LENGTH = np.where(np.isin(np.arange(16), (3, 7, 11, 13, 15)), 4, 8)


@inline
def _left_pixel(mb: Macroblock, left: Macroblock, block: int, y: int) -> int:
    neighbour = left if AT_EDGE[block] else mb
    return neighbour.pixels[TOP[block] + y, LEFT[BESIDE[block]] + 3]


@kernel
def predict_4x4(mb: Macroblock, left: Macroblock, block: int, edge: Array) -> bool:
    """Predict a luma block in its mode, if that is available. `edge` is room for 13 integers."""
    mode = mb.modes[block]
    first_y = TOP[block]
    first_x = LEFT[block]
    has_left = not AT_EDGE[block] or left.kind >= INTRA_4
    has_top = ABOVE[block] >= 0
    if (_NEEDS_LEFT[mode] and not has_left) or (_NEEDS_TOP[mode] and not has_top):
        return False

    if has_left:
        for k in range(5 if has_top else 4):  # the fifth is the corner
            edge[k] = _left_pixel(mb, left, block, 3 - k)
    if has_top:
        for k in range(8):
            edge[5 + k] = mb.pixels[first_y - 1, first_x + min(k, _TOP_LENGTH[block] - 1)]

    total = 0
    count = 0
    for k in range(4):
        if has_left:
            total += edge[k]
            count += 1
        if has_top:
            total += edge[5 + k]
            count += 1
    mean = (total + count // 2) // count if count else _GREY

    for y in range(4):
        for x in range(4):
            total = 2  # for rounding
            for k in range(4):
                total += edge[_TAPS[mode, y, x, k]]
            mb.pixels[first_y + y, first_x + x] = mean if mode == DC_MODE else total >> 2
    return True


@kernel
def predict_whole(mb: Macroblock, left: Macroblock, block: int) -> None:
    """Predict one block of chroma, or of an intra 16x16 macroblock, in the horizontal or the DC mode."""
    # Both read the last column of the left macroblock. Luma takes the mean of all of it, and chroma of its own rows.
    if block < LUMA_BLOCKS:
        mode = mb.luma_mode
        column = 15
        first = 0
        count = 16
    else:
        mode = mb.chroma_mode
        column = LEFT[block] | 7  # 7 for U, and 15 for V
        first = TOP[block]
        count = 4
    total = count // 2  # for rounding
    for y in range(first, first + count):
        total += left.pixels[y, column] if left.kind >= INTRA_4 else _GREY
    for y in range(TOP[block], TOP[block] + 4):
        for x in range(LEFT[block], LEFT[block] + 4):
            mb.pixels[y, x] = left.pixels[y, column] if mode == HORIZONTAL else total // count
