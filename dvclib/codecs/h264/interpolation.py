"""H.264's motion-compensated prediction (clause 8.4.2.2), exact to the bit.

`down` and `right` give the place in the reference of a block's first sample, in fractions of a sample.
Samples outside the reference repeat its edge.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

BEFORE, AFTER = 2, 3  # how far the six taps reach


@kernel
def predict_luma(reference: Array, down: int, right: int, out: Array) -> None:
    """Fill `out` from a place in quarter samples: the mean of the two nearest whole or half samples."""
    top = down >> 1
    bottom = (down + 1) >> 1
    left = right >> 1
    beside = (right + 1) >> 1
    if down & right & 1 and not (top + left) & 1:
        left, beside = beside, left  # of the two diagonals, take the one that misses the whole sample
    first = _half_samples(reference, top, left, out.shape[0], out.shape[1])
    second = _half_samples(reference, bottom, beside, out.shape[0], out.shape[1]) if (down | right) & 1 else first
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            out[y, x] = (first[y, x] + second[y, x] + 1) >> 1


@kernel
def predict_chroma(reference: Array, down: int, right: int, out: Array) -> None:
    """Fill `out` from a place in eighths of a sample, bilinearly."""
    window = _window(reference, down >> 3, right >> 3, out.shape[0] + 1, out.shape[1] + 1)
    down = down & 7
    right = right & 7
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            upper = (8 - right) * window[y, x] + right * window[y, x + 1]
            lower = (8 - right) * window[y + 1, x] + right * window[y + 1, x + 1]
            out[y, x] = ((8 - down) * upper + down * lower + 32) >> 6


@inline
def _six_taps(samples: Array, start: int, step: int) -> int:
    outer = samples[start] + samples[start + 5 * step]
    middle = samples[start + step] + samples[start + 4 * step]
    return outer - 5 * middle + 20 * (samples[start + 2 * step] + samples[start + 3 * step])


@kernel
def _half_samples(reference: Array, down: int, right: int, height: int, width: int) -> Array:
    """An array that starts with the block at a place in half samples. Both filters work in place and round once."""
    tall = down & 1
    wide = right & 1
    rows = height + (BEFORE + AFTER) * tall
    columns = width + (BEFORE + AFTER) * wide
    window = _window(reference, (down >> 1) - BEFORE * tall, (right >> 1) - BEFORE * wide, rows, columns)
    flat = window.reshape(-1)
    shift = 5 * (tall + wide)
    for k in range(height * columns * tall):
        flat[k] = _six_taps(flat, k, columns)
    for y in range(height):
        for k in range(y * columns, y * columns + width):
            value = _six_taps(flat, k, 1) if wide else flat[k]
            flat[k] = min(max((value + ((1 << shift) >> 1)) >> shift, 0), 255)
    return window


@inline
def _window(reference: Array, top: int, left: int, rows: int, columns: int) -> Array:
    window = np.empty((rows, columns), np.int32)
    for y in range(rows):
        row = min(max(top + y, 0), reference.shape[0] - 1)
        for x in range(columns):
            window[y, x] = reference[row, min(max(left + x, 0), reference.shape[1] - 1)]
    return window
