"""The squared error of pictures within a region, without the temporary arrays that NumPy would need."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.video import mse

_CHUNK = 32768  # The squared errors of this many pixels cannot overflow 32 bits, which vectorise better than 64.


def mse_within(original: Array, shown: Array, region: Array) -> Array:
    """`mse(original * region, shown * region)` for `(frames, height, width)`: the errors outside count as zero.

    >>> shown = np.uint8([[[2, 2], [4, 0]]])
    >>> mse_within(np.zeros_like(shown), shown, np.array([[True, False], [True, False]])).tolist()
    [5.0]
    """
    if np.shape(original) != np.shape(shown) or np.shape(original)[1:] != np.shape(region):
        raise ValueError(f"frames of {np.shape(original)} and {np.shape(shown)} do not fit {np.shape(region)}")
    if not original.dtype == shown.dtype == np.uint8:
        return mse(original * region, shown * region)
    inside = np.array(region, bool).view(np.uint8).ravel()
    return _sums(_rows(original), _rows(shown), inside) / inside.size


def _rows(frames: Array) -> Array:
    rows = np.ascontiguousarray(frames).reshape(len(frames), -1)
    rows.flags.writeable = False  # Writable arrays are another type to numba, and would compile again.
    return rows


@kernel
def _sums(a: Array, b: Array, inside: Array) -> Array:
    sums = np.zeros(len(a), np.int64)
    for frame in range(len(a)):
        for start in range(0, len(inside), _CHUNK):
            total = np.int32(0)
            for k in range(np.uint64(start), np.uint64(min(start + _CHUNK, len(inside)))):
                difference = np.int16((np.int16(a[frame, k]) - np.int16(b[frame, k])) * inside[k])
                total = np.int32(total + difference * difference)
            sums[frame] += total
    return sums
