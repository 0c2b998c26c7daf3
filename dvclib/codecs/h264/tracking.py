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

# A mark is a byte, so the kernels take several of a line at once as one integer.
_FOUR_MARKS = 0x01010101
_EIGHT_MARKS = 0x0101010101010101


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
    inherits = reference.damaged.any()
    if all_arrived and (not inherits or picture.intra.all()):
        return replace(picture, damaged=np.zeros_like(picture.intra))
    wrong = np.zeros(picture.luma.shape, bool)
    if inherits:
        _propagate_by_motion(_suspects_table(reference), picture.intra, picture.vectors, wrong)
    _lose_and_predict_intra(wrong, slices, picture.intra, constrained_intra)
    _deblock(wrong.reshape(-1), wrong.view(np.int32).reshape(-1), slices, picture.intra, deblocked)
    damaged = np.zeros_like(picture.intra)
    trusted = np.empty(wrong.shape, np.int16)
    _summarise(wrong, wrong.view(np.int64), picture.luma, damaged, trusted)
    return replace(picture, damaged=damaged, trusted=trusted)


def _suspects_table(reference: Picture) -> Array:
    """The summed-area table of the samples in damaged blocks that are unknown, or were changed since decoding."""
    height, width = reference.luma.shape
    suspect = np.ones((height, width), bool)
    if reference.trusted is not None:
        np.not_equal(reference.luma, reference.trusted, out=suspect)
    table = np.zeros((height + 1, width + 1), np.int32)
    _keep_to_blocks(suspect.view(np.int64), reference.damaged)
    _sum_areas(suspect, table)
    return table


@kernel
def _keep_to_blocks(lines: Array, damaged: Array) -> None:
    """Clear the marks outside the damaged blocks. Each of `lines` has those of one line of a block."""
    for row in range(damaged.shape[0]):
        for column in range(damaged.shape[1]):
            marks = 0
            for y in range(BLOCK):
                marks |= lines[row * BLOCK + y, column]
            # A damaged block without marks was named by the caller, and counts as a whole.
            if not (marks and damaged[row, column]):
                for y in range(BLOCK):
                    lines[row * BLOCK + y, column] = _EIGHT_MARKS * damaged[row, column]


@kernel
def _sum_areas(marks: Array, table: Array) -> None:
    for y in range(marks.shape[0]):
        row_sum = 0
        for x in range(marks.shape[1]):
            row_sum += marks[y, x]
            table[y + 1, x + 1] = table[y, x + 1] + row_sum


@inline
def _mark_square(wrong: Array, top: int, left: int, side: int) -> None:
    for y in range(top, top + side):
        line = wrong[y, left:]
        for x in range(side):
            line[x] = True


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
            _mark_square(wrong, top, left, BLOCK)
        elif count:
            for y in range(top, top + BLOCK):
                rows = _reach(y, y, down, height)
                for x in range(left, left + BLOCK):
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
            _mark_square(wrong, top, left, MACROBLOCK)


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


@inline
def _is_mixed(fours: Array, width: int, top: int, left: int) -> bool:
    """Whether the filters of a macroblock read both right and wrong samples. If not, they change nothing."""
    some = 0
    every = _FOUR_MARKS
    for y in range(max(top - _EDGE_SPACING, 0), top + MACROBLOCK):
        for x in range(max(left - _EDGE_SPACING, 0), left + MACROBLOCK, 4):
            marks = fours[(y * width + x) >> 2]
            some |= marks
            every &= marks
    return some != 0 and every != _FOUR_MARKS


@inline
def _may_be_intra(slices: Array, intra: Array, row: int, column: int) -> bool:
    return slices[row, column] == LOST or intra[2 * row, 2 * column]


@kernel
def _deblock(wrong: Array, fours: Array, slices: Array, intra: Array, deblocked: bool) -> None:
    """Edge by edge in the standard's order, since each filter reads what the one before it wrote.

    `wrong` has the marks in raster order, and `fours` has the same memory, four marks at a time.
    """
    width = slices.shape[1] * MACROBLOCK
    for row, column in np.ndindex(slices.shape):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        if not (deblocked or slices[row, column] == LOST) or not _is_mixed(fours, width, top, left):
            continue
        corner = top * width + left
        # The strong filter serves the outer edges of intra macroblocks.
        is_intra = _may_be_intra(slices, intra, row, column)
        for edge in range(0 if column else _EDGE_SPACING, MACROBLOCK, _EDGE_SPACING):
            strong = edge == 0 and (is_intra or _may_be_intra(slices, intra, row, column - 1))
            for y in range(MACROBLOCK):
                _filter_line(wrong, corner + y * width + edge, 1, strong)
        for edge in range(0 if row else _EDGE_SPACING, MACROBLOCK, _EDGE_SPACING):
            strong = edge == 0 and (is_intra or _may_be_intra(slices, intra, row - 1, column))
            for x in range(0, MACROBLOCK, 4):
                _filter_line(fours, (corner + edge * width + x) >> 2, width >> 2, strong)


@kernel
def _summarise(wrong: Array, lines: Array, luma: Array, damaged: Array, trusted: Array) -> None:
    """Put the marks into `Picture.damaged` and `Picture.trusted`. Each of `lines` has those of one line of a block."""
    for y in range(luma.shape[0]):
        for x in range(luma.shape[1]):
            trusted[y, x] = _UNKNOWN if wrong[y, x] else luma[y, x]
        for column in range(damaged.shape[1]):
            damaged[y // BLOCK, column] |= lines[y, column] != 0
