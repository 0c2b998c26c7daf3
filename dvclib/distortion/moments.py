"""The moments of a random picture, and what motion compensation and a random choice do to them.

A field is an array `(4, height, width)` of each pixel's mean, its standard deviation, and its correlation
coefficients with the pixels to the right and below. Any other correlation is the mean, over the two L-shaped paths
between the pixels, of the product of the coefficients on the way.
"""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

PLANES = 4
MEAN, DEVIATION, RIGHT, BELOW = range(PLANES)
_NO_VARIANCE = 1e-12  # Below this product of deviations, a correlation would be rounding noise.


@kernel
def _to_correlations(covariances: Array, deviations: Array, other_deviations: Array) -> None:
    """Turn the covariances of pairs of pixels into correlation coefficients."""
    for p in range(len(covariances)):
        product = deviations[p] * other_deviations[p]
        correlation = min(max(covariances[p] / product, -1.0), 1.0)
        covariances[p] = correlation if product > _NO_VARIANCE else 0.0


@kernel
def _covariances(a: Array, b: Array, adjacent: Array, step: int, smoothness: float, total: Array) -> None:
    """For each line p, the sum over all k and l of a[k, p] b[l, p] times the correlation of its places k and l.

    `adjacent[p + k * step]` is the correlation of places k and k + 1. One pass along the lines does it.
    """
    lines = len(total)
    # The terms before k, each times its correlation with k
    carried = np.zeros((2, lines))
    # What the term just before k gets back, since smoothness lowers every path but the one between neighbours
    neighbour = np.zeros((2, lines))
    for p in range(lines):
        total[p] = 0.0
    for k in range(len(a)):
        for p in range(lines):
            b_so_far = b[k, p] + carried[1, p] + neighbour[1, p]
            total[p] += a[k, p] * b_so_far + b[k, p] * (carried[0, p] + neighbour[0, p])
        if k + 1 < len(a):
            correlations = adjacent[k * step :]
            for side, terms in enumerate((a, b)):
                for p in range(lines):
                    correlation = correlations[p]
                    excess = smoothness * correlation * (1 - abs(correlation))
                    carried[side, p] = (carried[side, p] + terms[k, p]) * (correlation - excess)
                    neighbour[side, p] = terms[k, p] * excess


@kernel
def _filter(window: Array, stride: int, plane: int, taps: Array, smoothness: float, out: Array) -> None:
    """Filter a field along its rows if `plane` is `RIGHT`, or along its columns if it is `BELOW`.

    The planes are flat, with `stride` pixels in a row, and spare zeros at the end. So every loop runs over all the
    pixels at once. What it gives for those whose taps leave the window is of no use.
    """
    other_plane = RIGHT + BELOW - plane
    along = 1 if plane == RIGHT else stride  # from a pixel to the next under the filter
    across = stride if plane == RIGHT else 1  # to the pixel in the next line
    pixels = stride * stride
    count = len(taps)

    # The taps times the deviations under them: for each output pixel, the next one along, and the one in the next line.
    own = np.zeros((count + 1, pixels))
    following = np.zeros((count + 1, pixels))
    beside = np.empty((count, pixels))
    # The same, times the correlation between the two lines.
    own_crossed = np.empty((count, pixels))
    beside_crossed = np.empty((count, pixels))
    mean = out[MEAN]
    for p in range(pixels):
        mean[p] = 0.0
    for k in range(count):
        tap = taps[k]
        means = window[MEAN, k * along :]
        deviations = window[DEVIATION, k * along :]
        crossings = window[other_plane, k * along :]
        for p in range(pixels):
            mean[p] += tap * means[p]
        for p in range(pixels):
            own[k, p] = tap * deviations[p]
            own_crossed[k, p] = own[k, p] * crossings[p]
        for p in range(pixels):
            beside[k, p] = tap * deviations[np.uint64(p + across)]
            beside_crossed[k, p] = beside[k, p] * crossings[p]
        for p in range(pixels):
            following[k + 1, p] = tap * deviations[np.uint64(p + along)]

    adjacent = window[plane]
    deviation = out[DEVIATION]
    lengthwise = out[plane]
    crosswise = out[other_plane]
    by_next_line = np.empty(pixels)
    _covariances(own[:count], own[:count], adjacent, along, smoothness, deviation[:pixels])
    _covariances(own, following, adjacent, along, smoothness, lengthwise[:pixels])
    # The covariance with the pixel in the next line is the mean over the paths along the two lines.
    _covariances(own[:count], beside_crossed, adjacent, along, smoothness, crosswise[:pixels])
    _covariances(own_crossed, beside, adjacent[across:], along, smoothness, by_next_line)
    for p in range(pixels):
        deviation[p] = np.sqrt(max(deviation[p], 0.0))
        crosswise[p] = (crosswise[p] + by_next_line[p]) / 2
    _to_correlations(lengthwise[:pixels], deviation, deviation[along:])
    _to_correlations(crosswise[:pixels], deviation, deviation[across:])


