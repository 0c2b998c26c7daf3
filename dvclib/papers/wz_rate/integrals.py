"""The integrals of equations 24 and 26, which the receiver needs for every coefficient of every bitplane.

They are those of `Laplacian`, for a model with one row for each band. Its density rises up to the first kink, runs
straight on a log scale to the second, and then falls. These loops have no branch and leave the exponential to NumPy, so
several coefficients are computed at once.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.wz import Laplacian
from dvclib.wz._one_kink import LEAST_FALL

_FLAT_FOOT = float(np.exp(-LEAST_FALL))
_DEEPEST_FALL = 100.0  # Nothing is left after it, and a deeper one could end in slow subnormal numbers.
_PIECES = 3


class BandIntegrals:
    """For a model whose `side` is `(bands, blocks)`, and whose other fields are `(bands, 1)`."""

    def __init__(self, model: Laplacian) -> None:
        self._side = np.ascontiguousarray(model.side, float)
        self._constants = np.hstack([model.alpha, model.source_mean, model.source_alpha])

    def llr(self, bands: Array, low: Array, middle: Array, high: Array) -> Array:
        """`Laplacian.llr` for these bands."""
        lower_peak, lower_mass, _ = self._integrate(bands, low, middle)
        upper_peak, upper_mass, _ = self._integrate(bands, middle, high)
        return lower_peak - upper_peak + np.log(lower_mass / upper_mass)

    def centroid(self, bands: Array, low: Array, high: Array) -> Array:
        """`Laplacian.centroid` for these bands."""
        _, mass, moment = self._integrate(bands, low, high)
        return low + moment / mass

    def _integrate(self, bands: Array, low: Array, high: Array) -> Array:
        """For each interval: the log of the density's peak and, over that peak, the mass and its moment at `low`."""
        side = self._side[bands]
        constants = self._constants[bands]
        table = np.empty((_PIECES, *side.shape))
        _fill_exponents(low, high, side, constants, table)
        integrals = np.empty_like(table)
        _add_pieces(low, high, side, constants, np.exp(table, out=table), integrals)
        return integrals


@inline
def _kinks(low: float, high: float, side: float, source_mean: float, source_alpha: float) -> tuple[float, float]:
    """The two kinks in ascending order, moved into the interval."""
    other = source_mean if source_alpha > 0 else side
    return min(max(min(side, other), low), high), min(max(max(side, other), low), high)


@inline
def _piece(width: float, slope: float, foot: float) -> tuple[float, float]:
    """The mass of an exponential that falls from 1 to `foot`, and its moment around the top."""
    is_flat = slope * width < LEAST_FALL
    foot = _FLAT_FOOT if is_flat else foot
    per_fall = 1 / max(slope * width, LEAST_FALL)
    mean_height = (1 - foot) * per_fall
    return width * mean_height, width * width * (mean_height - foot) * per_fall


@kernel
def _fill_exponents(low: Array, high: Array, side: Array, constants: Array, exponents: Array) -> None:
    """How the log-density changes over each piece, from its top to its foot."""
    for band in range(len(side)):
        alpha = constants[band, 0]
        source_mean = constants[band, 1]
        source_alpha = constants[band, 2]
        for block in range(side.shape[1]):
            start = low[band, block]
            end = high[band, block]
            first, second = _kinks(start, end, side[band, block], source_mean, source_alpha)
            exponents[0, band, block] = -min((alpha + source_alpha) * (first - start), _DEEPEST_FALL)
            exponents[1, band, block] = -min(abs(alpha - source_alpha) * (second - first), _DEEPEST_FALL)
            exponents[2, band, block] = -min((alpha + source_alpha) * (end - second), _DEEPEST_FALL)


@kernel
def _add_pieces(low: Array, high: Array, side: Array, constants: Array, feet: Array, integrals: Array) -> None:
    for band in range(len(side)):
        alpha = constants[band, 0]
        source_mean = constants[band, 1]
        source_alpha = constants[band, 2]
        for block in range(side.shape[1]):
            start = low[band, block]
            end = high[band, block]
            y = side[band, block]
            first, second = _kinks(start, end, y, source_mean, source_alpha)
            middle_foot = feet[1, band, block]
            left, left_moment = _piece(first - start, alpha + source_alpha, feet[0, band, block])
            middle, middle_moment = _piece(second - first, abs(alpha - source_alpha), middle_foot)
            right, right_moment = _piece(end - second, alpha + source_alpha, feet[2, band, block])

            # The peak is at one kink, and the piece beyond the other starts at the foot of the middle one.
            log_first = -alpha * abs(first - y) - source_alpha * abs(first - source_mean)
            log_second = -alpha * abs(second - y) - source_alpha * abs(second - source_mean)
            peak_is_first = log_first >= log_second
            left_height = 1.0 if peak_is_first else middle_foot
            right_height = middle_foot if peak_is_first else 1.0
            peak = first if peak_is_first else second

            moment = (peak - start) * middle + (middle_moment if peak_is_first else -middle_moment)
            moment += left_height * ((first - start) * left - left_moment)
            moment += right_height * ((second - start) * right + right_moment)
            integrals[0, band, block] = max(log_first, log_second)
            integrals[1, band, block] = left_height * left + middle + right_height * right
            integrals[2, band, block] = moment
