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

_SIDES = ((-1, 0), (0, -1), (1, 0), (0, 1))
_AROUND = ((-1, 0), (-1, 1), (0, -1), (1, -1), (2, 0), (2, 1), (0, 2), (1, 2))  # 8x8 blocks that touch a macroblock
_LOST, _CONCEALED, _RECEIVED = range(3)


def from_above(picture: Picture, lost: Array, reference: Picture) -> None:
    """Predict with the vectors above, or copy if those are lost or intra. ROPE assumes this rule."""
    picture.vectors[:] = conceal_vectors(picture.vectors, lost)
    _predict_blocks(picture.luma, picture.chroma, picture.vectors, lost, (reference.luma, reference.chroma))


def by_boundary(picture: Picture, lost: Array, reference: Picture) -> None:
    """Boundary matching, as in JM: of zero and the neighbours' vectors, take the one that joins their pixels best.

    The error is summed over the sides that were received or, failing any, over those already concealed. An intra
    neighbour offers only zero, so in an I frame this copies.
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
    """The macroblocks' states, in a frame of lost ones."""
    states = np.full((lost.shape[0] + 2, lost.shape[1] + 2), _LOST)
    for row, column in np.ndindex(lost.shape):
        states[row + 1, column + 1] = _LOST if lost[row, column] else _RECEIVED
    return states


@kernel
def _order(lost: Array) -> Array:
    """The lost macroblocks from the rim of each gap inwards, and among equals from the picture's sides inwards."""
    rows, columns = lost.shape
    states = _states(lost)
    order = np.empty((lost.size, 2), np.int64)
    done = 0
    count = 0
    while True:
        for turn, row in np.ndindex((columns, rows)):
            column = columns - 1 - turn // 2 if turn % 2 else turn // 2
            if states[row + 1, column + 1] == _LOST and _count(states, row, column, _CONCEALED):
                order[count, 0] = row
                order[count, 1] = column
                count += 1
        if done == count:
            return order[:count]
        for row, column in order[done:count]:
            states[row + 1, column + 1] = _CONCEALED
        done = count


@inline
def _count(states: Array, row: int, column: int, least: int) -> int:
    """How many of a macroblock's four neighbours are in this state or a better one."""
    count = 0
    for dy, dx in _SIDES:
        count += states[row + 1 + dy, column + 1 + dx] >= least
    return count


@kernel
def _predict(luma: Array, chroma: Array, old: tuple[Array, Array], top: int, left: int, side: int, by: Array) -> None:
    down = 4 * top + by[0]
    right = 4 * left + by[1]
    predict_luma(old[0], down, right, luma[top : top + side, left : left + side])
    for plane in range(2):
        out = chroma[plane, top // 2 : (top + side) // 2, left // 2 : (left + side) // 2]
        predict_chroma(old[1][plane], down, right, out)


@kernel
def _predict_blocks(luma: Array, chroma: Array, vectors: Array, lost: Array, old: tuple[Array, Array]) -> None:
    for row, column in np.ndindex(vectors.shape[:2]):
        if lost[row // 2, column // 2]:
            _predict(luma, chroma, old, row * BLOCK, column * BLOCK, BLOCK, vectors[row, column])


@kernel
def _side_error(luma: Array, old: Array, top: int, left: int, dy: int, dx: int, vector: Array) -> int:
    """The absolute differences between one side of a predicted macroblock and the pixels just outside it."""
    top = top + (MACROBLOCK - 1) * (dy > 0)
    left = left + (MACROBLOCK - 1) * (dx > 0)
    side = np.empty((MACROBLOCK, MACROBLOCK), np.uint8)[: 1 if dy else MACROBLOCK, : 1 if dx else MACROBLOCK]
    predict_luma(old, 4 * top + vector[0], 4 * left + vector[1], side)
    error = 0
    for y, x in np.ndindex(side.shape):
        error += abs(np.int64(side[y, x]).item() - luma[top + dy + y, left + dx + x])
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
            found[count, 0] = down
            found[count, 1] = right
            count += new
    return found[:count]


@kernel
def _match_boundaries(luma: Array, chroma: Array, vectors: Array, lost: Array, old: tuple[Array, Array]) -> None:
    states = _states(lost)
    for row, column in _order(lost):
        top = row * MACROBLOCK
        left = column * MACROBLOCK
        least = _RECEIVED if _count(states, row, column, _RECEIVED) else _CONCEALED
        best = vectors[2 * row, 2 * column]
        least_error = np.inf
        for vector in _candidates(vectors, states, row, column):
            error = 0
            for dy, dx in _SIDES:
                if error < least_error and states[row + 1 + dy, column + 1 + dx] >= least:
                    error += _side_error(luma, old[0], top, left, dy, dx, vector)
            if error < least_error:
                best = vector
                least_error = error
        for y, x, axis in np.ndindex((2, 2, 2)):
            vectors[2 * row + y, 2 * column + x, axis] = best[axis]
        _predict(luma, chroma, old, top, left, MACROBLOCK, best)
        states[row + 1, column + 1] = _CONCEALED


@kernel
def _interpolate(plane: Array, lost: Array) -> None:
    states = _states(lost)
    side = len(plane) // len(lost)
    for row, column in _order(lost):
        top = row * side
        left = column * side
        least = _RECEIVED if _count(states, row, column, _RECEIVED) >= 2 else _CONCEALED
        for y, x in np.ndindex((side, side)):
            total = weights = 0
            for dy, dx in _SIDES:
                if states[row + 1 + dy, column + 1 + dx] >= least:
                    steps = (y + 1 if dy < 0 else side - y) if dy else (x + 1 if dx < 0 else side - x)
                    total += (side + 1 - steps) * plane[top + y + dy * steps, left + x + dx * steps]
                    weights += side + 1 - steps
            plane[top + y, left + x] = total // weights
        states[row + 1, column + 1] = _CONCEALED
