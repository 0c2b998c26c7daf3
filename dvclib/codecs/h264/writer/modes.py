"""Rate-distortion decisions: each macroblock is coded in the way of least squared error plus weight times bits.

The weight is the Lagrange multiplier λ. The kernels share some arrays, so as to allocate none: `coefficients` for
each block's transform, `work` for 16 integers, and the empty `count_only`, with which a writer only counts its bits.
"""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import put_ue
from dvclib.codecs.h264.writer._records import copy_record
from dvclib.codecs.h264.writer.intra import CHROMA_DC_MODE, HORIZONTAL, predict_4x4, predict_whole
from dvclib.codecs.h264.writer.residual import quantise, reconstruct, transform
from dvclib.codecs.h264.writer.syntax import (
    BLOCKS,
    CHROMA_DC,
    DC_MODE,
    INTER,
    INTRA_4,
    INTRA_16,
    LUMA_BLOCKS,
    LUMA_DC,
    SKIP,
    Macroblock,
    predicted_mode,
    put_macroblock,
    sends_qp,
)

# The records in `trials`: the left neighbour, the choice being tried, the best so far, a copy to prune, and the
# macroblock in intra 4x4.
TRIAL_RECORDS = 5
LEFT_RECORD, TRIAL, BEST, _SPARE, _IN_4X4 = range(TRIAL_RECORDS)

# Runs of blocks whose levels can be dropped as one: the luma quarters, all luma AC, the chroma AC and the chroma DC.
_GROUPS = np.array([[0, 4], [4, 8], [8, 12], [12, 16], [0, 16], [16, LUMA_DC], [CHROMA_DC, BLOCKS]])
_ALL_LUMA = 4  # the first group after the quarters

# The ways to code an intra macroblock, as (kind, luma mode, chroma mode). The first two need no neighbour.
_INTRA_CHOICES = np.array(
    [
        [INTRA_4, 0, CHROMA_DC_MODE],
        [INTRA_16, DC_MODE, CHROMA_DC_MODE],
        [INTRA_16, HORIZONTAL, HORIZONTAL],
        [INTRA_4, 0, HORIZONTAL],
    ]
)
_MODES_4X4 = 9
_EXTRA_MODE_BITS = 3  # for an intra 4x4 mode other than the predicted one


@kernel
def _cost(mb: Macroblock, left: Macroblock, count_only: Array) -> float:
    cost = mb.weight * put_macroblock(count_only, len(count_only), mb, left)
    for block in range(BLOCKS):
        cost += mb.errors[block]
    return cost


@kernel
def prune(trials: Array, count_only: Array) -> float:
    """Drop each group of the trial's levels that is not worth its bits, and return the trial's cost."""
    left = trials[LEFT_RECORD]
    mb = trials[TRIAL]
    spare = trials[_SPARE]
    best_cost = _cost(mb, left, count_only)
    first_group = 0 if mb.kind == INTER else _ALL_LUMA
    for group in range(first_group, len(_GROUPS)):
        count = 0
        blocks = range(_GROUPS[group, 0], _GROUPS[group, 1])
        for block in blocks:
            count += mb.counts[block]
        # Intra 4x4 has predicted from its luma levels already, so those must stay.
        if count and (mb.kind != INTRA_4 or blocks.start >= LUMA_BLOCKS):
            copy_record(spare, mb)
            for block in blocks:
                spare.counts[block] = 0
                spare.errors[block] = spare.energies[block]
                for k in range(16):
                    spare.levels[block, k] = 0
            cost = _cost(spare, left, count_only)
            if cost < best_cost:
                best_cost = cost
                copy_record(mb, spare)
    return best_cost


