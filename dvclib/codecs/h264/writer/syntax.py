"""One macroblock, and its bits.

The encoder's slices are P slices of one row, so only the left neighbour is ever available. A skipped macroblock then
always has the vector zero. A macroblock that was parsed may come from any slice, and its record has further fields for
that. Pixels are held as a tile of 24 by 16: the luma, and below it U beside V.
"""

from typing import Any

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import put, put_block, put_se, put_ue
from dvclib.codecs.h264.cavlc_tables import PATTERN_CODES

# The kinds of macroblock. The intra kinds come last, so `kind >= INTRA_4` means intra.
ABSENT, SKIP, INTER, INTRA_4, INTRA_16, INTRA_PCM = range(6)

# A macroblock's blocks by number: 16 of luma, 4 of U and 4 of V, and then the blocks that gather their DCs.
LUMA_BLOCKS = 16
LUMA_DC = 24
CHROMA_DC = 25  # of U, and the next one of V
BLOCKS = 27

DC_MODE = 2  # luma prediction by the mean of the neighbouring pixels

# Values of mb_type in an I slice (Table 7-11). In a P slice they follow those of inter macroblocks (Table 7-13).
I_NXN = 0
FIRST_I_16X16 = 1
I_PCM = 25
INTER_TYPES = 5

_FOUR_P_L0_8X8 = 0b1111  # the code of this sub_mb_type is a single 1
_MOST_MOTION_CODES = 1 + 4 + 2 * 16  # mb_type, four sub_mb_type, and a vector for each 4x4 block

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
        ("modes", int, 16),  # of intra 4x4, for each luma block
        ("vectors", int, (4, 2)),  # (down, right) for each quarter, in raster order
        ("counts", int, BLOCKS),  # of the levels that are not zero
        ("errors", float, BLOCKS),  # squared, with the levels
        ("energies", float, BLOCKS),  # and without them
        ("levels", np.int16, (BLOCKS, 16)),
        ("pixels", np.uint8, (24, 16)),  # the prediction, and in the end the reconstruction if it is intra
        # The encoder leaves the rest at zero.
        ("in_i_slice", bool),
        ("unconstrained", bool),  # whether intra prediction may read inter macroblocks
        ("above_kind", np.int8),  # of the macroblock above, if it belongs to the slice
        ("above_modes", np.int8, 16),
        ("above_counts", np.int8, LUMA_DC),
        ("motion_length", np.int8),
        ("motion_codes", np.int32, _MOST_MOTION_CODES),  # the Exp-Golomb numbers, which stand in for `vectors`
    ],
    align=True,
)

# The number of each 4x4 block of the tile.
_GRID = np.array(
    [
        [0, 1, 4, 5],
        [2, 3, 6, 7],
        [8, 9, 12, 13],
        [10, 11, 14, 15],
        [16, 17, 20, 21],
        [18, 19, 22, 23],
    ]
)
_PLACE = _GRID.ravel().argsort()  # of each block in the grid, in raster order

