"""The Laplacian model of a value, given its side information."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvclib._jit import inline, kernel
from dvclib._types import Array


def laplacian_alpha(variance: ArrayLike) -> Array:
    """The parameter α = √(2/σ²) of the density (α/2) exp(−α|x|) with this variance."""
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

    >>> round(float(Laplacian(side=0.0, alpha=1.0).llr(0, 1, 2)), 6)
    1.0
    """

    side: ArrayLike
    alpha: ArrayLike
    source_mean: ArrayLike = 0.0
    source_alpha: ArrayLike = 0.0

    def log_mass(self, low: ArrayLike, high: ArrayLike) -> Array:
        """The logarithm of the unnormalised density's integral between two finite ends."""
        return self._integrate(low, high, False)

    def llr(self, low: ArrayLike, middle: ArrayLike, high: ArrayLike) -> Array:
        """log P(x < middle) / P(x ≥ middle), given that x lies between `low` and `high`."""
        return np.asarray(self.log_mass(low, middle) - self.log_mass(middle, high))

    def centroid(self, low: ArrayLike, high: ArrayLike) -> Array:
        """The mean of x, given that it lies between `low` and `high`: the reconstruction of least squared error."""
        return self._integrate(low, high, True)

    def _integrate(self, low: ArrayLike, high: ArrayLike, mean: bool) -> Array:
        fields = low, high, self.side, self.alpha, self.source_mean, self.source_alpha
        table = np.empty((len(fields), *np.broadcast(*fields).shape))
        for index, field in enumerate(fields):
            table[index] = field
        return _integrate_all(table.reshape(len(fields), -1), mean).reshape(table.shape[1:])


@inline
def integrate(
    low: float, high: float, side: float, alpha: float, centre: float, spread: float, mean: bool
) -> tuple[float, float]:
    """The integral as (s, m) for exp(s) · m, so that far bins do not underflow; or with `mean`, (s, the mean)."""
    first = min(max(min(side, centre) if spread > 0 else side, low), high)
    second = min(max(max(side, centre) if spread > 0 else side, low), high)
    knots = low, first, second, high
    # The logarithm of the density is linear between the knots, and highest at an inner one.
    logs = (
        -alpha * abs(low - side) - spread * abs(low - centre),
        -alpha * abs(first - side) - spread * abs(first - centre),
        -alpha * abs(second - side) - spread * abs(second - centre),
        -alpha * abs(high - side) - spread * abs(high - centre),
    )
    peak = max(logs[1], logs[2])
    mass = 0.0
    moment = 0.0
    for piece in range(3):
        top, foot = (piece, piece + 1) if logs[piece] >= logs[piece + 1] else (piece + 1, piece)
        width = knots[foot] - knots[top]
        fall = max(logs[top] - logs[foot], 1e-5)
        if width != 0:
            share = 1 - np.exp(-fall)
            part = abs(width) * share / fall * (np.exp(logs[top] - peak) if logs[top] < peak else 1.0)
            mass += part
            if mean:
                moment += part * (knots[top] + width * (1 / fall + 1 - 1 / share))
    if mean:
        return peak, moment / mass if mass > 0 else low
    return peak, mass


@kernel
def _integrate_all(table: Array, mean: bool) -> Array:
    out = np.empty(table.shape[1])
    for i in range(len(out)):
        peak, value = integrate(table[0, i], table[1, i], table[2, i], table[3, i], table[4, i], table[5, i], mean)
        out[i] = value if mean else peak + np.log(max(value, 1e-300))
    return out
