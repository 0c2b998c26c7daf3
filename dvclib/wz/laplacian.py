"""The Laplacian model of a value, given its side information."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.wz._one_kink import LEAST_FALL, LEAST_MASS, centroids, log_masses


def laplacian_alpha(variance: ArrayLike) -> Array:
    """The parameter α = √(2/σ²) of the density (α/2) exp(−α|x|) with this variance.

    >>> laplacian_alpha([2, 200])
    array([1. , 0.1])
    """
    return np.sqrt(2 / np.asarray(variance))


@dataclass(frozen=True)
class Laplacian:
    """What a receiver believes of values x with the side information y. All fields broadcast against each other.

        p(x | y)  ∝  exp(−α |x − y|) · exp(−α₀ |x − m|)

    Attributes:
        side: The side information y.
        alpha: α of the difference between x and y. Above 0.
        source_mean: The centre m of the source's own Laplacian.
        source_alpha: Its α₀. With 0, all values are equally likely before y is known.

    Examples:
        >>> belief = Laplacian(side=0.0, alpha=1.0)
        >>> round(float(belief.llr(0, 1, 2)), 6)  # The bin next to y is e times as likely as the one after it.
        1.0
        >>> round(float(belief.centroid(0, 2)), 2)  # nearer to y than the bin's middle
        0.69
    """

    side: ArrayLike
    alpha: ArrayLike
    source_mean: ArrayLike = 0.0
    source_alpha: ArrayLike = 0.0

    def log_mass(self, low: ArrayLike, high: ArrayLike) -> Array:
        """The logarithm of the unnormalised density's integral between two finite ends."""
        return self._integrate(low, high, centroid=False)

    def llr(self, low: ArrayLike, middle: ArrayLike, high: ArrayLike) -> Array:
        """log P(x < middle) / P(x ≥ middle), given that x lies between `low` and `high`."""
        return np.asarray(self.log_mass(low, middle) - self.log_mass(middle, high))

    def centroid(self, low: ArrayLike, high: ArrayLike) -> Array:
        """The mean of x, given that it lies between `low` and `high`: the reconstruction of least squared error."""
        return self._integrate(low, high, centroid=True)

    def _integrate(self, low: ArrayLike, high: ArrayLike, centroid: bool) -> Array:
        if isinstance(self.source_alpha, float | int) and self.source_alpha == 0:
            shape, fields = _flattened(low, high, self.side, self.alpha)
            integrals = centroids if centroid else log_masses
            return integrals(*fields).reshape(shape)
        shape, fields = _flattened(low, high, self.side, self.alpha, self.source_mean, self.source_alpha)
        return _integrate_all(np.array(fields), centroid).reshape(shape)


def _flattened(*fields: ArrayLike) -> tuple[tuple[int, ...], list[Array]]:
    """The shape to which the fields broadcast, and each at that shape as one row of float64."""
    shape = np.broadcast(*fields).shape
    rows = []
    for field in fields:
        row = np.asarray(field, float)
        if row.shape != shape or not row.flags.writeable:  # Numba would compile again for a read-only array.
            row = np.full(shape, row)
        rows.append(row.ravel())
    return shape, rows


@inline
def integrate(
    low: float, high: float, side: float, alpha: float, source_mean: float, source_alpha: float, centroid: bool
) -> tuple[float, float]:
    """Integrate the density of `Laplacian` from `low` to `high`, in closed form.

    Returns:
        `(log_peak, mass)`, for the integral exp(log_peak) · mass. In this form far bins do not underflow.
        With `centroid`, the mean of x takes the place of the mass.
    """
    # The density has a kink at the side information, and another at the source's mean.
    lower_kink = min(side, source_mean) if source_alpha > 0 else side
    upper_kink = max(side, source_mean) if source_alpha > 0 else side
    first = min(max(lower_kink, low), high)
    second = min(max(upper_kink, low), high)
    knots = low, first, second, high
    # The logarithm of the density is linear between the knots, and highest at an inner one.
    logs = (
        -alpha * abs(low - side) - source_alpha * abs(low - source_mean),
        -alpha * abs(first - side) - source_alpha * abs(first - source_mean),
        -alpha * abs(second - side) - source_alpha * abs(second - source_mean),
        -alpha * abs(high - side) - source_alpha * abs(high - source_mean),
    )
    log_peak = max(logs[1], logs[2])
    mass = 0.0
    moment = 0.0
    for piece in range(3):
        # Each piece is an exponential that decays from its top knot to its foot, which may lie on either side.
        top, foot = (piece, piece + 1) if logs[piece] >= logs[piece + 1] else (piece + 1, piece)
        width = knots[foot] - knots[top]
        fall = max(logs[top] - logs[foot], LEAST_FALL)
        if width != 0:
            decay = 1 - np.exp(-fall)
            height = np.exp(logs[top] - log_peak) if logs[top] < log_peak else 1.0
            piece_mass = abs(width) * decay / fall * height
            mass += piece_mass
            if centroid:
                piece_centroid = knots[top] + width * (1 / fall + 1 - 1 / decay)
                moment += piece_mass * piece_centroid
    if centroid:
        return log_peak, (moment / mass if mass > 0 else low)
    return log_peak, mass


@kernel
def _integrate_all(table: Array, centroid: bool) -> Array:
    """The centroid or the log of the mass for each column of `table`, whose rows are the arguments of `integrate`."""
    out = np.empty(table.shape[1])
    for i in range(len(out)):
        log_peak, value = integrate(
            table[0, i], table[1, i], table[2, i], table[3, i], table[4, i], table[5, i], centroid
        )
        out[i] = value if centroid else log_peak + np.log(max(value, LEAST_MASS))
    return out
