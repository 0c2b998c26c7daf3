"""The error tracker: which luma samples of an H.264 picture may differ from the loss-free picture's.

It follows every dependency of the standard sample by sample, and knows of the coded picture only which blocks are
intra and their vectors. It does not know which edges the deblocking filter skips, and so takes all as filtered.
One filter moves an error three samples, but the next edge reads those, so it can get further down and to the right.
"""

from dataclasses import replace

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.h264.interpolation import AFTER, BEFORE
from dvclib.codecs.stream import Picture

LOST = -1


def track(picture: Picture, slices: Array, reference: Picture, constrained_intra: bool, deblocked: bool) -> Picture:
    """The picture with `damaged` and `trusted` filled in.

    Args:
        picture: The picture as decoded and concealed.
        slices: For each macroblock, the number of its slice, or `LOST`.
        reference: The picture that it was predicted from.
        constrained_intra: Whether intra macroblocks are predicted only from other intra ones.
        deblocked: Whether any slice that arrived has the deblocking filter on.
    """
    if slices.min() != LOST and (not reference.damaged.any() or picture.intra.all()):
        return replace(picture, damaged=np.zeros_like(picture.intra))
    wrong = np.zeros(picture.luma.shape, bool)
    if reference.damaged.any():
        trusted = np.full(wrong.shape, -1, np.int16) if reference.trusted is None else reference.trusted
        _predict(_suspects(reference.luma, trusted, reference.damaged), picture.intra, picture.vectors, wrong)
    _lose_and_predict_intra(wrong, slices, picture.intra, constrained_intra)
    _deblock(wrong, slices, picture.intra, deblocked)
    damaged, trusted = _summarise(wrong, picture.luma)
    return replace(picture, damaged=damaged, trusted=trusted)


@inline
def _marked(wrong: Array, top: int, bottom: int, left: int, right: int) -> int:
    """How many samples of a rectangle are marked, leaving out what lies outside the picture."""
    count = 0
    for y in range(max(top, 0), min(bottom, wrong.shape[0])):
        for mark in wrong[y, max(left, 0) : right]:
            count += mark
    return count


