"""The kernels behind `Criterion`: sums of absolute differences (SAD) inside a block and along its four sides.

A full search copies the *window* that a block can reach into one flat array. Moving the block then only shifts the
index, so one short loop adds a line of the block to the sums of all vectors, and LLVM does many of them at once.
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
_TERMS = 4  # that one pass over the sums adds


def _pairs() -> tuple[Array, Array]:
    """The (y, x) of each sample that is compared, and of its counterpart in the moved block: inside, then the sides."""
    line = range(BLOCK)
    pairs = [((y, x), (y, x)) for y in line for x in line]
    for edge, outside in (0, -1), (_LAST, BLOCK):
        pairs += [((edge, x), (outside, x)) for x in line]
        pairs += [((y, edge), (y, outside)) for y in line]
    own, moved = np.array(pairs).swapaxes(0, 1)
    return own, moved


_OWN, _MOVED = _pairs()
_INSIDE = BLOCK * BLOCK  # the pairs before those of the sides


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

    # Where each pair lies in the picture, in the window, and in the reversed window of an opposite vector.
    pairs = len(_OWN) if weights[1] else _INSIDE
    own = _OWN[:pairs] @ (picture.shape[1], 1)
    moved = (_MOVED[:pairs] + 1) @ (side, 1)
    mirrored = (BLOCK - _MOVED[:pairs]) @ (side, 1)
    offsets = np.array([own, moved, mirrored], np.uint64)
    scratch = window, sums, np.empty(places)
    _search(picture.reshape(-1), references, vectors, costs, chosen, reach, weights, offsets, *scratch)


@kernel
def _field_sads(picture: Array, planes: Array, fields: Array, chosen: Array, sads: Array) -> None:
    count, rows, columns, _ = fields.shape
    width = columns * BLOCK
    stride = planes.shape[2]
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
                sides += block_difference(picture, own, width, planes, moved - 1, stride, 1, BLOCK)
                sides += block_difference(picture, own + _LAST, width, planes, moved + BLOCK, stride, 1, BLOCK)
                sads[1, field, row, column] = sides


@inline
def _fill_window(
    references: Array, opposite: int, top: int, left: int, down: int, right: int, reach: int, window: Array
) -> None:
    """Copy the samples around a moved block. Beyond the margin, its edge repeats.

    Those for the `opposite` vector are copied in reverse, so that the first vector's samples still come first.
    """
    _, _, height, width = references.shape
    key = np.uint64(opposite)
    phase = np.uint64(2 * (down & 1) + (right & 1))
    side = 2 * reach + _BORDERED
    sign = -1 if opposite else 1
    to_corner = reach + BLOCK if opposite else -reach - 1
    first_row = MARGIN + top + ((sign * down) >> 1) + to_corner
    first_column = MARGIN + left + ((sign * right) >> 1) + to_corner
    is_plain_copy = not opposite and 0 <= first_column <= width - side
    for y in range(side):
        row = np.uint64(min(max(first_row + sign * y, 0), height - 1))
        if is_plain_copy:
            for x in range(side):
                window[np.uint64(y * side + x)] = references[key, phase, row, np.uint64(first_column + x)]
        else:
            for x in range(side):
                column = min(max(first_column + sign * x, 0), width - 1)
                window[np.uint64(y * side + x)] = references[key, phase, row, np.uint64(column)]


@inline
def _add_block(picture: Array, start: int, offsets: Array, opposite: int, window: Array, sums: Array) -> None:
    """Add the differences of the block at `start` to the sums of all vectors."""
    moved = np.uint64(1 + opposite)
    for first in range(offsets.shape[1] // _TERMS):
        pair = _TERMS * first
        kind = np.uint64(pair >= _INSIDE)
        a = picture[np.uint64(start) + offsets[0, pair]]
        b = picture[np.uint64(start) + offsets[0, pair + 1]]
        c = picture[np.uint64(start) + offsets[0, pair + 2]]
        d = picture[np.uint64(start) + offsets[0, pair + 3]]
        a_at = offsets[moved, pair]
        b_at = offsets[moved, pair + 1]
        c_at = offsets[moved, pair + 2]
        d_at = offsets[moved, pair + 3]
        for k in range(np.uint64(sums.shape[1])):
            sums[kind, k] += (
                abs(np.int16(window[a_at + k] - a))
                + abs(np.int16(window[b_at + k] - b))
                + abs(np.int16(window[c_at + k] - c))
                + abs(np.int16(window[d_at + k] - d))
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
    offsets: Array,
    window: Array,
    sums: Array,
    distortions: Array,
) -> None:
    inside_weight, sides_weight = weights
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
                _fill_window(references, opposite, top, left, down, right, reach, window)
                _add_block(picture, top * columns * BLOCK + left, offsets, opposite, window, sums)
            for k in range(len(distortions)):
                distortions[k] = inside_weight * sums[0, k] + sides_weight * sums[1, k]
                sums[0, k] = 0
                sums[1, k] = 0

            best = costs[row, column]
            for y in range(2 * reach + 1):
                for x in range(2 * reach + 1):
                    distortion = distortions[np.uint64(y * side + x)]
                    if distortion < best:
                        best = distortion
                        vectors[row, column, 0] = down + 2 * (y - reach)
                        vectors[row, column, 1] = right + 2 * (x - reach)
