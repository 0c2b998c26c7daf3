"""Coarser levels for parsed macroblocks, by the encoder's own rate-distortion decisions. Modes and vectors stay.

An inter macroblock's levels are quantised again as they stand, since its prediction is unknown. In an intra macroblock
that would not do: the next block is predicted from this one, and the errors would add up along the slice. But its
prediction comes from the slice itself. So it is decoded, and coded again from its coarse neighbours.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.rewriter.macroblocks import neighbours
from dvclib.codecs.h264.writer._records import copy_record
from dvclib.codecs.h264.writer.intra import predict_4x4, predict_whole
from dvclib.codecs.h264.writer.modes import BEST, LEFT_RECORD, TRIAL, prune
from dvclib.codecs.h264.writer.residual import (
    CHROMA_QP,
    COARSEST_QP,
    dequantise,
    quantise,
    reconstruct,
    transform,
)
from dvclib.codecs.h264.writer.syntax import (
    BLOCKS,
    INTER,
    INTRA_4,
    INTRA_16,
    LUMA_BLOCKS,
    LUMA_DC,
    Macroblock,
    sends_qp,
)


@inline
def _set_qp(mb: Macroblock, qp: int, chroma_qp_offset: int) -> None:
    mb.qp = min(qp, COARSEST_QP)
    mb.chroma_qp = CHROMA_QP[min(max(mb.qp + chroma_qp_offset, 0), COARSEST_QP)]


@inline
def _is_4x4(mb: Macroblock, block: int) -> bool:
    """Whether the block is predicted by itself, from the decoded blocks before it."""
    return mb.kind == INTRA_4 and block < LUMA_BLOCKS


@inline
def _is_predicted_intra(mb: Macroblock) -> bool:
    return mb.kind == INTRA_4 or mb.kind == INTRA_16


@kernel
def _predict(mb: Macroblock, left: Macroblock, block: int, work: Array) -> None:
    if _is_4x4(mb, block):
        predict_4x4(mb, left, block, work)
    else:
        predict_whole(mb, left, block)


@kernel
def prepare(records: Array, first: int, columns: int, chroma_qp_offset: int) -> None:
    """Give parsed macroblocks their chroma QP, and the intra ones their pixels, as if the slice were one row."""
    work = np.empty(16, np.int64)
    for n in range(len(records) - 1):
        mb = records[n + 1]
        left = neighbours(records, n, first, columns)
        _set_qp(mb, mb.qp, chroma_qp_offset)
        for block in range(LUMA_DC if _is_predicted_intra(mb) else 0):
            _predict(mb, left, block, work)
            reconstruct(mb, block, work)


@kernel
def _requantise_inter(primary: Macroblock, trials: Array, coefficients: Array, count_only: Array) -> float:
    """Find the trial's levels, and return its cost."""
    for block in range(BLOCKS):
        if primary.counts[block]:
            dequantise(primary, block, coefficients)
            quantise(coefficients, trials[TRIAL], trials[LEFT_RECORD], block, count_only)
    return prune(trials, count_only)


@kernel
def _recode_intra(primary: Macroblock, trials: Array, coefficients: Array, work: Array, count_only: Array) -> None:
    """Find the trial's levels and pixels."""
    mb = trials[TRIAL]
    left = trials[LEFT_RECORD]
    for block in range(BLOCKS):
        if block < LUMA_DC:
            _predict(mb, left, block, work)
        if block != LUMA_DC or mb.kind == INTRA_16:
            transform(primary.pixels, mb, block, coefficients)
            quantise(coefficients, mb, left, block, count_only)
        if _is_4x4(mb, block):
            reconstruct(mb, block, work)
    prune(trials, count_only)
    for block in range(LUMA_DC):
        if not _is_4x4(mb, block):
            reconstruct(mb, block, work)


@kernel
def requantise(
    records: Array,
    trials: Array,
    layout: tuple[int, int, int],
    chroma_qp_offset: int,
    qp_step: int,
    weights: Array,
    recode_intra: bool,
) -> None:
    """Change prepared macroblocks in place.

    Args:
        records: Those of the slice.
        trials: `TRIAL_RECORDS` more records, to work in.
        layout: The slice's first macroblock, the picture's columns, and the slice's QP.
        chroma_qp_offset: That of the PPS.
        qp_step: What is added to each macroblock's QP. An inter macroblock may keep its own, and only drop levels.
        weights: The squared error that one bit is worth, by a macroblock's QP before the step.
        recode_intra: Whether the pixels of the intra macroblocks are true. If not, these stay as they are.
    """
    first, columns, previous_qp = layout
    coefficients = np.empty((BLOCKS, 16))
    work = np.empty(16, np.int64)
    count_only = np.empty(0, np.uint8)
    trial = trials[TRIAL]
    best = trials[BEST]
    for n in range(len(records) - 1):
        mb = records[n + 1]
        copy_record(trials[LEFT_RECORD], neighbours(records, n, first, columns))
        mb.previous_qp = previous_qp
        mb.weight = weights[mb.qp]
        if mb.kind == INTER:
            best_cost = np.inf
            for qp in range(mb.qp, mb.qp + qp_step + 1, max(qp_step, 1)):
                copy_record(trial, mb)
                _set_qp(trial, qp, chroma_qp_offset)
                cost = _requantise_inter(mb, trials, coefficients, count_only)
                if cost < best_cost:
                    best_cost = cost
                    copy_record(best, trial)
            copy_record(mb, best)
        elif recode_intra and _is_predicted_intra(mb):
            copy_record(trial, mb)
            _set_qp(trial, mb.qp + qp_step, chroma_qp_offset)
            _recode_intra(mb, trials, coefficients, work, count_only)
            copy_record(mb, trial)
        if sends_qp(mb):
            previous_qp = mb.qp