@kernel
def _suspects(luma: Array, trusted: Array, damaged: Array) -> Array:
    """The summed-area table of the samples in damaged blocks that are unknown, or were changed since decoding."""
    table = np.zeros((luma.shape[0] + 1, luma.shape[1] + 1), np.int32)
    changed = np.zeros(damaged.shape, np.bool_)
    for y in range(luma.shape[0]):
        for column in range(damaged.shape[1]):
            for x in range(BLOCK):
                changed[y // BLOCK, column] |= luma[y, column * BLOCK + x] != trusted[y, column * BLOCK + x]
    for y in range(luma.shape[0]):
        run = 0
        for column in range(damaged.shape[1]):
            # A damaged block with no such sample was marked by the caller, and counts as a whole.
            marked = damaged[y // BLOCK, column]
            whole = not changed[y // BLOCK, column]
            for x in range(column * BLOCK, (column + 1) * BLOCK):
                run += marked & (whole | (luma[y, x] != trusted[y, x]))
                table[y + 1, x + 1] = table[y, x + 1] + run
    return table


@inline
def _reach(first: int, last: int, vector: int, length: int) -> tuple[int, int]:
    """The start and end of the reference samples that predict those from `first` to `last`, along one axis."""
    before, after = (BEFORE, AFTER) if vector & 3 else (0, 0)
    start = first + (vector >> 2) - before
    end = last + (vector >> 2) + after
    return min(max(start, 0), length - 1), min(max(end, 0), length - 1) + 1


@inline
def _area(table: Array, rows: tuple[int, int], columns: tuple[int, int]) -> int:
    top, bottom = rows
    left, right = columns
    return table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]


@kernel
def _predict(table: Array, intra: Array, vectors: Array, wrong: Array) -> None:
    height, width = wrong.shape
    for row, column in np.ndindex(intra.shape):
        top = row * BLOCK
        left = column * BLOCK
        down = vectors[row, column, 0]
        right = vectors[row, column, 1]
        rows = _reach(top, top + BLOCK - 1, down, height)
        columns = _reach(left, left + BLOCK - 1, right, width)
        count = 0 if intra[row, column] else _area(table, rows, columns)
        if count == (rows[1] - rows[0]) * (columns[1] - columns[0]):
            wrong[top : top + BLOCK, left : left + BLOCK] = True
        elif count:
            for y in range(top, top + BLOCK):
                for x in range(left, left + BLOCK):
                    wrong[y, x] = _area(table, _reach(y, y, down, height), _reach(x, x, right, width)) > 0


@kernel
def _lose_and_predict_intra(wrong: Array, slices: Array, intra: Array, constrained: bool) -> None:
    for row, column in np.ndindex(slices.shape):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        bottom = top + MACROBLOCK
        right = left + MACROBLOCK
        hit = slices[row, column] == LOST
        if not hit and not constrained and intra[2 * row, 2 * column]:
            # It reads the column to its left and the row above, as far as these lie in its own slice.
            for y in range(max(top - 1, 0), bottom):
                for x in range(max(left - 1, 0), min(right + BLOCK, wrong.shape[1]) if y < top else left):
                    hit |= wrong[y, x] and slices[y // MACROBLOCK, x // MACROBLOCK] == slices[row, column]
        if hit:
            wrong[top:bottom, left:right] = True


@inline
def _filter(wrong: Array, at: int, step: int, strong: bool) -> None:
    """One line across an edge (clause 8.7.2). The four middle samples decide whether it is filtered at all."""
    p2 = wrong[at - 3 * step]
    q2 = wrong[at + 2 * step]
    middle = wrong[at - 2 * step] | wrong[at - step] | wrong[at] | wrong[at + step]
    p = middle | p2
    q = middle | q2
    wrong[at - 2 * step] = p
    wrong[at + step] = q
    if strong:
        wrong[at - 3 * step] = p | wrong[at - 4 * step]
        wrong[at - step] = p
        wrong[at + 2 * step] = q | wrong[at + 3 * step]
        wrong[at] = q
    else:
        wrong[at - step] = wrong[at] = p | q


@kernel
def _deblock(wrong: Array, slices: Array, intra: Array, deblocked: bool) -> None:
    """Edge by edge in the standard's order, since each filter reads what the one before it wrote."""
    flat = wrong.reshape(-1)
    width = wrong.shape[1]
    for row, column in np.ndindex(slices.shape):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        up = max(top - 4, 0)
        back = max(left - 4, 0)
        lost = slices[row, column] == LOST
        count = _marked(wrong, up, top + MACROBLOCK, back, left + MACROBLOCK)
        if count in (0, (top + MACROBLOCK - up) * (left + MACROBLOCK - back)) or not (deblocked or lost):
            continue
        for y, x, across, along in ((row, column - 1, 1, width), (row - 1, column, width, 1)):
            inside = min(y, x) >= 0
            # A lost macroblock may have been intra.
            strong = inside and (lost or slices[y, x] == LOST or intra[2 * y, 2 * x] or intra[2 * row, 2 * column])
            for edge in range(0 if inside else 4, MACROBLOCK, 4):
                for line in range(MACROBLOCK):
                    _filter(flat, top * width + left + edge * across + line * along, across, strong and edge == 0)


@kernel
def _summarise(wrong: Array, luma: Array) -> tuple[Array, Array]:
    damaged = np.zeros((luma.shape[0] // BLOCK, luma.shape[1] // BLOCK), np.bool_)
    trusted = np.empty(luma.shape, np.int16)
    words = wrong.view(np.uint64)  # one for each line of a block
    for y in range(luma.shape[0]):
        for x in range(luma.shape[1]):
            trusted[y, x] = -1 if wrong[y, x] else luma[y, x]
        for column in range(damaged.shape[1]):
            damaged[y // BLOCK, column] |= words[y, column] != 0
    return damaged, trusted
