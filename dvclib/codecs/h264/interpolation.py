"""H.264's motion-compensated prediction (clause 8.4.2.2), exact to the bit.

`down` and `right` give the place in the reference of a block's first sample, in fractions of a sample.
Samples outside the reference repeat its edge.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

# How far the six taps reach around the sample before a half-sample place.
BEFORE = 2
AFTER = 3


@kernel
def predict_luma(reference: Array, down: int, right: int, out: Array) -> None:
    """Fill `out` from a place in quarter samples: the mean of the two nearest whole or half samples."""
    # The nearest places in half samples. Each pair is one place if the block lies on that grid.
    above = down >> 1
    below = (down + 1) >> 1
    first_x = right >> 1
    second_x = (right + 1) >> 1
    between_rows = down & 1
    between_columns = right & 1
    if between_rows and between_columns and (above + first_x) % 2 == 0:
        first_x, second_x = second_x, first_x  # of the two diagonals, take the one that misses the whole sample
    height, width = out.shape
    first = _half_samples(reference, above, first_x, height, width)
    second = _half_samples(reference, below, second_x, height, width) if between_rows or between_columns else first
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            out[y, x] = (first[y, x] + second[y, x] + 1) >> 1


@kernel
def predict_chroma(reference: Array, down: int, right: int, out: Array) -> None:
    """Fill `out` from a place in eighths of a sample, bilinearly."""
    window = _window(reference, down >> 3, right >> 3, out.shape[0] + 1, out.shape[1] + 1)
    y_fraction = down & 7
    x_fraction = right & 7
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            upper = (8 - x_fraction) * window[y, x] + x_fraction * window[y, x + 1]
            lower = (8 - x_fraction) * window[y + 1, x] + x_fraction * window[y + 1, x + 1]
            out[y, x] = ((8 - y_fraction) * upper + y_fraction * lower + 32) >> 6


@kernel
def _six_taps(samples: Array, step: int, count: int) -> None:
    """The half-sample filter (1, −5, 20, 20, −5, 1), whose gain is 32, in place, on samples `step` apart."""
    for start in range(count):
        # Unsigned places spare numba a test for negative ones, which would keep the loop from vectorising.
        outer = samples[start] + samples[np.uint64(start + 5 * step)]
        middle = samples[np.uint64(start + step)] + samples[np.uint64(start + 4 * step)]
        inner = samples[np.uint64(start + 2 * step)] + samples[np.uint64(start + 3 * step)]
        samples[start] = outer - 5 * middle + 20 * inner


@kernel
def _half_samples(reference: Array, down: int, right: int, height: int, width: int) -> Array:
    """An array that starts with the block at a place in half samples. Both filters work in place and round once."""
    top = down >> 1
    left = right >> 1
    rows = height
    columns = width
    shift = 0  # undoes the gain of the filters
    between_rows = down & 1
    between_columns = right & 1
    if between_rows:
        top -= BEFORE
        rows += BEFORE + AFTER
        shift += 5
    if between_columns:
        left -= BEFORE
        columns += BEFORE + AFTER
        shift += 5
    rounding = (1 << shift) >> 1

    window = _window(reference, top, left, rows, columns)
    flat = window.reshape(-1)
    if between_rows:
        _six_taps(flat, columns, height * columns)
    # The lines run on into each other, so that one long loop serves them all.
    count = (height - 1) * columns + width
    if between_columns:
        _six_taps(flat, 1, count)
    for k in range(count):
        flat[k] = min(max((flat[k] + rounding) >> shift, 0), 255)
    return window


@inline
def _window(reference: Array, top: int, left: int, rows: int, columns: int) -> Array:
    """A copy of a rectangle of the reference, which may reach beyond its edges."""
    window = np.empty((rows, columns), np.int32)
    height, width = reference.shape
    is_inside = left >= 0 and left + columns <= width
    for y in range(rows):
        line = reference[min(max(top + y, 0), height - 1)]
        for x in range(columns):
            window[y, x] = line[np.uint64(left + x if is_inside else min(max(left + x, 0), width - 1))]
    return window