@kernel
def _choose_4x4(
    source: Array, mb: Macroblock, left: Macroblock, block: int, coefficients: Array, work: Array, count_only: Array
) -> None:
    """Code a luma block in its best intra 4x4 mode, and reconstruct it, since the next block predicts from it."""
    best_cost = np.inf
    best_mode = DC_MODE
    predicted = predicted_mode(mb, left, block)
    for mode in range(_MODES_4X4 + 1):  # the last turn repeats the best mode, to leave its levels in the record
        mb.modes[block] = mode if mode < _MODES_4X4 else best_mode
        if predict_4x4(mb, left, block, work):
            transform(source, mb, block, coefficients)
            cost = quantise(coefficients, mb, left, block, count_only)
            if mode != predicted:
                cost += mb.weight * _EXTRA_MODE_BITS
            if cost < best_cost:
                best_cost = cost
                best_mode = mb.modes[block]
    reconstruct(mb, block, work)


@kernel
def _code(
    source: Array,
    mb: Macroblock,
    left: Macroblock,
    first_block: int,
    coefficients: Array,
    work: Array,
    count_only: Array,
) -> None:
    """Find the levels of a macroblock whose kind is given, from this block on."""
    for block in range(first_block, BLOCKS):
        if mb.kind == INTRA_4 and block < LUMA_BLOCKS:
            _choose_4x4(source, mb, left, block, coefficients, work, count_only)
        elif block != LUMA_DC or mb.kind == INTRA_16:
            if mb.kind != INTER and block < LUMA_DC:
                predict_whole(mb, left, block)
            transform(source, mb, block, coefficients)
            quantise(coefficients, mb, left, block, count_only)


@kernel
def put_row(out: Array, sources: Array, skip_errors: Array, row: Array, trials: Array) -> int:
    """Decide and write the macroblocks of one slice, and return the number of bits.

    Args:
        out: Room for the bits, one an entry.
        sources: The tile of each macroblock.
        skip_errors: The squared error of each one if it is skipped.
        row: The records, with `INTER` or an intra kind, the QP, the weight, the vectors and the inter prediction.
            The first one's `previous_qp` is that of the slice.
        trials: `TRIAL_RECORDS` more records, all zero.
    """
    coefficients = np.empty((BLOCKS, 16))
    work = np.empty(16, np.int64)
    count_only = out[:0]
    left = trials[LEFT_RECORD]
    trial = trials[TRIAL]
    best = trials[BEST]
    qp = row[0].previous_qp
    at = len(count_only)  # not the literal 0, for which numba would compile each callee again
    mb_skip_run = len(count_only)
    for n in range(len(row)):
        row[n].previous_qp = qp
        intra = row[n].kind != INTER

        # Each choice has to beat skipping, which an intra macroblock may not do.
        copy_record(best, row[n])
        best.kind = SKIP
        best_cost = np.inf if intra else skip_errors[n]
        if not intra:
            choices = 1
        elif left.kind >= INTRA_4:
            choices = len(_INTRA_CHOICES)
        else:
            choices = 2  # those that need no neighbour
        for choice in range(choices):
            # The two choices of intra 4x4 differ only in their chroma, so one search of the luma serves both.
            has_luma = choice > 0 and _INTRA_CHOICES[choice, 0] == INTRA_4
            copy_record(trial, trials[_IN_4X4] if has_luma else row[n])
            if intra:
                trial.kind = _INTRA_CHOICES[choice, 0]
                trial.luma_mode = _INTRA_CHOICES[choice, 1]
                trial.chroma_mode = _INTRA_CHOICES[choice, 2]
            _code(sources[n], trial, left, LUMA_BLOCKS if has_luma else 0, coefficients, work, count_only)
            if trial.kind == INTRA_4:
                copy_record(trials[_IN_4X4], trial)
            cost = prune(trials, count_only)
            if cost < best_cost:
                best_cost = cost
                copy_record(best, trial)

        if best.kind == SKIP:
            mb_skip_run += 1
        else:
            at = put_ue(out, at, mb_skip_run)
            at = put_macroblock(out, at, best, left)
            mb_skip_run = 0
            if sends_qp(best):
                qp = best.qp

        if intra:  # the next macroblock may predict from its pixels
            first_block = LUMA_BLOCKS if best.kind == INTRA_4 else 0  # intra 4x4 has reconstructed its luma already
            for block in range(first_block, LUMA_DC):
                reconstruct(best, block, work)
        copy_record(left, best)
    return put_ue(out, at, mb_skip_run) if mb_skip_run else at
