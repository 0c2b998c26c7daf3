"""Rate-distortion decisions: each macroblock is coded in the way of least squared error plus weight times bits."""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import put_ue
from dvclib.codecs.h264.writer.intra import CHROMA_DC_MODE, HORIZONTAL, predict_4x4, predict_whole
from dvclib.codecs.h264.writer.residual import quantise, reconstruct, transform
from dvclib.codecs.h264.writer.syntax import (
    BLOCKS,
    CHROMA_DC,
    DC_MODE,
    INTER,
    INTRA_4,
    INTRA_16,
    LUMA_DC,
    SKIP,
    Macroblock,
    likely_mode,
    put_macroblock,
    sends_qp,
)

_LEFT, _TRIAL, _BEST, _SPARE = range(4)
# Runs of blocks whose levels can be dropped as one: the luma quarters, all luma AC, the chroma AC and the chroma DC.
_GROUPS = np.array([[0, 4], [4, 8], [8, 12], [12, 16], [0, 16], [16, LUMA_DC], [CHROMA_DC, BLOCKS]])
# The ways to code an intra macroblock, as (kind, luma mode, chroma mode). The first two need no neighbour.
_WAYS = np.array(
    [
        [INTRA_4, 0, CHROMA_DC_MODE],
        [INTRA_16, DC_MODE, CHROMA_DC_MODE],
        [INTRA_16, HORIZONTAL, HORIZONTAL],
        [INTRA_4, 0, HORIZONTAL],
    ]
)


@inline
def _cost(mb: Macroblock, left: Macroblock, nowhere: Array) -> float:
    cost = mb.weight * put_macroblock(nowhere, len(nowhere), mb, left)
    for block in range(BLOCKS):
        cost += mb.errors[block]
    return cost


@kernel
def _prune(trials: Array, nowhere: Array) -> float:
    """Drop each group of the trial's levels that is not worth its bits, and return the trial's cost."""
    left = trials[_LEFT]
    mb = trials[_TRIAL]
    spare = trials[_SPARE]
    least = _cost(mb, left, nowhere)
    for group in range(4 * (mb.kind != INTER), len(_GROUPS)):
        count = 0
        blocks = range(_GROUPS[group, 0], _GROUPS[group, 1])
        for block in blocks:
            count += mb.counts[block]
        if count and (mb.kind != INTRA_4 or blocks.start >= 16):  # intra 4x4 has predicted from its levels already
            trials[_SPARE] = mb
            for block in blocks:
                spare.counts[block], spare.errors[block] = 0, spare.energies[block]
                for k in range(16):
                    spare.levels[block, k] = 0
            cost = _cost(spare, left, nowhere)
            if cost < least:
                least = cost
                trials[_TRIAL] = spare
    return least


@inline
def _choose_4x4(
    source: Array, mb: Macroblock, left: Macroblock, block: int, spectrum: Array, work: Array, nowhere: Array
) -> None:
    least = np.inf
    best = DC_MODE
    likely = likely_mode(mb, left, block)
    for mode in range(10):  # the last turn repeats the best mode
        mb.modes[block] = mode if mode < 9 else best
        if predict_4x4(mb, left, block, work):
            transform(source, mb, block, spectrum)
            cost = quantise(spectrum, mb, left, block, nowhere) + mb.weight * 3 * (mode != likely)
            if cost < least:
                least = cost
                best = mb.modes[block]
    reconstruct(mb, block, work)


@kernel
def _code(source: Array, mb: Macroblock, left: Macroblock, spectrum: Array, work: Array, nowhere: Array) -> None:
    """Find the levels of a macroblock whose kind is given."""
    for block in range(BLOCKS):
        if mb.kind == INTRA_4 and block < 16:
            _choose_4x4(source, mb, left, block, spectrum, work, nowhere)
        elif block != LUMA_DC or mb.kind == INTRA_16:
            if mb.kind != INTER and block < LUMA_DC:
                predict_whole(mb, left, block)
            transform(source, mb, block, spectrum)
            quantise(spectrum, mb, left, block, nowhere)


@kernel
def put_row(out: Array, sources: Array, still: Array, row: Array, trials: Array) -> int:
    """Decide and write the macroblocks of one slice, and return the number of bits.

    Args:
        out: Room for the bits, one an entry.
        sources: The tile of each macroblock.
        still: The squared error of each one if it is skipped.
        row: The records, with `INTER` or an intra kind, the QP, the weight, the vectors and the inter prediction.
            The first one's `previous_qp` is that of the slice.
        trials: Four more records, all zero.
    """
    spectrum = np.empty((BLOCKS, 16))
    work = np.empty(16, np.int64)
    nowhere = out[:0]
    left = trials[_LEFT]
    trial = trials[_TRIAL]
    best = trials[_BEST]
    qp = row[0].previous_qp
    at = skipped = len(nowhere)  # not the literal 0, for which numba would compile each callee again
    for n in range(len(row)):
        row[n].previous_qp, intra = qp, row[n].kind != INTER
        least = np.inf if intra else still[n]
        trials[_BEST] = row[n]
        best.kind = SKIP
        for way in range(1 if not intra else 4 if left.kind >= INTRA_4 else 2):
            trials[_TRIAL] = row[n]
            if intra:
                trial.kind = _WAYS[way, 0]
                trial.luma_mode = _WAYS[way, 1]
                trial.chroma_mode = _WAYS[way, 2]
            _code(sources[n], trial, left, spectrum, work, nowhere)
            cost = _prune(trials, nowhere)
            if cost < least:
                least = cost
                trials[_BEST] = trial
        if best.kind == SKIP:
            skipped += 1
        else:
            at = put_macroblock(out, put_ue(out, at, skipped), best, left)
            skipped = 0
            qp = best.qp if sends_qp(best) else qp
        for block in range(16 * (best.kind == INTRA_4), LUMA_DC * intra):
            reconstruct(best, block, work)
        trials[_LEFT] = best
    return put_ue(out, at, skipped) if skipped else at
