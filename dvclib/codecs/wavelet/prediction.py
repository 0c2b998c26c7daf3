"""Overlapped-block motion compensation at half-sample precision."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion.block_matching import MARGIN, locate
from dvclib.codecs.wavelet.trees import BLOCK
from dvclib.codecs.wavelet.vector_packets import FUTURE, FUTURE_DOWN, FUTURE_RIGHT, MODE, PAST, PAST_DOWN, PAST_RIGHT

_TAPS = (21, -7, 3, -1)  # half of a symmetric filter, in 32nds
_SHIFT = 11  # the four windows add up to 1024, and each prediction is the sum of two samples


def upconvert(plane: Array) -> Array:
    """A plane at the four half-sample phases, by Dirac's eight-tap filter, laid out as `motion.half_samples` is."""
    return _upconvert(np.pad(plane, MARGIN, "edge"))


def predict(references: Sequence[Array], motion: Array) -> Array:
    """A plane from one or two upconverted ones, and `(rows, columns, 5)` motion in luma's half samples.

    Each block's prediction fades out linearly up to the centres of its neighbours. Block edges would cost a wavelet
    transform many bits.
    """
    size = (references[0].shape[1] - 2 * MARGIN) // len(motion)
    bordered = _overlap(references[0], references[-1], motion, _windows(size), size)
    return bordered[size // 2 : -size // 2, size // 2 : -size // 2]


@cache
def _windows(size: int) -> Array:
    """For each subset of a cell's four corners, the sum of their windows. Equal motion is then predicted only once."""
    rising = (2 * np.arange(size) + 1) * BLOCK // size
    falling = 2 * BLOCK - rising
    corners = np.array([np.outer(down, right).ravel() for down, right in product([falling, rising], repeat=2)])
    subsets = (np.arange(16)[:, None] >> np.arange(4)) & 1  # bit k of a subset's number stands for corner k
    return (subsets @ corners).astype(np.int32)


@kernel
def _upconvert(padded: Array) -> Array:
    """Phase 1 filters the samples across, and phase 2 down. Phase 3 filters phase 1 down."""
    planes = np.empty((4, padded.size), np.uint8)
    width = padded.shape[1]
    for k, sample in enumerate(padded.reshape(-1)):
        planes[0, k] = sample
    for phase in range(1, 4):
        source = planes[phase // 3]
        target = planes[phase]
        step = 1 if phase == 1 else width
        target[: 4 * step] = source[: 4 * step]
        target[-4 * step :] = source[-4 * step :]
        for k in range(4 * step, padded.size - 4 * step):
            total = np.int16(16)  # rounds the division by 32
            for tap in range(4):
                pair = source[np.uint64(k - tap * step)] + source[np.uint64(k + (tap + 1) * step)]
                total = np.int16(total + _TAPS[tap] * np.int16(pair))
            target[np.uint64(k)] = min(max(np.int16(total >> 5), np.int16(0)), np.int16(255))
    return planes.reshape(4, padded.shape[0], width)


@inline
def _add_pair(sums: Array, one: Array, two: Array, source: int, stride: int, window: Array, size: int) -> None:
    """Add the windowed sum of two blocks. `source` packs where they start, as `_overlap` describes."""
    first = source >> 32
    second = (source % 2**32) >> 2
    for y in range(size):
        for x in range(size):
            pair = one[np.uint64(first + y * stride + x)] + two[np.uint64(second + y * stride + x)]
            sums[np.uint64(y * size + x)] += window[np.uint64(y * size + x)] * np.int32(pair)


@inline
def _store(sums: Array, out: Array, start: int, width: int, size: int) -> None:
    for y in range(size):
        for x in range(size):
            out[np.uint64(start + y * width + x)] = sums[np.uint64(y * size + x)] >> _SHIFT


@kernel
def _overlap(past: Array, future: Array, motion: Array, windows: Array, size: int) -> Array:
    """Work on the cells between four block centres. The result has a border of half a block."""
    rows, columns, _ = motion.shape
    width = (columns + 1) * size
    stride = past.shape[2]
    chroma_shift = int(size < BLOCK)  # chroma moves half as far
    out = np.empty((rows + 1) * size * width, np.uint8)
    sums = np.empty(size * size, np.int32)
    flat_past = past.reshape(-1)
    flat_future = future.reshape(-1)
    sources = np.empty(4, np.int64)
    for row in range(rows + 1):
        for column in range(columns + 1):
            top = row * size - size // 2
            left = column * size - size // 2
            for corner in range(4):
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
                # Packed into one number, two corners are compared in one step.
                sources[corner] = (first << 32) | (second << 2) | mode
            sums[:] = (1 << _SHIFT) >> 1  # rounds the final shift
            for corner in range(4):
                source = sources[corner]
                alike = 0  # a bit for each corner with the same source
                for other in range(4):
                    alike |= (sources[other] == source) << other
                if alike % (1 << corner) == 0:  # no earlier corner has added this source
                    source_mode = source & 3
                    one = flat_future if source_mode == FUTURE else flat_past
                    two = flat_past if source_mode == PAST else flat_future
                    if size == BLOCK:  # a constant length compiles to a few vector instructions
                        _add_pair(sums, one, two, source, stride, windows[alike], BLOCK)
                    else:
                        _add_pair(sums, one, two, source, stride, windows[alike], size)
            if size == BLOCK:
                _store(sums, out, (row * width + column) * size, width, BLOCK)
            else:
                _store(sums, out, (row * width + column) * size, width, size)
    return out.reshape(-1, width)
