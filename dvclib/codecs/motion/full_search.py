"""The kernels behind `Criterion`: sums of absolute differences (SAD) inside a block and along its four sides.

A full search copies the *window* that a block can reach into one flat array. Moving the block then only shifts the
index, so one short loop adds a row of the block to the sums of all vectors, and LLVM does many of them at once.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion._difference import block_difference
from dvclib.codecs.motion.block_matching import locate
from dvclib.codecs.motion.planes import MARGIN
from dvclib.codecs.motion.reference import BLOCK

_LAST = BLOCK - 1
_BORDERED = BLOCK + 2  # the side of a block with its border
_AT_ONCE = 32  # sums in the widest register

# The lines of a block that are compared: its rows, and then its top, bottom, left and right side. Each has its start in
# the block, its direction, and the start of its counterpart in the moved block with its border, all as (down, right).
_LINES = np.array(
    [
        *([(y, 0), (0, 1), (y + 1, 1)] for y in range(BLOCK)),
        [(0, 0), (0, 1), (0, 1)],
        [(_LAST, 0), (0, 1), (BLOCK + 1, 1)],
        [(0, 0), (1, 0), (1, 0)],
        [(0, _LAST), (1, 0), (1, BLOCK + 1)],
    ]
).reshape(-1, 6)


def field_sads(picture: Array, planes: Array, fields: Array, chosen: Array) -> Array:
    """The SADs inside and along the sides of each chosen block, under each of several fields of vectors."""
    sads = np.zeros((2, *fields.shape[:3]), np.int64)
    _field_sads(picture, planes, np.ascontiguousarray(fields, np.int64), chosen, sads)
    return sads


def whole_sample_search(
    picture: Array,
    references: Array,
    vectors: Array,
    costs: Array,
    chosen: Array,
    reach: int,
    weights: tuple[float, float],
) -> None:
    """Move each chosen vector by up to `reach` whole samples to the first place of least cost, if that beats its own.

    `references` holds the planes of the key frame that the vectors point into, and perhaps of one for their opposites.
    `weights` are those of the SADs inside and along the sides.
    """
    side = 2 * reach + _BORDERED
    # The sums lie as their vectors do in the window. The ends of its rows are no vectors, and are never read.
    places = 2 * reach * (side + 1) + 1
    places += -places % _AT_ONCE
    window = np.zeros(side * side + _AT_ONCE, np.int16)
    sums = np.zeros((2, places), np.int16)
    _search(picture, references, vectors, costs, chosen, reach, weights, window, sums, np.empty(places))


@kernel
def _field_sads(picture: Array, planes: Array, fields: Array, chosen: Array, sads: Array) -> None:
    count, rows, columns, _ = fields.shape
    width = picture.shape[1]
    stride = planes.shape[2]
    samples = planes.reshape(-1)
    for row in range(rows):
        for column in range(columns):
            top = row * BLOCK
            left = column * BLOCK
            own = top * width + left
            for field in range(count if chosen[row, column] else 0):
                moved = locate(planes, top, left, fields[field, row, column, 0], fields[field, row, column, 1])
                sads[0, field, row, column] = block_difference(picture, own, width, planes, moved, stride, BLOCK, BLOCK)
                # The block's outer rows and columns, against those just outside the moved block.
                above = moved - stride
                sides = block_difference(picture, own, _LAST * width, planes, above, (BLOCK + 1) * stride, BLOCK, 2)
                for y in range(BLOCK):
                    sides += abs(np.int64(picture[top + y, left]) - samples[moved + y * stride - 1])
                    sides += abs(np.int64(picture[top + y, left + _LAST]) - samples[moved + y * stride + BLOCK])
                sads[1, field, row, column] = sides


@inline
def _fill_window(
    planes: Array, top: int, left: int, down: int, right: int, reach: int, sign: int, window: Array
) -> None:
    """Copy the samples around a moved block. Beyond the margin, its edge repeats.

    With the `sign` −1, they are those for the opposite vector, in reverse, so that the first vector's still come first.
    """
    _, height, width = planes.shape
    phase = np.uint64(2 * (down & 1) + (right & 1))
    side = 2 * reach + _BORDERED
    to_corner = -reach - 1 if sign > 0 else reach + BLOCK
    first_row = MARGIN + top + ((sign * down) >> 1) + to_corner
    first_column = MARGIN + left + ((sign * right) >> 1) + to_corner
    is_plain_copy = sign > 0 and 0 <= first_column <= width - side
    for y in range(side):
        row = np.uint64(min(max(first_row + sign * y, 0), height - 1))
        if is_plain_copy:
            for x in range(side):
                window[np.uint64(y * side + x)] = planes[phase, row, np.uint64(first_column + x)]
        else:
            for x in range(side):
                column = min(max(first_column + sign * x, 0), width - 1)
                window[np.uint64(y * side + x)] = planes[phase, row, np.uint64(column)]


@inline
def _add_block(
    picture: Array, top: int, left: int, lines: int, window: Array, side: int, sign: int, sums: Array
) -> None:
    """Add the first so many `_LINES` to the sums of all vectors. The `sign` is that of `_fill_window`."""
    for line in range(lines):
        y, x, down, across, window_y, window_x = _LINES[line]
        kind = np.uint64(line >= BLOCK)
        at = window_y * side + window_x
        step = down * side + across
        if sign < 0:
            at = (_BORDERED - 1) * (side + 1) - at
            step = -step
        for first in range(0, BLOCK, 4):
            a = picture[top + y + first * down, left + x + first * across]
            b = picture[top + y + (first + 1) * down, left + x + (first + 1) * across]
            c = picture[top + y + (first + 2) * down, left + x + (first + 2) * across]
            d = picture[top + y + (first + 3) * down, left + x + (first + 3) * across]
            start = at + first * step
            for k in range(sums.shape[1]):
                sums[kind, k] += (
                    abs(np.int16(window[np.uint64(k + start)] - a))
                    + abs(np.int16(window[np.uint64(k + start + step)] - b))
                    + abs(np.int16(window[np.uint64(k + start + 2 * step)] - c))
                    + abs(np.int16(window[np.uint64(k + start + 3 * step)] - d))
                )


@kernel
def _search(
    picture: Array,
    references: Array,
    vectors: Array,
    costs: Array,
    chosen: Array,
    reach: int,
    weights: tuple[float, float],
    window: Array,
    sums: Array,
    distortions: Array,
) -> None:
    inside_weight, sides_weight = weights
    lines = len(_LINES) if sides_weight else BLOCK
    rows, columns = chosen.shape
    side = 2 * reach + _BORDERED
    for row in range(rows):
        for column in range(columns):
            if not chosen[row, column]:
                continue
            top = row * BLOCK
            left = column * BLOCK
            down = vectors[row, column, 0]
            right = vectors[row, column, 1]
            for opposite in range(len(references)):
                sign = -1 if opposite else 1
                _fill_window(references[opposite], top, left, down, right, reach, sign, window)
                _add_block(picture, top, left, lines, window, side, sign, sums)
            for k in range(len(distortions)):
                distortions[k] = inside_weight * sums[0, k] + sides_weight * sums[1, k]
                sums[0, k] = 0
                sums[1, k] = 0

            best = costs[row, column]
            for y in range(2 * reach + 1):
                for x in range(2 * reach + 1):
                    if distortions[np.uint64(y * side + x)] < best:
                        best = distortions[np.uint64(y * side + x)]
                        vectors[row, column, 0] = down + 2 * (y - reach)
                        vectors[row, column, 1] = right + 2 * (x - reach)
