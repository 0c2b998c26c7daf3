"""The integrals of `laplacian` without the source's own Laplacian, so with one kink, at the side information.

A receiver needs them for every coefficient of every bitplane. These loops have no branch and call no library, so LLVM
computes several coefficients at once.
"""

import math

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

LEAST_FALL = 1e-5  # The formulas divide by the fall of the log-density, so a flat piece gets this much.
LEAST_MASS = 1e-300  # keeps the logarithm of an empty interval's mass finite

_DEEPEST_FALL = 40.0  # Beyond it, 1 − exp(−fall) is 1 in double precision.
_HALVINGS = 8
_SERIES = tuple((-1) ** power / math.factorial(power + 1) for power in reversed(range(11)))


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
def _piece(width: float, alpha: float) -> tuple[float, float]:
    """The mass of an exponential that falls from 1 over this width, and how far from its top the centroid lies."""
    fall = max(alpha * width, LEAST_FALL)
    decay = _decay(fall)
    return width * decay / fall, width * (1 / fall + 1 - 1 / decay)


@inline
def _integrate(low: float, high: float, side: float, alpha: float) -> tuple[float, float, float]:
    """The logarithm of the density's peak within an interval, the mass relative to that peak, and the centroid."""
    top = min(max(side, low), high)
    left_mass, left_offset = _piece(abs(top - low), alpha)
    right_mass, right_offset = _piece(abs(high - top), alpha)
    mass = max(left_mass + right_mass, LEAST_MASS)
    centroid = top + (right_mass * right_offset - left_mass * left_offset) / mass
    return -alpha * abs(top - side), mass, centroid


@kernel
def _masses(low: Array, high: Array, side: Array, alpha: Array, log_peaks: Array, masses: Array) -> None:
    for i in range(len(masses)):
        log_peaks[i], masses[i], _ = _integrate(low[i], high[i], side[i], alpha[i])


@kernel
def _centroids(low: Array, high: Array, side: Array, alpha: Array, centroids: Array) -> None:
    for i in range(len(centroids)):
        _, _, centroids[i] = _integrate(low[i], high[i], side[i], alpha[i])


def log_masses(low: Array, high: Array, side: Array, alpha: Array) -> Array:
    """The logarithm of the integral of exp(−α |x − side|) over each interval."""
    log_peaks = np.empty(len(low))
    masses = np.empty(len(low))
    _masses(low, high, side, alpha, log_peaks, masses)
    return log_peaks + np.log(masses)  # NumPy's logarithm is vectorised, and numba's is not.


def centroids(low: Array, high: Array, side: Array, alpha: Array) -> Array:
    """The mean of x within each interval."""
    out = np.empty(len(low))
    _centroids(low, high, side, alpha, out)
    return out
