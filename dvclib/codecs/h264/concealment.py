"""Three ways to fill the lost macroblocks of an H.264 picture.

Each changes `picture` in place, where `lost[row, column]` marks a macroblock whose vectors are still zero.
At least one macroblock must have arrived. Concealed macroblocks are not deblocked.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.concealment import conceal_vectors
from dvclib.codecs.h264.interpolation import predict_chroma, predict_luma
from dvclib.codecs.stream import Picture

_SIDES = ((-1, 0), (0, -1), (1, 0), (0, 1))  # (dy, dx) to the neighbours above, left, below and right
_AROUND = ((-1, 0), (-1, 1), (0, -1), (1, -1), (2, 0), (2, 1), (0, 2), (1, 2))  # 8x8 blocks that touch a macroblock
_LOST, _CONCEALED, _RECEIVED = range(3)  # the states of a macroblock, from the worst to the best


def from_above(picture: Picture, lost: Array, reference: Picture) -> None:
    """Predict with the vectors above, or copy if those are lost or intra. ROPE assumes this rule."""
    picture.vectors[:] = conceal_vectors(picture.vectors, lost)
    _predict_blocks(picture.luma, picture.chroma, picture.vectors, lost, (reference.luma, reference.chroma))


def by_boundary(picture: Picture, lost: Array, reference: Picture) -> None:
    """Boundary matching: of zero and the neighbours' vectors, take the one that joins their pixels best.

    As in JM, the reference software of H.264, the error is summed over the sides that were received or, failing any,
    over those already concealed. An intra neighbour offers only zero, so in an I frame this copies.
    """
    _match_boundaries(picture.luma, picture.chroma, picture.vectors, lost, (reference.luma, reference.chroma))


def spatially(picture: Picture, lost: Array, reference: Picture) -> None:
    """As JM does in intra pictures: the mean of the nearest pixel on each side, weighted by its closeness.

    Concealed neighbours count only if fewer than two were received.
    """
    for plane in (picture.luma, *picture.chroma):
        _interpolate(plane, lost)
    picture.intra[lost.repeat(2, 0).repeat(2, 1)] = True


CONCEALMENTS = {"boundary": by_boundary, "above": from_above, "spatial": spatially}


@inline
def _states(lost: Array) -> Array:
    """The macroblocks' states at `[row + 1, column + 1]`, inside a border of lost ones."""
    states = np.full((lost.shape[0] + 2, lost.shape[1] + 2), _LOST)
    for row, column in np.ndindex(lost.shape):
        states[row + 1, column + 1] = _LOST if lost[row, column] else _RECEIVED
    return states


@kernel
def _concealment_order(lost: Array) -> Array:
    """The lost macroblocks from the rim of each gap inwards, and among equals from the picture's sides inwards."""
    rows, columns = lost.shape
    states = _states(lost)
    order = np.empty((lost.size, 2), np.int64)
    done = 0
    count = 0
    while True:
        for turn, row in np.ndindex((columns, rows)):
            column = columns - 1 - turn // 2 if turn % 2 else turn // 2  # from the right and the left in turn
            if states[row + 1, column + 1] == _LOST and _count_neighbours(states, row, column, _CONCEALED):
                order[count, 0] = row
                order[count, 1] = column
                count += 1
        if done == count:
            return order[:count]
        for row, column in order[done:count]:
            states[row + 1, column + 1] = _CONCEALED
        done = count


@inline
def _count_neighbours(states: Array, row: int, column: int, worst_state: int) -> int:
    """How many of a macroblock's four neighbours are in this state or a better one."""
    count = 0
    for dy, dx in _SIDES:
        if states[row + 1 + dy, column + 1 + dx] >= worst_state:
            count += 1
    return count


