"""The exact squared error of 8-bit frames, without the temporary arrays that NumPy would need."""

import math

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

# The squared errors of this many pixels cannot overflow 32 bits, which vectorise better than 64.
_CHUNK = 32768


def squared_error(a: Array, b: Array) -> Array:
    """The sum for each pair of equal-sized frames. Leading axes broadcast."""
    # Broadcasting the frames' numbers spares copying the frames.
    in_a = _frame_numbers(a)
    in_b = _frame_numbers(b)
    if in_a.shape != in_b.shape:
        in_a, in_b = np.broadcast_arrays(in_a, in_b)
    sums = _sums(_rows(a), _rows(b), in_a.flatten(), in_b.flatten())
    return sums.reshape(in_a.shape)


def _frame_numbers(frames: Array) -> Array:
    leading_shape = frames.shape[:-2]
    return np.arange(math.prod(leading_shape)).reshape(leading_shape)


def _rows(frames: Array) -> Array:
    """Each frame as one row."""
    rows = np.ascontiguousarray(frames).reshape(-1, frames.shape[-2] * frames.shape[-1])
    rows.flags.writeable = False  # Writable arrays are another type to numba, and would compile again.
    return rows


@kernel
def _sums(a: Array, b: Array, in_a: Array, in_b: Array) -> Array:
    """The squared error between the rows `a[in_a[pair]]` and `b[in_b[pair]]`, for each pair."""
    sums = np.zeros(len(in_a), np.int64)
    for pair in range(len(sums)):
        for start in range(0, a.shape[1], _CHUNK):
            x = a[in_a[pair], start : start + _CHUNK]
            y = b[in_b[pair], start : start + _CHUNK]
            total = np.int32(0)
            for i in range(len(x)):
                difference = np.int32(x[i]) - np.int32(y[i])
                total = np.int32(total + difference * difference)
            sums[pair] += total
    return sums
