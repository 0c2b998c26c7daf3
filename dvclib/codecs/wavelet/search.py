"""The choice of each block's motion, by distortion and rate."""

from collections.abc import Sequence

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs._samples import load_samples, store_samples, truncated
from dvclib.codecs.motion._difference import block_difference
from dvclib.codecs.motion.block_matching import MARGIN, block_search, locate
from dvclib.codecs.wavelet.trees import BLOCK
from dvclib.codecs.wavelet.vector_packets import (
    BOTH,
    FUTURE,
    FUTURE_DOWN,
    FUTURE_RIGHT,
    MODE,
    MOTION_FIELDS,
    PAST,
    PAST_DOWN,
    PAST_RIGHT,
)
from dvclib.coding._vector import horizontal_sum, splat

_REACH = 32  # of the coarse search, in half samples
_LONGEST = 100  # of any vector, in half samples
_NEIGHBOURS = 9  # a vector and the eight around it
_KEEP = -1  # in place of a mode: the motion of the block before
_CHANGE_BITS = 5  # about what a new run of blocks costs, without its vectors


def coarse_vectors(picture: Array, reference: Array) -> Array:
    """Where `choose_motion` starts: a full search on a grid of two samples. Both pictures are upconverted."""
    rows = (picture.shape[1] - 2 * MARGIN) // BLOCK
    columns = (picture.shape[2] - 2 * MARGIN) // BLOCK
    reach = np.full((rows, columns, 2), _REACH)
    return block_search(picture, reference, -reach, reach, step=4, penalty=0.05)[0]


def choose_motion(picture: Array, references: Sequence[Array], starts: Sequence[Array], price: float) -> Array:
    """The motion that minimises the absolute error plus `price` times the bits, block by block."""
    return _choose(picture, references[0], references[-1], np.array(starts), price)


@inline
def _bits(down: int, right: int) -> int:
    """The length of the Exp-Golomb codes of a change of vector."""
    total = 2
    for value in (abs(down), abs(right)):
        while value:
            total += 2
            value >>= 1
    return total


@kernel
def _descend(block: Array, reference: Array, top: int, left: int, candidates: Array, price: float) -> tuple[int, int]:
    """The best of the vectors `candidates`, then steps to better neighbours. Bits count from the first one."""
    flat = reference.reshape(-1)
    stride = reference.shape[2]
    least = np.inf
    best = (0, 0)
    centre = (0, 0)
    turn = 0
    # After the candidates come rounds of neighbours, until a round leaves the best vector at its centre.
    while turn < len(candidates) + _NEIGHBOURS or best != centre:
        if turn in (len(candidates), len(candidates) + _NEIGHBOURS):
            centre = best
            turn = len(candidates)
        neighbour = turn - len(candidates)  # negative while candidates remain
        down = candidates[turn, 0] if neighbour < 0 else centre[0] + neighbour // 3 - 1
        right = candidates[turn, 1] if neighbour < 0 else centre[1] + neighbour % 3 - 1
        start = locate(reference, top, left, down, right)
        cost = price * _bits(down - candidates[0, 0], right - candidates[0, 1])
        for y in range(BLOCK):
            cost += block_difference(block, y * BLOCK, BLOCK, flat, start + y * stride, stride, BLOCK, 1)
        if cost < least and max(abs(down), abs(right)) <= _LONGEST:
            least = cost
            best = (down, right)
        turn += 1
    return best


@kernel
def _error(block: Array, past: Array, future: Array, top: int, left: int, motion: Array) -> int:
    """The sum of absolute differences between a block and its prediction, without overlap."""
    in_past = locate(past, top, left, motion[PAST_DOWN], motion[PAST_RIGHT])
    in_future = locate(past, top, left, motion[FUTURE_DOWN], motion[FUTURE_RIGHT])
    mode = motion[MODE]
    totals = splat(0)
    for y in range(BLOCK):
        from_past = load_samples(past, in_past + y * past.shape[2])
        from_future = load_samples(future, in_future + y * past.shape[2])
        # Every prediction is the mean of two blocks, so a single reference serves as both.
        one = from_future if mode == FUTURE else from_past
        two = from_past if mode == PAST else from_future
        totals += abs(load_samples(block, y * BLOCK) - truncated((one + two + 1) * 0.5))
    return int(horizontal_sum(totals))


@kernel
def _choose(picture: Array, past: Array, future: Array, starts: Array, price: float) -> Array:
    """For each block, find the best vector to each reference, and then the best mode."""
    references, rows, columns, _ = starts.shape
    last_mode = BOTH if references == 2 else PAST
    motion = np.zeros((rows, columns, MOTION_FIELDS), np.int64)
    block = np.empty(BLOCK * BLOCK, np.uint8)
    candidates = np.zeros((4, 2), np.int64)  # the block before, the coarse search, the block above, and no motion
    found = np.zeros(MOTION_FIELDS, np.int64)
    trial = np.zeros(MOTION_FIELDS, np.int64)
    previous = np.zeros(MOTION_FIELDS, np.int64)
    previous[MODE] = last_mode
    least = 0.0
    for row in range(rows):
        for column in range(columns):
            top = row * BLOCK
            left = column * BLOCK
            for y in range(BLOCK):
                store_samples(block, y * BLOCK, load_samples(picture, (top + y) * picture.shape[1] + left), BLOCK)

            for reference in range(references):
                down = PAST_DOWN + 2 * reference  # the fields of the vector to this reference
                right = down + 1
                for axis in range(2):
                    candidates[0, axis] = previous[down + axis]
                    candidates[1, axis] = starts[reference, row, column, axis]
                    candidates[2, axis] = motion[max(row - 1, 0), column, down + axis]
                searched = future if reference == FUTURE else past
                found[down], found[right] = _descend(block, searched, top, left, candidates, price)

            for mode in range(_KEEP, last_mode + 1):
                bits = 0 if mode == _KEEP else _CHANGE_BITS
                trial[MODE] = previous[MODE] if mode == _KEEP else mode
                for reference in range(references):
                    down = PAST_DOWN + 2 * reference
                    right = down + 1
                    used = mode in (reference, BOTH)
                    trial[down] = found[down] if used else previous[down]
                    trial[right] = found[right] if used else previous[right]
                    if used:
                        bits += _bits(trial[down] - previous[down], trial[right] - previous[right])
                cost = _error(block, past, future, top, left, trial) + price * bits
                if mode == _KEEP or cost < least:
                    least = cost
                    for k in range(MOTION_FIELDS):
                        motion[row, column, k] = trial[k]
            for k in range(MOTION_FIELDS):
                previous[k] = motion[row, column, k]
    return motion
