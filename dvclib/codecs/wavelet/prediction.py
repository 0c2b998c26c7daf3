"""Overlapped-block motion compensation at half-sample precision."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs._samples import load_samples, store_samples, with_border
from dvclib.codecs.motion.block_matching import MARGIN, locate
from dvclib.codecs.wavelet.trees import BLOCK
from dvclib.codecs.wavelet.vector_packets import FUTURE, FUTURE_DOWN, FUTURE_RIGHT, MODE, PAST, PAST_DOWN, PAST_RIGHT
from dvclib.coding._vector import LANES, fma, load, splat

_TAPS = (21, -7, 3, -1)  # half of a symmetric filter, in 32nds
_GAIN = 2048  # the four windows add up to 1024, and each prediction is the sum of two samples
_CORNERS = 4


def upconvert(plane: Array) -> Array:
    """A plane at the four half-sample phases, by Dirac's eight-tap filter, laid out as `motion.half_samples` is."""
    padded = with_border(plane, MARGIN)
    width = padded.shape[1]
    planes = np.empty((4, padded.size), np.uint8)
    planes[0] = padded.ravel()
    _filter(planes[0], 1, planes[1])  # across
    _filter(planes[0], width, planes[2])  # down
    _filter(planes[1], width, planes[3])  # both
    return planes.reshape(4, *padded.shape)


def predict(references: Sequence[Array], motion: Array) -> Array:
    """A plane from one or two upconverted ones, and `(rows, columns, 5)` motion in luma's half samples.

    Each block's prediction fades out linearly up to the centres of its neighbours. Block edges would cost a wavelet
    transform many bits.
    """
    size = (references[0].shape[1] - 2 * MARGIN) // len(motion)
    rows, columns, _ = motion.shape
    bordered = np.empty(((rows + 1) * size, (columns + 1) * size), np.uint8)
    _overlap(references[0], references[-1], motion, _windows(size), bordered)
    return bordered[size // 2 : -size // 2, size // 2 : -size // 2]


@cache
def _windows(size: int) -> Array:
    """For each subset of a cell's four corners, the sum of their windows. Equal motion is then predicted only once."""
    rising = (2 * np.arange(size) + 1) * BLOCK // size
    falling = 2 * BLOCK - rising
    corners = np.array([np.outer(down, right).ravel() for down, right in product([falling, rising], repeat=2)])
    subsets = (np.arange(16)[:, None] >> np.arange(4)) & 1  # bit k of a subset's number stands for corner k
    windows = np.zeros((len(subsets), size, LANES), np.float32)
    windows[..., :size] = (subsets @ corners).reshape(-1, size, size) / _GAIN
    return windows


@kernel
def _filter(source: Array, step: int, target: Array) -> None:
    """The samples halfway from each to the one `step` further on. Those that the taps do not reach are copied."""
    reach = len(_TAPS) * step
    for k in range(reach):
        target[k] = source[k]
    for k in range(np.uint64(len(source) - reach), np.uint64(len(source))):
        target[k] = source[k]
    for k in range(reach, len(source) - reach):
        total = np.int16(16)  # rounds the division by 32
        for tap in range(len(_TAPS)):
            pair = source[np.uint64(k - tap * step)] + source[np.uint64(k + (tap + 1) * step)]
            total = np.int16(total + _TAPS[tap] * np.int16(pair))
        target[np.uint64(k)] = min(max(np.int16(total >> 5), np.int16(0)), np.int16(255))


@kernel
def _overlap(past: Array, future: Array, motion: Array, windows: Array, out: Array) -> None:
    """Work on the cells between four block centres. The result has a border of half a block."""
    rows, columns, _ = motion.shape
    size = windows.shape[1]
    stride = past.shape[2]
    chroma_shift = int(size < BLOCK)  # chroma moves half as far
    # For each distinct prediction of a cell: where its two blocks start, its mode, and a bit for each corner with it.
    firsts = np.empty(_CORNERS, np.int64)
    seconds = np.empty(_CORNERS, np.int64)
    modes = np.empty(_CORNERS, np.int64)
    subsets = np.empty(_CORNERS, np.int64)
    for row in range(rows + 1):
        for column in range(columns + 1):
            top = row * size - size // 2
            left = column * size - size // 2
            distinct = 0
            for corner in range(_CORNERS):
                y = min(max(row - 1 + corner // 2, 0), rows - 1)
                x = min(max(column - 1 + corner % 2, 0), columns - 1)
                mode = motion[y, x, MODE]
                down = motion[y, x, PAST_DOWN] >> chroma_shift
                right = motion[y, x, PAST_RIGHT] >> chroma_shift
                in_past = locate(past, top, left, down, right)
                down = motion[y, x, FUTURE_DOWN] >> chroma_shift
                right = motion[y, x, FUTURE_RIGHT] >> chroma_shift
                in_future = locate(past, top, left, down, right)
                # Every prediction is the mean of two blocks, so a single reference serves as both.
                first = in_future if mode == FUTURE else in_past
                second = in_past if mode == PAST else in_future
                n = 0
                while n < distinct and (firsts[n] != first or seconds[n] != second or modes[n] != mode):
                    n += 1
                if n == distinct:
                    firsts[n] = first
                    seconds[n] = second
                    modes[n] = mode
                    subsets[n] = 0
                    distinct += 1
                subsets[n] |= 1 << corner
            for y in range(size):
                total = splat(0.5)  # rounds
                for n in range(distinct):
                    at = firsts[n] + y * stride
                    one = load_samples(future, at) if modes[n] == FUTURE else load_samples(past, at)
                    at = seconds[n] + y * stride
                    two = load_samples(past, at) if modes[n] == PAST else load_samples(future, at)
                    total = fma(one + two, load(windows, (subsets[n] * size + y) * LANES), total)
                store_samples(out, (row * size + y) * out.shape[1] + column * size, total, size)
