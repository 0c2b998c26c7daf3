"""The least rate of each bitplane, under the Laplacian model."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.wz.integrals import integrate
from dvclib.wz.laplacian import laplacian_alpha
from dvclib.wz.quantiser import Quantiser

# All that is uncertain happens near the bins' edges, so the nodes of the integral over y crowd there.
_CUTS = (1 - np.cos(np.linspace(0, np.pi, 49))) / 2  # as shares of a bin's width
_NEGLIGIBLE = 18.0  # A density that has decayed by exp(−18) counts as zero.


def bitplane_entropies(quantiser: Quantiser, source_variance: float, noise_variance: float) -> Array:
    """H(plane j | Y, planes before j) in bits a value, for Y = X + Z with independent zero-mean Laplacians X and Z.

    The quantiser's range must hold nearly all of X and Y. The result sums to the conditional entropy of the index.

    >>> bitplane_entropies(Quantiser.uniform(-512, 512, 3), 40.0**2, 10.0**2).round(2)
    array([0.35, 0.  , 0.01])
    """
    if not (source_variance > 0 and noise_variance > 0):
        raise ValueError(f"variances must be above 0, not {source_variance} and {noise_variance}")
    source_alpha, noise_alpha = laplacian_alpha([source_variance, noise_variance])
    return np.maximum(_entropies(quantiser.edges, quantiser.planes, source_alpha, noise_alpha, _CUTS), 0)


@kernel
def _entropies(edges: Array, planes: int, source_alpha: float, noise_alpha: float, cuts: Array) -> Array:
    """Integrate over y by the midpoint rule, bin after bin. By the chain rule, a plane adds its conditional entropy."""
    bins = len(edges) - 1
    joint_entropies = np.zeros(planes + 1)  # H(first j planes, Y), up to one constant
    masses = np.empty(bins)  # p(X in bin k, y)
    for bin_of_y in range(bins):
        start = edges[bin_of_y]
        width = edges[bin_of_y + 1] - edges[bin_of_y]
        if min(source_alpha, noise_alpha) * max(start, -start - width) > _NEGLIGIBLE:
            continue
        for node in range(len(cuts) - 1):
            y = start + width * (cuts[node] + cuts[node + 1]) / 2
            dy = width * (cuts[node + 1] - cuts[node])
            for k in range(bins):
                masses[k] = 0
                distance_to_y = max(edges[k] - y, y - edges[k + 1], 0)
                distance_to_zero = max(edges[k], -edges[k + 1], 0)
                if noise_alpha * distance_to_y + source_alpha * distance_to_zero < _NEGLIGIBLE:
                    log_peak, mass, _ = integrate(edges[k], edges[k + 1], y, noise_alpha, 0.0, source_alpha)
                    masses[k] = np.exp(log_peak) * mass * source_alpha * noise_alpha / 4
            for known in range(planes, -1, -1):
                for k in range(1 << known):
                    if known < planes:  # One plane fewer merges the bins in pairs.
                        masses[k] = masses[2 * k] + masses[2 * k + 1]
                    if masses[k] > 0:
                        joint_entropies[known] -= dy * masses[k] * np.log2(masses[k])
    return np.diff(joint_entropies)
