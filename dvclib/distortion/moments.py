"""The moments of a random picture, and what motion compensation and a random choice do to them.

A field is an array `(4, height, width)` of each pixel's mean, its standard deviation, and its correlation
coefficients with the pixels to the right and below. Any other correlation is the mean, over the two L-shaped paths
between the pixels, of the product of the coefficients on the way.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

PLANES = 4
MEAN, DEVIATION, RIGHT, BELOW = range(PLANES)
_NO_VARIANCE = 1e-12  # Below this product of deviations, a correlation would be rounding noise.


@inline
def _correlation(covariance: float, deviations: float) -> float:
    """The correlation coefficient, from the covariance and the product of the two deviations."""
    if deviations > _NO_VARIANCE:
        return min(max(covariance / deviations, -1.0), 1.0)
    return 0.0


@inline
def _covariance(a: Array, b: Array, adjacent: Array, start: int, count: int, smoothness: float) -> float:
    """The sum over all k and l of a[k] b[l] times the correlation of places k and l on a line, in one pass.

    `adjacent[start + k]` is the correlation of places k and k + 1.
    """
    total = 0.0
    # The terms before k, each times its correlation with k
    carried_a = 0.0
    carried_b = 0.0
    # What the term just before k gets back, since smoothness lowers every path but the one between neighbours
    neighbour_a = 0.0
    neighbour_b = 0.0
    for k in range(count):
        total += a[k] * (b[k] + carried_b + neighbour_b) + b[k] * (carried_a + neighbour_a)
        correlation = adjacent[start + k]
        excess = smoothness * correlation * (1 - abs(correlation))
        carried_a = (carried_a + a[k]) * (correlation - excess)
        carried_b = (carried_b + b[k]) * (correlation - excess)
        neighbour_a = a[k] * excess
        neighbour_b = b[k] * excess
    return total


@kernel
def _filter_rows(field: Array, taps: Array, smoothness: float, out: Array) -> None:
    """Filter along the rows and transpose, so that a second call filters the columns.

    Transposing swaps the neighbours: the field's pixel below is the one to the right in `out`.
    """
    count = len(taps)
    columns, rows = out.shape[1:]
    # Each holds the taps times the deviations under them: for this output pixel, the one below, and a third in turn.
    upper = np.zeros(count + 1)
    lower = np.zeros(count + 1)
    other = np.zeros(count + 1)
    for y in range(rows):
        below = min(y + 1, rows - 1)
        upper_adjacent = field[RIGHT, y]
        lower_adjacent = field[RIGHT, below]
        for x in range(columns):
            mean = 0.0
            for k in range(count):
                mean += taps[k] * field[MEAN, y, x + k]
                upper[k] = taps[k] * field[DEVIATION, y, x + k]
                lower[k] = taps[k] * field[DEVIATION, below, x + k]
                other[k] = lower[k] * field[BELOW, y, x + k]
            out[MEAN, x, y] = mean
            variance = _covariance(upper, upper, upper_adjacent, x, count, smoothness)
            out[DEVIATION, x, y] = np.sqrt(max(variance, 0.0))

            # The covariance with the pixel below is the mean over the paths along the upper and the lower row.
            along_upper = _covariance(upper, other, upper_adjacent, x, count, smoothness)
            for k in range(count):
                other[k] = upper[k] * field[BELOW, y, x + k]
            along_lower = _covariance(other, lower, lower_adjacent, x, count, smoothness)
            out[RIGHT, x, y] = (along_upper + along_lower) / 2

            # The pixel to the right has the same taps, one place further on.
            if x + 1 < columns:
                other[0] = 0.0
                for k in range(count):
                    other[k + 1] = taps[k] * field[DEVIATION, y, x + k + 1]
                out[BELOW, x, y] = _covariance(upper, other, upper_adjacent, x, count + 1, smoothness)

    # Turn the covariances into correlation coefficients.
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
    precision, taps = filters.shape
    # One row and column more than the block, for the correlations with its neighbours.
    window = np.empty((PLANES, block + taps, block + taps))
    filtered_once = np.zeros((PLANES, block + 1, block + taps))
    filtered_twice = np.zeros((PLANES, block + 1, block + 1))
    out = np.empty_like(field)
    for row, column in np.ndindex(vectors.shape[:2]):
        down, phase_y = divmod(vectors[row, column, 0], precision)
        right, phase_x = divmod(vectors[row, column, 1], precision)
        sub_pixel = phase_y != 0 or phase_x != 0
        taps_before = (taps - 1) // 2 if sub_pixel else 0
        for i in range(block + taps):
            y = row * block + down - taps_before + i
            for j in range(block + taps):
                x = column * block + right - taps_before + j
                for plane in range(PLANES):
                    window[plane, i, j] = field[plane, min(max(y, 0), height - 1), min(max(x, 0), width - 1)]
                # Beyond the edge, a pixel and its neighbour are copies of one pixel.
                if not 0 <= x < width - 1:
                    window[RIGHT, i, j] = 1.0
                if not 0 <= y < height - 1:
                    window[BELOW, i, j] = 1.0
        prediction = window
        if sub_pixel:
            _filter_rows(window, filters[phase_x], smoothness, filtered_once)
            _filter_rows(filtered_once, filters[phase_y], smoothness, filtered_twice)
            prediction = filtered_twice
        for plane, i, j in np.ndindex((PLANES, block, block)):
            out[plane, row * block + i, column * block + j] = prediction[plane, i, j]
    return out


@kernel
def mix(fields: Array, probabilities: Array, pair_probabilities: Array) -> Array:
    """The field of a picture whose packet r comes from `fields[k]` with `probabilities[r, k]`.

    `pair_probabilities[r, k, l]` is the probability that packet r comes from field k and packet r + 1 from field l.
    By the law of total covariance, each covariance is the mean of that within a field and that of the fields' means.
    """
    count, _, height, width = fields.shape
    packet_height = height // len(probabilities)
    out = np.zeros((PLANES, height, width))
    mean = out[MEAN]
    for y in range(height):
        for k in range(count):
            for x in range(width):
                mean[y, x] += probabilities[y // packet_height, k] * fields[k, MEAN, y, x]

    # The other three planes first collect the variance and the covariances.
    variance = out[DEVIATION]
    offsets = fields[:, MEAN] - mean
    deviations = fields[:, DEVIATION]
    for y, k in np.ndindex((height, count)):
        packet = y // packet_height
        probability = probabilities[packet, k]
        for x in range(width):
            variance[y, x] += probability * (deviations[k, y, x] ** 2 + offsets[k, y, x] ** 2)
        for x in range(width - 1):
            within = fields[k, RIGHT, y, x] * deviations[k, y, x] * deviations[k, y, x + 1]
            out[RIGHT, y, x] += probability * (within + offsets[k, y, x] * offsets[k, y, x + 1])
        if y + 1 == height:
            continue
        for k_below in range(count):
            if (y + 1) % packet_height == 0:  # The row below is in the next packet.
                pair_probability = pair_probabilities[packet, k, k_below]
            else:
                pair_probability = probability if k_below == k else 0.0
            if pair_probability > 0:
                for x in range(width):
                    correlation = (fields[k, BELOW, y, x] + fields[k_below, BELOW, y, x]) / 2
                    within = correlation * deviations[k, y, x] * deviations[k_below, y + 1, x]
                    out[BELOW, y, x] += pair_probability * (within + offsets[k, y, x] * offsets[k_below, y + 1, x])

    deviation = out[DEVIATION]
    deviation[:] = np.sqrt(variance)
    for y, x in np.ndindex((height, width)):
        beside = deviation[y, min(x + 1, width - 1)]
        under = deviation[min(y + 1, height - 1), x]
        out[RIGHT, y, x] = _correlation(out[RIGHT, y, x], deviation[y, x] * beside)
        out[BELOW, y, x] = _correlation(out[BELOW, y, x], deviation[y, x] * under)
    return out
