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

LOST = -1  # in place of a slice's number
_UNKNOWN = -1  # in `Picture.trusted`
_EDGE_SPACING = 4  # the deblocking filter works on the edges of 4x4 blocks, and reads four samples on each side


def track(picture: Picture, slices: Array, reference: Picture, constrained_intra: bool, deblocked: bool) -> Picture:
    """The picture with `damaged` and `trusted` filled in.

    Args:
        picture: The picture as decoded and concealed.
        slices: For each macroblock, the number of its slice, or `LOST`.
        reference: The picture that it was predicted from.
        constrained_intra: Whether intra macroblocks are predicted only from other intra ones.
        deblocked: Whether any slice that arrived has the deblocking filter on.
    """
    all_arrived = slices.min() != LOST
    if all_arrived and (not reference.damaged.any() or picture.intra.all()):
        return replace(picture, damaged=np.zeros_like(picture.intra))
    wrong = np.zeros(picture.luma.shape, bool)
    if reference.damaged.any():
        trusted = np.full(wrong.shape, _UNKNOWN, np.int16) if reference.trusted is None else reference.trusted
        table = _summed_area_table(reference.luma, trusted, reference.damaged)
        _propagate_by_motion(table, picture.intra, picture.vectors, wrong)
    _lose_and_predict_intra(wrong, slices, picture.intra, constrained_intra)
    _deblock(wrong, slices, picture.intra, deblocked)
    damaged, trusted = _summarise(wrong, picture.luma)
    return replace(picture, damaged=damaged, trusted=trusted)


@inline
def _count_wrong(wrong: Array, top: int, bottom: int, left: int, right: int) -> int:
    """How many samples of a rectangle are marked, leaving out what lies outside the picture."""
    count = 0
    for y in range(max(top, 0), min(bottom, wrong.shape[0])):
        for mark in wrong[y, max(left, 0) : right]:
            count += mark
    return count