@kernel
def _cut_window(field: Array, top: int, left: int, side: int, window: Array) -> None:
    """A square of the field, into flat planes. Pixels outside the picture repeat its edge."""
    _, height, width = field.shape
    inside = 0 <= left and left + side < width
    for i in range(side):
        y = top + i
        row = min(max(y, 0), height - 1)
        for plane in range(PLANES):
            for j in range(side):
                x = left + j if inside else min(max(left + j, 0), width - 1)
                window[plane, np.uint64(i * side + j)] = field[plane, row, np.uint64(x)]
        # Beyond the edge, a pixel and its neighbour are copies of one pixel.
        if not (inside and 0 <= y < height - 1):
            for j in range(side):
                if not 0 <= left + j < width - 1:
                    window[RIGHT, i * side + j] = 1.0
                if not 0 <= y < height - 1:
                    window[BELOW, i * side + j] = 1.0


@kernel
def compensate(field: Array, vectors: Array, filters: Array, smoothness: float, out: Array) -> None:
    """Write the field after block motion compensation to `out`. Pixels outside the picture repeat its edge."""
    rows, columns, _ = vectors.shape
    block = field.shape[1] // rows
    precision, taps = filters.shape
    side = block + taps  # One row and column more than the block needs, for the correlations with its neighbours.
    size = (side + taps + 1) * side
    window = np.zeros((PLANES, size))
    filtered_once = np.zeros((PLANES, size))
    for row in range(rows):
        for column in range(columns):
            down, phase_y = divmod(vectors[row, column, 0], precision)
            right, phase_x = divmod(vectors[row, column, 1], precision)
            sub_pixel = phase_y != 0 or phase_x != 0
            taps_before = (taps - 1) // 2 if sub_pixel else 0
            top = row * block
            left = column * block
            _cut_window(field, top + down - taps_before, left + right - taps_before, side, window)
            if sub_pixel:
                for plane in (RIGHT, BELOW):
                    source, target = (window, filtered_once) if plane == RIGHT else (filtered_once, window)
                    phase = phase_x if plane == RIGHT else phase_y
                    _filter(source, side, plane, filters[phase], smoothness, target)
            for plane in range(PLANES):
                for i in range(block):
                    for j in range(block):
                        out[plane, top + i, np.uint64(left + j)] = window[plane, np.uint64(i * side + j)]


@kernel
def mix(fields: Array, probabilities: Array, pair_probabilities: Array) -> Array:
    """The field of a picture whose packet r comes from `fields[k]` with `probabilities[r, k]`.

    `pair_probabilities[r, k, l]` is the probability that packet r comes from field k and packet r + 1 from field l.
    By the law of total covariance, each covariance is the mean of that within a field and that of the fields' means.
    """
    count, _, height, width = fields.shape
    packet_height = height // len(probabilities)
    out = np.zeros((PLANES, height, width))
    for y in range(height):
        for k in range(count):
            probability = probabilities[y // packet_height, k]
            for x in range(width):
                out[MEAN, y, x] += probability * fields[k, MEAN, y, x]

    # The other three planes first collect the variance and the covariances.
    mean = out[MEAN]
    for y in range(height):
        packet = y // packet_height
        for k in range(count):
            probability = probabilities[packet, k]
            means = fields[k, MEAN]
            deviations = fields[k, DEVIATION]
            for x in range(width):
                offset = means[y, x] - mean[y, x]
                out[DEVIATION, y, x] += probability * (deviations[y, x] * deviations[y, x] + offset * offset)
            for x in range(width - 1):
                within = fields[k, RIGHT, y, x] * deviations[y, x] * deviations[y, x + 1]
                between = (means[y, x] - mean[y, x]) * (means[y, x + 1] - mean[y, x + 1])
                out[RIGHT, y, x] += probability * (within + between)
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
                        within = correlation * deviations[y, x] * fields[k_below, DEVIATION, y + 1, x]
                        between = (means[y, x] - mean[y, x]) * (fields[k_below, MEAN, y + 1, x] - mean[y + 1, x])
                        out[BELOW, y, x] += pair_probability * (within + between)
        for x in range(width):
            out[DEVIATION, y, x] = np.sqrt(out[DEVIATION, y, x])

    # The last column and the last row have no neighbours, and keep their zeros.
    deviation = out[DEVIATION]
    for y in range(height):
        _to_correlations(out[RIGHT, y, :-1], deviation[y], deviation[y, 1:])
        if y + 1 < height:
            _to_correlations(out[BELOW, y], deviation[y], deviation[y + 1])
    return out
