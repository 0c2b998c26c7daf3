"""One macroblock of a P slice, and its bits.

A slice is one row of macroblocks, so only the left neighbour is ever available. A skipped macroblock then always has
the vector zero. Pixels are held as a tile of 24 by 16: the luma, and below it U beside V.
"""

from typing import Any

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import put, put_block, put_se, put_ue
from dvclib.codecs.h264.cavlc_tables import PATTERN_CODES

ABSENT, SKIP, INTER, INTRA_4, INTRA_16 = range(5)
LUMA_DC, CHROMA_DC, BLOCKS = 24, 25, 27  # the DC blocks follow the 16 blocks of luma and the 8 of chroma
DC_MODE = 2

Macroblock = Any  # one record of this type:
MACROBLOCK_RECORD = np.dtype(
    [
        ("kind", int),
        ("qp", int),
        ("chroma_qp", int),
        ("previous_qp", int),
        ("luma_mode", int),
        ("chroma_mode", int),
        ("weight", float),  # the squared error that one bit is worth
        ("modes", int, 16),
        ("vectors", int, (4, 2)),
        ("counts", int, BLOCKS),  # of the levels that are not zero
        ("errors", float, BLOCKS),  # squared, with the levels
        ("energies", float, BLOCKS),  # and without them
        ("levels", np.int16, (BLOCKS, 16)),
        ("pixels", np.uint8, (24, 16)),  # the prediction, and in the end the reconstruction if it is intra
    ],
    align=True,
)

# Where each 4x4 block lies in the tile, and its neighbours. -1 is none; at the left edge, it is in the left macroblock.
_GRID = np.array([[0, 1, 4, 5], [2, 3, 6, 7], [8, 9, 12, 13], [10, 11, 14, 15], [16, 17, 20, 21], [18, 19, 22, 23]])
_ORDER = _GRID.ravel().argsort()
TOP = 4 * (_ORDER // 4)
LEFT = 4 * (_ORDER % 4)
AT_EDGE = (LEFT == 0) | ((TOP >= 16) & (LEFT == 8))
BESIDE = np.where(TOP < 16, np.roll(_GRID, 1, axis=1).ravel()[_ORDER], np.arange(24) ^ 1)
ABOVE = np.where(TOP % 16, np.roll(_GRID, 1, axis=0).ravel()[_ORDER], -1)
_SENDING_ORDER = np.r_[LUMA_DC, :16, CHROMA_DC:BLOCKS, 16:LUMA_DC]


@inline
def context(mb: Macroblock, left: Macroblock, block: int) -> int:
    """nC, the number of levels that the neighbours of a block predict."""
    block = block if block < LUMA_DC else 0
    above = mb.counts[ABOVE[block]] if ABOVE[block] >= 0 else -1
    if AT_EDGE[block] and left.kind == ABSENT:
        return max(above, 0)
    beside = (left if AT_EDGE[block] else mb).counts[BESIDE[block]]
    return beside if above < 0 else (beside + above + 1) >> 1


@inline
def span(mb: Macroblock, block: int) -> tuple[int, int]:
    """The places of a block's scan that are coded with it."""
    return int(block < LUMA_DC and (block >= 16 or mb.kind == INTRA_16)), 4 if block >= CHROMA_DC else 16


@inline
def likely_mode(mb: Macroblock, left: Macroblock, block: int) -> int:
    """The intra 4x4 mode that costs one bit."""
    if ABOVE[block] < 0 or (AT_EDGE[block] and left.kind < INTRA_4):
        return DC_MODE
    neighbour = left if AT_EDGE[block] else mb
    return min(mb.modes[ABOVE[block]], neighbour.modes[BESIDE[block]] if neighbour.kind == INTRA_4 else DC_MODE)


@inline
def _pattern(mb: Macroblock) -> tuple[int, int]:
    """Which luma quarters have levels, and whether the chroma has none (0), DC alone (1) or AC (2)."""
    luma = 0
    chroma = int(mb.counts[CHROMA_DC] + mb.counts[CHROMA_DC + 1] > 0)
    for block in range(LUMA_DC):
        if mb.counts[block] and block < 16:
            luma |= 15 if mb.kind == INTRA_16 else 1 << (block // 4)
        elif mb.counts[block]:
            chroma = 2
    return luma, chroma


@kernel
def _put_motion(out: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    """The largest partitions that hold the four vectors, and each one's difference from its prediction."""
    v = mb.vectors
    rows = False
    columns = False
    for axis in range(2):
        rows |= v[0, axis] != v[2, axis] or v[1, axis] != v[3, axis]
        columns |= v[0, axis] != v[1, axis] or v[2, axis] != v[3, axis]
    at = put_ue(out, at, rows + 2 * columns)
    at = put(out, at, 15, 4 * (rows and columns))  # no quarter is split further
    for part in range(4):
        if (part & 2 and not rows) or (part & 1 and not columns):
            continue
        for axis in range(1, -1, -1):
            guess = v[part - 1, axis] if part & 1 else left.vectors[part + 1, axis] * (left.kind == INTER)
            if part & 2 and columns:
                guess = min(max(guess, min(v[0, axis], v[1, axis])), max(v[0, axis], v[1, axis]))  # the median
            elif part & 2 and left.kind != INTER and left.kind != SKIP:
                guess = v[0, axis]
            at = put_se(out, at, v[part, axis] - guess)
    return at


@kernel
def put_macroblock(out: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    """Write a macroblock that is not skipped (clause 7.3.5)."""
    luma, chroma = _pattern(mb)
    if mb.kind == INTER:
        at = _put_motion(out, at, mb, left)
    else:
        at = put_ue(out, at, 5 if mb.kind == INTRA_4 else 6 + mb.luma_mode + 4 * chroma + 12 * (luma > 0))
        for block in range(16 * (mb.kind == INTRA_4)):
            mode = mb.modes[block]
            likely = likely_mode(mb, left, block)
            at = put(out, at, 1 if mode == likely else mode - (mode > likely), 1 if mode == likely else 4)
        at = put_ue(out, at, mb.chroma_mode)
    if mb.kind != INTRA_16:
        at = put_ue(out, at, PATTERN_CODES[int(mb.kind == INTER), luma + 16 * chroma])
    if sends_qp(mb):
        at = put_se(out, at, (mb.qp - mb.previous_qp + 26) % 52 - 26)
    for block in _SENDING_ORDER:
        if block < 16:
            sent = ((luma >> (block // 4)) & 1) == 1
        else:
            sent = mb.kind == INTRA_16 if block == LUMA_DC else chroma > (block < LUMA_DC)
        if sent:
            first, stop = span(mb, block)
            at = put_block(out, at, mb.levels[block, first:stop], context(mb, left, block))
    return at


@inline
def sends_qp(mb: Macroblock) -> bool:
    """Whether the macroblock's QP is written. If not, the previous one stays in force."""
    return mb.kind == INTRA_16 or max(_pattern(mb)) > 0
