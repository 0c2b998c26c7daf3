"""The closed forms behind `Laplacian`.

A receiver needs them for every coefficient of every bitplane. These loops have no branch and call no library, so LLVM
computes several coefficients at once.
"""

import math

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

_LEAST_FALL = 1e-5  # The formulas divide by the fall of the log-density, so a flat piece gets this much.
_LEAST_MASS = 1e-300  # keeps the logarithm of an empty interval's mass finite
_DEEPEST_FALL = 40.0  # Beyond it, 1 − exp(−fall) is 1 in double precision.
_HALVINGS = 8
_SERIES = tuple((-1) ** power / math.factorial(power + 1) for power in reversed(range(8)))


@inline
def _decay(fall: float) -> float:
    """1 − exp(−fall) to the last digits: a Taylor series for a small part of the fall, which is then doubled."""
    part = min(fall, _DEEPEST_FALL) * 0.5**_HALVINGS
    series = 0.0
    for coefficient in _SERIES:
        series = series * part + coefficient
    decay = series * part
    for _ in range(_HALVINGS):
        decay *= 2 - decay
    return decay


@inline
def _piece(width: float, slope: float) -> tuple[float, float]:
    """The mass of an exponential that falls from 1 over this width, and how far from its top the centroid lies."""
    fall = max(slope * width, _LEAST_FALL)
    decay = _decay(fall)
    return width * decay / fall, width * (1 / fall + 1 - 1 / decay)


@inline
def integrate(
    low: float, high: float, side: float, alpha: float, source_mean: float, source_alpha: float
) -> tuple[float, float, float]:
    """Integrate the density of `Laplacian` from `low` to `high`.

    Returns:
        `(log_peak, mass, centroid)`, for the integral exp(log_peak) · mass. In this form far bins do not underflow.
    """
    # The log-density rises up to one kink, runs straight to the other, and then falls. The kinks are at the side
    # information and at the source's mean, and the peak is at that of the narrower Laplacian.
    own_kink = min(max(side, low), high)
    source_kink = min(max(source_mean, low), high) if source_alpha > 0 else own_kink
    peak = own_kink if alpha >= source_alpha else source_kink
    first = min(own_kink, source_kink)
    second = max(own_kink, source_kink)
    middle_slope = abs(alpha - source_alpha)
    left, left_offset = _piece(abs(first - low), alpha + source_alpha)
    middle, middle_offset = _piece(second - first, middle_slope) if source_alpha > 0 else (0.0, 0.0)
    right, right_offset = _piece(abs(high - second), alpha + source_alpha)

    # The piece beyond the other kink starts at the foot of the middle one.
    foot = max(1 - middle_slope * middle, 0.0) if source_alpha > 0 else 1.0
    left *= 1.0 if peak == first else foot
    right *= foot if peak < second else 1.0
    mass = max(left + middle + right, _LEAST_MASS)

    moment = middle * (middle_offset if peak == first else -middle_offset)  # around the peak
    moment += left * (first - peak - left_offset) + right * (second - peak + right_offset)
    log_peak = -alpha * abs(peak - side) - source_alpha * abs(peak - source_mean)
    return log_peak, mass, peak + moment / mass


@kernel
def fill_masses(table: Array, log_peaks: Array, masses: Array) -> None:
    """`integrate` for each column of a table, whose rows are its arguments."""
    for i in range(len(masses)):
        log_peak, mass, _ = integrate(table[0, i], table[1, i], table[2, i], table[3, i], table[4, i], table[5, i])
        log_peaks[i] = log_peak
        masses[i] = mass


@kernel
def fill_centroids(table: Array, centroids: Array) -> None:
    for i in range(len(centroids)):
        _, _, centroids[i] = integrate(table[0, i], table[1, i], table[2, i], table[3, i], table[4, i], table[5, i])


@kernel
def fill_plane_odds(edges: Array, prefix: Array, side: Array, alpha: Array, table: Array) -> None:
    """The odds of the next bit, without a source's Laplacian: exp(`table[0]`) · `table[1]`.

    `edges` are those that are left once that bit is known. The table has a third row to work in.
    """
    for i in range(len(prefix)):
        for row in range(3):
            table[row, i] = edges[np.uint64(2 * prefix[i] + row)]
    for i in range(len(prefix)):
        lower_peak, lower_mass, _ = integrate(table[0, i], table[1, i], side[i], alpha[i], 0.0, 0.0)
        upper_peak, upper_mass, _ = integrate(table[1, i], table[2, i], side[i], alpha[i], 0.0, 0.0)
        table[0, i] = lower_peak - upper_peak
        table[1, i] = lower_mass / upper_mass
