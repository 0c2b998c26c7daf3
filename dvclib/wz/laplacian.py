"""The Laplacian model of a value, given its side information."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array
from dvclib.wz.integrals import fill_centroids, fill_masses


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
        return _log_masses(self._table(low, high))

    def llr(self, low: ArrayLike, middle: ArrayLike, high: ArrayLike) -> Array:
        """log P(x < middle) / P(x ≥ middle), given that x lies between `low` and `high`."""
        table = self._table(low, middle, also=high)
        lower = _log_masses(table)
        table[0] = middle
        table[1] = high
        return np.asarray(lower - _log_masses(table))

    def centroid(self, low: ArrayLike, high: ArrayLike) -> Array:
        """The mean of x, given that it lies between `low` and `high`: the reconstruction of least squared error."""
        table = self._table(low, high)
        centroids = np.empty(table.shape[1:])
        fill_centroids(table.reshape(len(table), -1), centroids.reshape(-1))
        return centroids

    def _table(self, low: ArrayLike, high: ArrayLike, also: ArrayLike = 0) -> Array:
        """The arguments of `integrate` along the first axis, broadcast against each other and against `also`."""
        fields = low, high, self.side, self.alpha, self.source_mean, self.source_alpha
        table = np.empty((len(fields), *np.broadcast(*fields, also).shape))
        for index, field in enumerate(fields):
            table[index] = field
        return table


def _log_masses(table: Array) -> Array:
    log_peaks = np.empty(table.shape[1:])
    masses = np.empty(table.shape[1:])
    fill_masses(table.reshape(len(table), -1), log_peaks.reshape(-1), masses.reshape(-1))
    log_peaks += np.log(masses)  # NumPy's logarithm is vectorised, and numba's is not.
    return log_peaks
