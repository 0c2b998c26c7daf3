"""Overlapped-block motion compensation at half-sample precision."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion.block_matching import MARGIN, locate
from dvclib.codecs.wavelet.trees import BLOCK
from dvclib.codecs.wavelet.vector_packets import FUTURE, PAST

_TAPS = 21, -7, 3, -1  # half of a symmetric filter, in 32nds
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
    ramps = 2 * BLOCK - rising, rising
    corners = np.array([np.outer(down, right).ravel() for down in ramps for right in ramps])
    return (((np.arange(16)[:, None] >> np.arange(4)) & 1) @ corners).astype(np.int32)


@kernel
def _upconvert(padded: Array) -> Array:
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
            total = np.int16(16)
            for tap in range(4):
                pair = source[np.uint64(k - tap * step)] + source[np.uint64(k + (tap + 1) * step)]
                total = np.int16(total + _TAPS[tap] * np.int16(pair))
            target[np.uint64(k)] = min(max(np.int16(total >> 5), np.int16(0)), np.int16(255))
    return planes.reshape(4, padded.shape[0], width)


@inline
def _add_pair(sums: Array, one: Array, two: Array, source: int, stride: int, window: Array, size: int) -> None:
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
    scale = int(size < BLOCK)
    out = np.empty((rows + 1) * size * width, np.uint8)
    sums = np.empty(size * size, np.int32)
    early = past.reshape(-1)
    late = future.reshape(-1)
    sources = np.empty(4, np.int64)
    for row in range(rows + 1):
        for column in range(columns + 1):
            top = row * size - size // 2
            left = column * size - size // 2
            for corner in range(4):
                y = min(max(row - 1 + corner // 2, 0), rows - 1)
                x = min(max(column - 1 + corner % 2, 0), columns - 1)
                mode = motion[y, x, 0]
                first = locate(past, top, left, motion[y, x, 1] >> scale, motion[y, x, 2] >> scale)
                second = locate(past, top, left, motion[y, x, 3] >> scale, motion[y, x, 4] >> scale)
                first, second = second if mode == FUTURE else first, first if mode == PAST else second
                sources[corner] = (first << 32) | (second << 2) | mode
            sums[:] = (1 << _SHIFT) >> 1
            for corner in range(4):
                source = sources[corner]
                alike = 0
                for other in range(4):
                    alike |= (sources[other] == source) << other
                if alike % (1 << corner) == 0:
                    one = late if (source & 3) == FUTURE else early
                    two = early if (source & 3) == PAST else late
                    if size == BLOCK:  # a constant length compiles to a few vector instructions
                        _add_pair(sums, one, two, source, stride, windows[alike], BLOCK)
                    else:
                        _add_pair(sums, one, two, source, stride, windows[alike], size)
            if size == BLOCK:
                _store(sums, out, (row * width + column) * size, width, BLOCK)
            else:
                _store(sums, out, (row * width + column) * size, width, size)
    return out.reshape(-1, width)