# By a block's number: its first pixel in the tile, and whether it lies at the left edge of its plane.
TOP = 4 * (_PLACE // 4)
LEFT = 4 * (_PLACE % 4)
AT_EDGE = (LEFT == 0) | ((TOP >= 16) & (LEFT == 8))

# The block to its left, which at the edge belongs to the left macroblock, and the one above, or -1 if there is none.
_LUMA_BESIDE = np.roll(_GRID, 1, axis=1).ravel()[_PLACE]
_CHROMA_BESIDE = np.arange(24) ^ 1
BESIDE = np.where(TOP < 16, _LUMA_BESIDE, _CHROMA_BESIDE)
ABOVE = np.where(TOP % 16, np.roll(_GRID, 1, axis=0).ravel()[_PLACE], -1)

# The block above, which at the top belongs to the macroblock above.
_OVER = np.vstack([np.roll(_GRID[:4], 1, axis=0), np.roll(_GRID[4:], 1, axis=0)]).ravel()[_PLACE]

SENDING_ORDER = np.r_[LUMA_DC, :LUMA_BLOCKS, CHROMA_DC:BLOCKS, LUMA_BLOCKS:LUMA_DC]

# The `(y, x)` in the tile of each sample of an I_PCM macroblock: Y, U and V, each in raster order.
_PLANES = np.block([[np.zeros((16, 16))], [np.full((8, 8), 1), np.full((8, 8), 2)]])
PCM_ORDER = np.vstack([np.argwhere(_PLANES == plane) for plane in range(3)])


@inline
def context(mb: Macroblock, left: Macroblock, block: int) -> int:
    """nC, the number of levels that the neighbours of a block predict."""
    block = block if block < LUMA_DC else 0
    if ABOVE[block] >= 0:
        above = mb.counts[ABOVE[block]]
    else:
        above = -1 if mb.above_kind == ABSENT else mb.above_counts[_OVER[block]]
    if AT_EDGE[block] and left.kind == ABSENT:
        return max(above, 0)
    neighbour = left if AT_EDGE[block] else mb
    beside = neighbour.counts[BESIDE[block]]
    return beside if above < 0 else (beside + above + 1) >> 1


@inline
def span(mb: Macroblock, block: int) -> tuple[int, int]:
    """The first place and the end of a block's scan. The first is 1 if its DC goes into a DC block."""
    dc_apart = block < LUMA_DC and (block >= LUMA_BLOCKS or mb.kind == INTRA_16)
    stop = 4 if block >= CHROMA_DC else 16
    return int(dc_apart), stop


@inline
def predicted_mode(mb: Macroblock, left: Macroblock, block: int) -> int:
    """predIntra4x4PredMode, the intra 4x4 mode that costs one bit (clause 8.3.1.1)."""
    first_usable_kind = SKIP if mb.unconstrained else INTRA_4
    at_top = ABOVE[block] < 0
    if (at_top and mb.above_kind < first_usable_kind) or (AT_EDGE[block] and left.kind < first_usable_kind):
        return DC_MODE
    neighbour = left if AT_EDGE[block] else mb
    beside = neighbour.modes[BESIDE[block]] if neighbour.kind == INTRA_4 else DC_MODE
    if not at_top:
        return min(mb.modes[ABOVE[block]], beside)
    return min(mb.above_modes[_OVER[block]] if mb.above_kind == INTRA_4 else DC_MODE, beside)


@inline
def is_sent(mb: Macroblock, block: int, luma_pattern: int, chroma_pattern: int) -> bool:
    """Whether a block's levels are in the stream, by the two parts of the coded block pattern."""
    if block < LUMA_BLOCKS:
        return ((luma_pattern >> (block // 4)) & 1) == 1
    if block < LUMA_DC:
        return chroma_pattern == 2
    if block == LUMA_DC:
        return mb.kind == INTRA_16
    return chroma_pattern > 0


@inline
def _coded_block_pattern(mb: Macroblock) -> tuple[int, int]:
    """A bit for each luma quarter that has levels, and whether the chroma has none (0), DC alone (1) or AC (2)."""
    luma = 0
    chroma = int(mb.counts[CHROMA_DC] + mb.counts[CHROMA_DC + 1] > 0)
    for block in range(LUMA_DC):
        if mb.counts[block] and block < LUMA_BLOCKS:
            luma |= 0b1111 if mb.kind == INTRA_16 else 1 << (block // 4)
        elif mb.counts[block]:
            chroma = 2
    return luma, chroma


@kernel
def _put_motion(out: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    """The largest partitions that hold the four vectors, and each one's difference from its prediction (8.4.1.3)."""
    mv = mb.vectors
    two_rows = False
    two_columns = False
    for axis in range(2):
        two_rows |= mv[0, axis] != mv[2, axis] or mv[1, axis] != mv[3, axis]
        two_columns |= mv[0, axis] != mv[1, axis] or mv[2, axis] != mv[3, axis]
    mb_type = two_rows + 2 * two_columns  # P_L0_16x16, P_L0_L0_16x8, P_L0_L0_8x16 or P_8x8
    at = put_ue(out, at, mb_type)
    if two_rows and two_columns:
        at = put(out, at, _FOUR_P_L0_8X8, 4)  # sub_mb_type: no quarter is split further
    for quarter in range(4):
        is_lower = quarter & 2
        is_right = quarter & 1
        if (is_lower and not two_rows) or (is_right and not two_columns):
            continue
        for axis in range(1, -1, -1):  # the horizontal component comes first
            if is_right:
                predicted = mv[quarter - 1, axis]
            elif left.kind == INTER:
                predicted = left.vectors[quarter + 1, axis]
            else:
                predicted = 0
            if is_lower and two_columns:
                # The median of the vector to the left and the two above.
                low = min(mv[0, axis], mv[1, axis])
                high = max(mv[0, axis], mv[1, axis])
                predicted = min(max(predicted, low), high)
            elif is_lower and left.kind != INTER and left.kind != SKIP:
                predicted = mv[0, axis]  # the only neighbour that has a vector
            at = put_se(out, at, mv[quarter, axis] - predicted)  # mvd_l0
    return at


@inline
def _put_intra_modes(out: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    for block in range(LUMA_BLOCKS if mb.kind == INTRA_4 else 0):
        mode = mb.modes[block]
        predicted = predicted_mode(mb, left, block)
        if mode == predicted:
            at = put(out, at, 1, 1)  # prev_intra4x4_pred_mode_flag
        else:
            rem_intra4x4_pred_mode = mode - 1 if mode > predicted else mode
            at = put(out, at, rem_intra4x4_pred_mode, 4)  # three bits, after the flag's zero
    return put_ue(out, at, mb.chroma_mode)  # intra_chroma_pred_mode


@inline
def _put_samples(out: Array, at: int, mb: Macroblock) -> int:
    """The samples of an I_PCM macroblock, which start at a whole byte."""
    at = put(out, at, 0, -at % 8)  # pcm_alignment_zero_bit
    for y, x in PCM_ORDER:
        at = put(out, at, mb.pixels[y, x], 8)
    return at


@kernel
def put_macroblock(out: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    """Write a macroblock that is not skipped (clause 7.3.5)."""
    luma_pattern, chroma_pattern = _coded_block_pattern(mb)
    first_intra_type = 0 if mb.in_i_slice else INTER_TYPES
    if mb.kind == INTRA_PCM:
        return _put_samples(out, put_ue(out, at, first_intra_type + I_PCM), mb)
    if mb.kind != INTER:
        if mb.kind == INTRA_4:
            mb_type = I_NXN
        else:
            # The type of an intra 16x16 macroblock also tells its mode and its coded block pattern.
            mb_type = FIRST_I_16X16 + mb.luma_mode + 4 * chroma_pattern + (12 if luma_pattern else 0)
        at = put_ue(out, at, first_intra_type + mb_type)
        at = _put_intra_modes(out, at, mb, left)
    elif mb.motion_length:
        for k in range(mb.motion_length):
            at = put_ue(out, at, mb.motion_codes[k])
    else:
        at = _put_motion(out, at, mb, left)
    if mb.kind != INTRA_16:
        coded_block_pattern = luma_pattern + 16 * chroma_pattern
        at = put_ue(out, at, PATTERN_CODES[int(mb.kind == INTER), coded_block_pattern])
    if sends_qp(mb):
        mb_qp_delta = (mb.qp - mb.previous_qp + 26) % 52 - 26  # wraps into -26 to 25
        at = put_se(out, at, mb_qp_delta)
    for block in SENDING_ORDER:
        if is_sent(mb, block, luma_pattern, chroma_pattern):
            first, stop = span(mb, block)
            at = put_block(out, at, mb.levels[block, first:stop], context(mb, left, block))
    return at


@inline
def sends_qp(mb: Macroblock) -> bool:
    """Whether the macroblock's QP is written. If not, the previous one stays in force."""
    return mb.kind == INTRA_16 or (mb.kind != INTRA_PCM and max(_coded_block_pattern(mb)) > 0)