@kernel
def _predict(
    luma: Array, chroma: Array, reference: tuple[Array, Array], top: int, left: int, side: int, vector: Array
) -> None:
    """Fill a square of all three planes from the reference, which is `(luma, chroma)`."""
    reference_luma, reference_chroma = reference
    down = 4 * top + vector[0]
    right = 4 * left + vector[1]
    predict_luma(reference_luma, down, right, luma[top : top + side, left : left + side])
    for plane in range(2):
        out = chroma[plane, top // 2 : (top + side) // 2, left // 2 : (left + side) // 2]
        predict_chroma(reference_chroma[plane], down, right, out)


@kernel
def _predict_blocks(luma: Array, chroma: Array, vectors: Array, lost: Array, reference: tuple[Array, Array]) -> None:
    for row, column in np.ndindex(vectors.shape[:2]):
        if lost[row // 2, column // 2]:
            _predict(luma, chroma, reference, row * BLOCK, column * BLOCK, BLOCK, vectors[row, column])


@kernel
def _side_error(luma: Array, reference: Array, top: int, left: int, dy: int, dx: int, vector: Array) -> int:
    """The absolute differences between one side of a predicted macroblock and the pixels just outside it."""
    if dy > 0:
        top += MACROBLOCK - 1
    if dx > 0:
        left += MACROBLOCK - 1
    height = 1 if dy else MACROBLOCK
    width = 1 if dx else MACROBLOCK
    border = np.empty((MACROBLOCK, MACROBLOCK), np.uint8)[:height, :width]
    predict_luma(reference, 4 * top + vector[0], 4 * left + vector[1], border)
    error = 0
    for y, x in np.ndindex(border.shape):
        predicted = np.int64(border[y, x]).item()  # signed, so that the difference does not wrap around
        error += abs(predicted - luma[top + dy + y, left + dx + x])
    return error


@kernel
def _candidates(vectors: Array, states: Array, row: int, column: int) -> Array:
    """Zero and the vectors around a macroblock, each once."""
    found = np.zeros((len(_AROUND) + 1, 2), vectors.dtype)
    count = 1
    for y, x in _AROUND:
        if states[row + 1 + y // 2, column + 1 + x // 2] != _LOST:
            down = vectors[2 * row + y, 2 * column + x, 0]
            right = vectors[2 * row + y, 2 * column + x, 1]
            new = True
            for k in range(count):
                new &= found[k, 0] != down or found[k, 1] != right
            if new:
                found[count, 0] = down
                found[count, 1] = right
                count += 1
    return found[:count]


@kernel
def _match_boundaries(luma: Array, chroma: Array, vectors: Array, lost: Array, reference: tuple[Array, Array]) -> None:
    states = _states(lost)
    for row, column in _concealment_order(lost):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        worst_state = _RECEIVED if _count_neighbours(states, row, column, _RECEIVED) else _CONCEALED
        candidates = _candidates(vectors, states, row, column)
        best = candidates[0]
        least_error = np.inf if len(candidates) > 1 else 0  # A lone candidate needs no measuring.
        for vector in candidates:
            error = 0
            for dy, dx in _SIDES:
                if error < least_error and states[row + 1 + dy, column + 1 + dx] >= worst_state:
                    error += _side_error(luma, reference[0], top, left, dy, dx, vector)
            if error < least_error:
                best = vector
                least_error = error
        for y, x, axis in np.ndindex((2, 2, 2)):
            vectors[2 * row + y, 2 * column + x, axis] = best[axis]
        _predict(luma, chroma, reference, top, left, MACROBLOCK, best)
        states[row + 1, column + 1] = _CONCEALED


@kernel
def _interpolate(plane: Array, lost: Array) -> None:
    states = _states(lost)
    side = len(plane) // len(lost)
    for row, column in _concealment_order(lost):
        top = row * side
        left = column * side
        worst_state = _RECEIVED if _count_neighbours(states, row, column, _RECEIVED) >= 2 else _CONCEALED
        for y, x in np.ndindex((side, side)):
            total = 0
            total_weight = 0
            for dy, dx in _SIDES:
                if states[row + 1 + dy, column + 1 + dx] >= worst_state:
                    place = y if dy else x
                    distance = place + 1 if dy < 0 or dx < 0 else side - place
                    weight = side + 1 - distance
                    total += weight * plane[top + y + dy * distance, left + x + dx * distance]
                    total_weight += weight
            plane[top + y, left + x] = total // total_weight
        states[row + 1, column + 1] = _CONCEALED
