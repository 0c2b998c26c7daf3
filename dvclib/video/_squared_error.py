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
    sums = np.zeros(in_a.size, np.int64)
    _add_errors(_rows(a), _rows(b), in_a.flatten(), in_b.flatten(), sums)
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
def _add_errors(a: Array, b: Array, in_a: Array, in_b: Array, sums: Array) -> None:
    """The squared error between the rows `a[in_a[pair]]` and `b[in_b[pair]]`, for each pair."""
    for pair in range(len(sums)):
        row_of_a = in_a[pair]
        row_of_b = in_b[pair]
        for start in range(0, a.shape[1], _CHUNK):
            total = np.int32(0)
            for i in range(min(_CHUNK, a.shape[1] - start)):
                at = np.uint64(start + i)
                difference = np.int32(a[row_of_a, at]) - np.int32(b[row_of_b, at])
                total = np.int32(total + difference * difference)
            sums[pair] += total
