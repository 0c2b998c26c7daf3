"""The choice of each block's motion, by distortion and rate."""

from collections.abc import Sequence

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion.block_matching import MARGIN, block_search, locate, row_difference
from dvclib.codecs.wavelet.trees import BLOCK
from dvclib.codecs.wavelet.vector_packets import BOTH, FUTURE, PAST

_REACH, _LONGEST = 32, 100  # of the coarse search and of any vector, in half samples
_CHANGE_BITS = 5  # about what a new run of blocks costs, without its vectors


def coarse_vectors(picture: Array, reference: Array) -> Array:
    """Where `choose_motion` starts: a full search on a grid of two samples. Both pictures are upconverted."""
    reach = np.full(((picture.shape[1] - 2 * MARGIN) // BLOCK, (picture.shape[2] - 2 * MARGIN) // BLOCK, 2), _REACH)
    return block_search(picture, reference, -reach, reach, step=4, penalty=0.05)[0]


def choose_motion(picture: Array, references: Sequence[Array], starts: Sequence[Array], price: float) -> Array:
    """The motion that minimises the absolute error plus `price` times the bits, block by block."""
    return _choose(picture, references[0], references[-1], np.array(starts), price)


@inline
def _bits(down: int, right: int) -> int:
    total = 2
    for value in (abs(down), abs(right)):
        while value:
            total = total + 2
            value = value >> 1
    return total


@kernel
def _descend(block: Array, reference: Array, top: int, left: int, tries: Array, price: float) -> tuple[int, int]:
    """The best of the vectors `tries`, then steps to better neighbours. Bits count from the first of them."""
    flat = reference.reshape(-1)
    stride = reference.shape[2]
    least = np.inf
    best = (0, 0)
    centre = (0, 0)
    turn = 0
    while turn < len(tries) + 9 or best != centre:
        if turn in (len(tries), len(tries) + 9):
            centre = best
            turn = len(tries)
        around = turn - len(tries)
        down = tries[turn, 0] if around < 0 else centre[0] + around // 3 - 1
        right = tries[turn, 1] if around < 0 else centre[1] + around % 3 - 1
        start = locate(reference, top, left, down, right)
        cost = price * _bits(down - tries[0, 0], right - tries[0, 1])
        for y in range(BLOCK):
            cost += row_difference(block, y * BLOCK, flat, start + y * stride, BLOCK)
        if cost < least and max(abs(down), abs(right)) <= _LONGEST:
            least = cost
            best = (down, right)
        turn += 1
    return best


@kernel
def _error(block: Array, past: Array, future: Array, top: int, left: int, motion: Array) -> int:
    first = locate(past, top, left, motion[1], motion[2])
    second = locate(past, top, left, motion[3], motion[4])
    one = past.reshape(-1)[first:]
    two = future.reshape(-1)[second:]
    one, two = two if motion[0] == FUTURE else one, one if motion[0] == PAST else two
    total = 0
    for y in range(BLOCK):
        for x in range(BLOCK):
            place = np.uint64(y * past.shape[2] + x)
            total += abs(np.int32(block[np.uint64(y * BLOCK + x)]) - ((np.int32(one[place]) + two[place] + 1) >> 1))
    return total


@kernel
def _choose(picture: Array, past: Array, future: Array, starts: Array, price: float) -> Array:
    sides, rows, columns, _ = starts.shape
    motion = np.zeros((rows, columns, 5), np.int64)
    block = np.empty(BLOCK * BLOCK, np.uint8)
    before = np.zeros(5, np.int64)
    found = np.zeros(5, np.int64)
    offer = np.zeros(5, np.int64)
    before[0] = BOTH if sides == 2 else PAST
    tries = np.zeros((4, 2), np.int64)
    least = 0.0
    for row in range(rows):
        for column in range(columns):
            top = row * BLOCK
            left = column * BLOCK
            for k in range(BLOCK * BLOCK):
                block[k] = picture[top + k // BLOCK, left + k % BLOCK]
            for side in range(sides):
                for axis in range(2):
                    tries[0, axis] = before[1 + 2 * side + axis]
                    tries[1, axis] = starts[side, row, column, axis]
                    tries[2, axis] = motion[max(row - 1, 0), column, 1 + 2 * side + axis]
                vector = _descend(block, future if side else past, top, left, tries, price)
                found[1 + 2 * side], found[2 + 2 * side] = vector
            for mode in range(-1, 3 if sides == 2 else 1):  # −1 keeps the motion of the block before
                bits = 0 if mode < 0 else _CHANGE_BITS
                offer[0] = before[0] if mode < 0 else mode
                for side in range(sides):
                    used = mode in (side, BOTH)
                    k = 1 + 2 * side
                    offer[k], offer[k + 1] = (found[k], found[k + 1]) if used else (before[k], before[k + 1])
                    bits += used * _bits(offer[k] - before[k], offer[k + 1] - before[k + 1])
                cost = _error(block, past, future, top, left, offer) + price * bits
                if mode < 0 or cost < least:
                    least = cost
                    for k in range(5):
                        motion[row, column, k] = offer[k]
            for k in range(5):
                before[k] = motion[row, column, k]
    return motion