@kernel
def _summed_area_table(luma: Array, trusted: Array, damaged: Array) -> Array:
    """The summed-area table of the samples in damaged blocks that are unknown, or were changed since decoding."""
    table = np.zeros((luma.shape[0] + 1, luma.shape[1] + 1), np.int32)
    changed = np.zeros(damaged.shape, np.bool_)
    for y in range(luma.shape[0]):
        for column in range(damaged.shape[1]):
            for x in range(BLOCK):
                changed[y // BLOCK, column] |= luma[y, column * BLOCK + x] != trusted[y, column * BLOCK + x]
    for y in range(luma.shape[0]):
        row_sum = 0
        for column in range(damaged.shape[1]):
            # A damaged block with no such sample was marked by the caller, and counts as a whole.
            marked = damaged[y // BLOCK, column]
            whole = not changed[y // BLOCK, column]
            for x in range(column * BLOCK, (column + 1) * BLOCK):
                suspect = marked & (whole | (luma[y, x] != trusted[y, x]))
                row_sum += suspect
                table[y + 1, x + 1] = table[y, x + 1] + row_sum
    return table


@inline
def _reach(first: int, last: int, vector: int, length: int) -> tuple[int, int]:
    """The start and end of the reference samples that predict those from `first` to `last`, along one axis."""
    whole_samples = vector >> 2
    fractional = vector & 3
    start = first + whole_samples - (BEFORE if fractional else 0)
    end = last + whole_samples + (AFTER if fractional else 0)
    return min(max(start, 0), length - 1), min(max(end, 0), length - 1) + 1


@inline
def _rectangle_sum(table: Array, rows: tuple[int, int], columns: tuple[int, int]) -> int:
    top, bottom = rows
    left, right = columns
    return table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]


@kernel
def _propagate_by_motion(table: Array, intra: Array, vectors: Array, wrong: Array) -> None:
    """Mark each inter sample whose prediction reads a suspect sample of the reference."""
    height, width = wrong.shape
    for row, column in np.ndindex(intra.shape):
        top = row * BLOCK
        left = column * BLOCK
        down = vectors[row, column, 0]
        right = vectors[row, column, 1]
        rows = _reach(top, top + BLOCK - 1, down, height)
        columns = _reach(left, left + BLOCK - 1, right, width)
        count = 0 if intra[row, column] else _rectangle_sum(table, rows, columns)
        area = (rows[1] - rows[0]) * (columns[1] - columns[0])
        if count == area:
            wrong[top : top + BLOCK, left : left + BLOCK] = True
        elif count:
            for y in range(top, top + BLOCK):
                for x in range(left, left + BLOCK):
                    rows = _reach(y, y, down, height)
                    columns = _reach(x, x, right, width)
                    wrong[y, x] = _rectangle_sum(table, rows, columns) > 0


@kernel
def _lose_and_predict_intra(wrong: Array, slices: Array, intra: Array, constrained: bool) -> None:
    """Mark the lost macroblocks, and the intra ones that are predicted from a wrong sample."""
    for row, column in np.ndindex(slices.shape):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        bottom = top + MACROBLOCK
        right = left + MACROBLOCK
        hit = slices[row, column] == LOST
        if not hit and not constrained and intra[2 * row, 2 * column]:
            # It reads the column to its left and the row above, as far as these lie in its own slice.
            for y in range(max(top - 1, 0), bottom):
                stop = min(right + BLOCK, wrong.shape[1]) if y < top else left
                for x in range(max(left - 1, 0), stop):
                    hit |= wrong[y, x] and slices[y // MACROBLOCK, x // MACROBLOCK] == slices[row, column]
        if hit:
            wrong[top:bottom, left:right] = True


@inline
def _filter_line(wrong: Array, at: int, step: int, strong: bool) -> None:
    """One line across an edge (clause 8.7.2), whose samples are p3 p2 p1 p0 | q0 q1 q2 q3, with q0 at `at`."""
    p0 = at - step
    p1 = at - 2 * step
    p2 = at - 3 * step
    p3 = at - 4 * step
    q0 = at
    q1 = at + step
    q2 = at + 2 * step
    q3 = at + 3 * step
    # The four middle samples decide whether the line is filtered at all.
    middle = wrong[p1] | wrong[p0] | wrong[q0] | wrong[q1]
    p_side = middle | wrong[p2]
    q_side = middle | wrong[q2]
    wrong[p1] = p_side
    wrong[q1] = q_side
    if strong:
        wrong[p2] = p_side | wrong[p3]
        wrong[p0] = p_side
        wrong[q2] = q_side | wrong[q3]
        wrong[q0] = q_side
    else:
        wrong[p0] = p_side | q_side
        wrong[q0] = p_side | q_side


@kernel
def _deblock(wrong: Array, slices: Array, intra: Array, deblocked: bool) -> None:
    """Edge by edge in the standard's order, since each filter reads what the one before it wrote."""
    flat = wrong.reshape(-1)
    width = wrong.shape[1]
    for row, column in np.ndindex(slices.shape):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        first_y = max(top - _EDGE_SPACING, 0)
        first_x = max(left - _EDGE_SPACING, 0)
        lost = slices[row, column] == LOST
        count = _count_wrong(wrong, first_y, top + MACROBLOCK, first_x, left + MACROBLOCK)
        area = (top + MACROBLOCK - first_y) * (left + MACROBLOCK - first_x)
        # Nothing changes where all the samples are right, or all wrong.
        if count in (0, area) or not (deblocked or lost):
            continue
        # Each pass has a neighbouring macroblock, and the steps in `flat` across and along its edges.
        vertical_edges = (row, column - 1, 1, width)
        horizontal_edges = (row - 1, column, width, 1)
        for y, x, across, along in (vertical_edges, horizontal_edges):
            has_neighbour = min(y, x) >= 0
            # The strong filter serves the outer edges of intra macroblocks, and a lost one may have been intra.
            strong = has_neighbour and (
                lost or slices[y, x] == LOST or intra[2 * y, 2 * x] or intra[2 * row, 2 * column]
            )
            first_edge = 0 if has_neighbour else _EDGE_SPACING
            for edge in range(first_edge, MACROBLOCK, _EDGE_SPACING):
                for line in range(MACROBLOCK):
                    at = top * width + left + edge * across + line * along
                    _filter_line(flat, at, across, strong and edge == 0)


@kernel
def _summarise(wrong: Array, luma: Array) -> tuple[Array, Array]:
    """The marks as `Picture.damaged` and `Picture.trusted`."""
    damaged = np.zeros((luma.shape[0] // BLOCK, luma.shape[1] // BLOCK), np.bool_)
    trusted = np.empty(luma.shape, np.int16)
    words = wrong.view(np.uint64)  # one for each line of a block
    for y in range(luma.shape[0]):
        for x in range(luma.shape[1]):
            trusted[y, x] = _UNKNOWN if wrong[y, x] else luma[y, x]
        for column in range(damaged.shape[1]):
            damaged[y // BLOCK, column] |= words[y, column] != 0
    return damaged, trusted
