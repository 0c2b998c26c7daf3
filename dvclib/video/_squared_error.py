"""The exact squared error of 8-bit frames, without the temporary arrays that NumPy would need."""

import math

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array


def squared_error(a: Array, b: Array) -> Array:
    """The sum for each pair of equal-sized frames. Leading axes broadcast."""
    # Broadcasting the frames' numbers spares copying the frames.
    in_a, in_b = (np.arange(math.prod(x.shape[:-2])).reshape(x.shape[:-2]) for x in (a, b))
    if in_a.shape != in_b.shape:
        in_a, in_b = np.broadcast_arrays(in_a, in_b)
    return _sums(_rows(a), _rows(b), in_a.flatten(), in_b.flatten()).reshape(in_a.shape)


def _rows(frames: Array) -> Array:
    rows = np.ascontiguousarray(frames).reshape(-1, frames.shape[-2] * frames.shape[-1])
    rows.flags.writeable = False  # Writable arrays are another type to numba, and would compile again.
    return rows


@kernel
def _sums(a: Array, b: Array, in_a: Array, in_b: Array) -> Array:
    sums = np.zeros(len(in_a), np.int64)
    for pair in range(len(sums)):
        # A run this long cannot overflow 32 bits, which vectorise better than 64.
        for start in range(0, a.shape[1], 32768):
            x = a[in_a[pair], start : start + 32768]
            y = b[in_b[pair], start : start + 32768]
            total = np.int32(0)
            for i in range(len(x)):
                difference = np.int32(x[i]) - np.int32(y[i])
                total = np.int32(total + difference * difference)
            sums[pair] += total
    return sums
