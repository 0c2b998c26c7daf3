"""The moments of a random picture, and what motion compensation and a random choice do to them.

A field is an array `(4, height, width)` of each pixel's mean, its standard deviation, and its correlation
coefficients with the pixels to the right and below. Any other correlation is the mean, over the two L-shaped paths
between the pixels, of the product of the coefficients on the way.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

MEAN, DEVIATION, RIGHT, BELOW = range(4)


@inline
def _correlation(covariance: float, deviations: float) -> float:
    return min(max(covariance / deviations, -1.0), 1.0) if deviations > 1e-12 else 0.0


@inline
def _chain(a: Array, b: Array, links: Array, start: int, count: int, smoothness: float) -> float:
    """The sum over all k and l of a[k] b[l] times the correlation of places k and l, in one pass."""
    total = carried_a = carried_b = near_a = near_b = 0.0
    for k in range(count):
        total += a[k] * (b[k] + carried_b + near_b) + b[k] * (carried_a + near_a)
        link = links[start + k]
        excess = smoothness * link * (1 - abs(link))  # taken off every path but the one between neighbours
        carried_a = (carried_a + a[k]) * (link - excess)
        carried_b = (carried_b + b[k]) * (link - excess)
        near_a = a[k] * excess
        near_b = b[k] * excess
    return total


@kernel
def _filter_rows(field: Array, taps: Array, smoothness: float, out: Array) -> None:
    """Filter along the rows and transpose, so that a second call filters the columns."""
    count = len(taps)
    columns, rows = out.shape[1:]
    a = np.zeros(count + 1)
    b = np.zeros(count + 1)
    c = np.zeros(count + 1)
    for y in range(rows):
        below = min(y + 1, rows - 1)
        links = field[RIGHT, y]
        links_below = field[RIGHT, below]
        for x in range(columns):
            mean = 0.0
            for k in range(count):
                mean += taps[k] * field[MEAN, y, x + k]
                a[k] = taps[k] * field[DEVIATION, y, x + k]
                b[k] = taps[k] * field[DEVIATION, below, x + k]
                c[k] = b[k] * field[BELOW, y, x + k]
            out[MEAN, x, y] = mean
            out[DEVIATION, x, y] = np.sqrt(max(_chain(a, a, links, x, count, smoothness), 0.0))
            along_upper = _chain(a, c, links, x, count, smoothness)
            for k in range(count):
                c[k] = a[k] * field[BELOW, y, x + k]
            out[RIGHT, x, y] = (along_upper + _chain(c, b, links_below, x, count, smoothness)) / 2
            if x + 1 < columns:
                c[0] = 0.0
                for k in range(count):
                    c[k + 1] = taps[k] * field[DEVIATION, y, x + k + 1]
                out[BELOW, x, y] = _chain(a, c, links, x, count + 1, smoothness)
    deviation = out[DEVIATION]
    for x in range(columns):
        for y in range(rows):
            beside = deviation[x, min(y + 1, rows - 1)]
            under = deviation[min(x + 1, columns - 1), y]
            out[RIGHT, x, y] = _correlation(out[RIGHT, x, y], deviation[x, y] * beside)
            out[BELOW, x, y] = _correlation(out[BELOW, x, y], deviation[x, y] * under)


@kernel
def compensate(field: Array, vectors: Array, filters: Array, smoothness: float) -> Array:
    """The field after block motion compensation. Pixels outside the picture repeat its edge."""
    height, width = field.shape[1:]
    block = height // len(vectors)
    precision, count = filters.shape
    # One row and column more than the block, for the correlations with its neighbours.
    window = np.empty((4, block + count, block + count))
    across = np.zeros((4, block + 1, block + count))
    both = np.zeros((4, block + 1, block + 1))
    out = np.empty_like(field)
    for row, column in np.ndindex(vectors.shape[:2]):
        down, phase_y = divmod(vectors[row, column, 0], precision)
        right, phase_x = divmod(vectors[row, column, 1], precision)
        lead = (count - 1) // 2 if phase_y or phase_x else 0
        for i in range(block + count):
            y = row * block + down - lead + i
            for j in range(block + count):
                x = column * block + right - lead + j
                for plane in range(4):
                    window[plane, i, j] = field[plane, min(max(y, 0), height - 1), min(max(x, 0), width - 1)]
                if not 0 <= x < width - 1:
                    window[RIGHT, i, j] = 1.0
                if not 0 <= y < height - 1:
                    window[BELOW, i, j] = 1.0
        result = window
        if phase_y or phase_x:
            _filter_rows(window, filters[phase_x], smoothness, across)
            _filter_rows(across, filters[phase_y], smoothness, both)
            result = both
        for plane, i, j in np.ndindex((4, block, block)):
            out[plane, row * block + i, column * block + j] = result[plane, i, j]
    return out


@kernel
def mix(fields: Array, chances: Array, pair_chances: Array) -> Array:
    """The field of a picture whose packet r comes from `fields[k]` with `chances[r, k]`.

    `pair_chances[r, k, l]` is the chance that packet r comes from field k and packet r + 1 from field l.
    """
    count, _, height, width = fields.shape
    packet_height = height // len(chances)
    out = np.zeros((4, height, width))
    mean = out[MEAN]
    deviation = out[DEVIATION]
    for y in range(height):
        for k in range(count):
            for x in range(width):
                mean[y, x] += chances[y // packet_height, k] * fields[k, MEAN, y, x]
    offset = fields[:, MEAN] - mean
    spread = fields[:, DEVIATION]
    for y, k in np.ndindex((height, count)):
        packet = y // packet_height
        chance = chances[packet, k]
        for x in range(width):
            deviation[y, x] += chance * (spread[k, y, x] ** 2 + offset[k, y, x] ** 2)
        for x in range(width - 1):
            within = fields[k, RIGHT, y, x] * spread[k, y, x] * spread[k, y, x + 1]
            out[RIGHT, y, x] += chance * (within + offset[k, y, x] * offset[k, y, x + 1])
        for under in range(count if y + 1 < height else 0):
            both = chance * (under == k) if (y + 1) % packet_height else pair_chances[packet, k, under]
            for x in range(width if both > 0 else 0):
                link = (fields[k, BELOW, y, x] + fields[under, BELOW, y, x]) / 2
                within = link * spread[k, y, x] * spread[under, y + 1, x]
                out[BELOW, y, x] += both * (within + offset[k, y, x] * offset[under, y + 1, x])
    deviation[:] = np.sqrt(deviation)
    for y, x in np.ndindex((height, width)):
        out[RIGHT, y, x] = _correlation(out[RIGHT, y, x], deviation[y, x] * deviation[y, min(x + 1, width - 1)])
        out[BELOW, y, x] = _correlation(out[BELOW, y, x], deviation[y, x] * deviation[min(y + 1, height - 1), x])
    return out
