"""The macroblocks of a slice (clauses 7.3.4 and 7.3.5), read into the writer's records and written again.

Motion is kept as the codewords that it came in, so no vector has to be predicted, and any partition is served.

A slice's macroblock number `n` is `records[n + 1]`. The record before them is empty, and stands for each neighbour
that lies outside the slice or the picture.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import put_ue
from dvclib.codecs.h264.cavlc_tables import PATTERN_CODES
from dvclib.codecs.h264.rewriter.fields import get, get_block, get_ue, signed
from dvclib.codecs.h264.writer.residual import COARSEST_QP
from dvclib.codecs.h264.writer.syntax import (
    BLOCKS,
    FIRST_I_16X16,
    I_NXN,
    I_PCM,
    INTER,
    INTER_TYPES,
    INTRA_4,
    INTRA_16,
    INTRA_PCM,
    LUMA_BLOCKS,
    LUMA_DC,
    PCM_ORDER,
    SENDING_ORDER,
    SKIP,
    Macroblock,
    context,
    is_sent,
    predicted_mode,
    put_macroblock,
    sends_qp,
    span,
)

_QPS = COARSEST_QP + 1
_PATTERNS = PATTERN_CODES.argsort()  # each coded_block_pattern by its code number
_PARTITIONS = np.array([1, 2, 2, 4])  # by mb_type, and by sub_mb_type
_P_8X8 = 3  # the first mb_type whose quarters each have a sub_mb_type
_LARGEST_CODE = 1 << 18  # of a vector's difference, or of a run of skipped macroblocks


@inline
def neighbours(records: Array, n: int, first: int, columns: int) -> Macroblock:
    """Tell macroblock `n` of a slice that starts at `first` what lies above it, and return the one to its left."""
    mb = records[n + 1]
    if n >= columns:
        above = records[n + 1 - columns]
        mb.above_kind = above.kind
        for block in range(LUMA_BLOCKS):
            mb.above_modes[block] = above.modes[block]
        for block in range(LUMA_DC):
            mb.above_counts[block] = above.counts[block]
    starts_row = (first + n) % columns == 0
    return records[0 if starts_row else n]


@inline
def _keep_motion_code(mb: Macroblock, code: int) -> None:
    mb.motion_codes[mb.motion_length] = code
    mb.motion_length += 1


@kernel
def _get_motion(bits: Array, at: int, mb: Macroblock, mb_type: int) -> int:
    """With one reference picture, no ref_idx is sent."""
    _keep_motion_code(mb, mb_type)
    vectors = 0 if mb_type >= _P_8X8 else _PARTITIONS[mb_type]
    for _ in range(4 if mb_type >= _P_8X8 else 0):
        sub_mb_type, at = get_ue(bits, at, len(_PARTITIONS) - 1)
        _keep_motion_code(mb, sub_mb_type)
        vectors += _PARTITIONS[sub_mb_type]
    for _ in range(2 * vectors):
        mvd_l0, at = get_ue(bits, at, _LARGEST_CODE)
        _keep_motion_code(mb, mvd_l0)
    return at


@kernel
def _get_intra_modes(bits: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    for block in range(LUMA_BLOCKS if mb.kind == INTRA_4 else 0):
        predicted = predicted_mode(mb, left, block)
        prev_intra4x4_pred_mode_flag, at = get(bits, at, 1)
        if prev_intra4x4_pred_mode_flag:
            mb.modes[block] = predicted
        else:
            remaining_mode, at = get(bits, at, 3)  # rem_intra4x4_pred_mode
            mb.modes[block] = remaining_mode + (remaining_mode >= predicted)
    mb.chroma_mode, at = get_ue(bits, at, 3)  # intra_chroma_pred_mode
    return at


@kernel
def _get_samples(bits: Array, at: int, mb: Macroblock) -> int:
    alignment, at = get(bits, at, -at % 8)
    if alignment:
        raise ValueError("the slice is damaged: plain samples do not start at a whole byte")
    for y, x in PCM_ORDER:
        mb.pixels[y, x], at = get(bits, at, 8)
    for block in range(BLOCKS):
        mb.counts[block] = 16  # as its neighbours must count them
    return at


@kernel
def _get_macroblock(bits: Array, at: int, mb: Macroblock, left: Macroblock) -> int:
    """Read a macroblock that is not skipped. Its `qp` is the one in force so far."""
    first_intra_type = 0 if mb.in_i_slice else INTER_TYPES
    mb_type, at = get_ue(bits, at, first_intra_type + I_PCM)
    intra_type = mb_type - first_intra_type
    if intra_type == I_PCM:
        mb.kind = INTRA_PCM
        return _get_samples(bits, at, mb)
    if intra_type < 0:
        mb.kind = INTER
        at = _get_motion(bits, at, mb, mb_type)
    else:
        mb.kind = INTRA_4 if intra_type == I_NXN else INTRA_16
        at = _get_intra_modes(bits, at, mb, left)

    if mb.kind == INTRA_16:
        has_ac, rest = divmod(intra_type - FIRST_I_16X16, 12)
        chroma_pattern, mb.luma_mode = divmod(rest, 4)
        luma_pattern = 0b1111 * has_ac
    else:
        code, at = get_ue(bits, at, _PATTERNS.shape[1] - 1)
        chroma_pattern, luma_pattern = divmod(_PATTERNS[int(mb.kind == INTER), code], 16)
    if mb.kind == INTRA_16 or luma_pattern or chroma_pattern:
        mb_qp_delta, at = get_ue(bits, at, _QPS)
        mb.qp = (mb.qp + signed(mb_qp_delta)) % _QPS
    for block in SENDING_ORDER:
        if is_sent(mb, block, luma_pattern, chroma_pattern):
            first, stop = span(mb, block)
            mb.counts[block], at = get_block(bits, at, mb.levels[block, first:stop], context(mb, left, block))
    return at


@kernel
def get_slice_data(bits: Array, at: int, records: Array, layout: tuple[int, int, int]) -> int:
    """Read macroblocks up to the end of `bits`, and return their number, or -1 if `records` has no room for them."""
    first, columns, qp = layout
    room = len(records) - 1
    n = 0
    mb_skip_run = -1  # until it is read
    while at < len(bits) or mb_skip_run > 0 or n == 0:
        if n == room:
            return -1
        mb = records[n + 1]
        if mb_skip_run < 0 and not mb.in_i_slice:
            mb_skip_run, at = get_ue(bits, at, _LARGEST_CODE)
        left = neighbours(records, n, first, columns)
        mb.qp = qp
        if mb_skip_run > 0:
            mb.kind = SKIP
        else:
            at = _get_macroblock(bits, at, mb, left)
        mb_skip_run -= 1
        qp = mb.qp
        n += 1
    return n


@kernel
def put_slice_data(out: Array, at: int, records: Array, layout: tuple[int, int, int]) -> int:
    """The inverse of `get_slice_data`. Returns the next free place."""
    first, columns, qp = layout
    mb_skip_run = len(out[:0])  # not the literal 0, for which numba would compile `put_ue` again
    for n in range(len(records) - 1):
        mb = records[n + 1]
        left = neighbours(records, n, first, columns)
        if mb.kind == SKIP:
            mb_skip_run += 1
            continue
        if not mb.in_i_slice:
            at = put_ue(out, at, mb_skip_run)
        mb_skip_run = 0
        mb.previous_qp = qp
        at = put_macroblock(out, at, mb, left)
        if sends_qp(mb):
            qp = mb.qp
    return put_ue(out, at, mb_skip_run) if mb_skip_run else at
