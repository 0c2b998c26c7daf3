"""The least rate of each bitplane, under the Laplacian model."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.wz.laplacian import integrate, laplacian_alpha
from dvclib.wz.quantiser import Quantiser

# All that is uncertain happens near the bins' edges, so the nodes of the integral over y crowd there.
_CUTS = (1 - np.cos(np.linspace(0, np.pi, 49))) / 2
_NEGLIGIBLE = 18.0


def bitplane_entropies(quantiser: Quantiser, source_variance: float, noise_variance: float) -> Array:
    """H(plane j | Y, planes before j) in bits a value, for Y = X + Z with independent zero-mean Laplacians X and Z.

    The quantiser's range must hold nearly all of X and Y. The result sums to the conditional entropy of the index.

    >>> bitplane_entropies(Quantiser.uniform(-512, 512, 3), 40.0**2, 10.0**2).round(2)
    array([0.35, 0.  , 0.01])
    """
    if not (source_variance > 0 and noise_variance > 0):
        raise ValueError(f"variances must be above 0, not {source_variance} and {noise_variance}")
    source, noise = laplacian_alpha([source_variance, noise_variance])
    return np.maximum(_entropies(quantiser.edges, quantiser.planes, source, noise, _CUTS), 0)


@kernel
def _entropies(edges: Array, planes: int, source: float, noise: float, cuts: Array) -> Array:
    bins = len(edges) - 1
    entropies, masses = np.zeros(planes + 1), np.empty(bins)  # H(first j planes, Y), up to one constant
    for home in range(bins):
        start = edges[home]
        width = edges[home + 1] - edges[home]
        if min(source, noise) * max(start, -start - width) > _NEGLIGIBLE:
            continue
        for node in range(len(cuts) - 1):
            y = start + width * (cuts[node] + cuts[node + 1]) / 2
            for k in range(bins):
                masses[k] = 0
                if (
                    noise * max(edges[k] - y, y - edges[k + 1], 0) + source * max(edges[k], -edges[k + 1], 0)
                    < _NEGLIGIBLE
                ):
                    peak, mass = integrate(edges[k], edges[k + 1], y, noise, 0.0, source, False)
                    masses[k] = np.exp(peak) * mass * source * noise / 4
            for known in range(planes, -1, -1):
                for k in range(1 << known):
                    if known < planes:
                        masses[k] = masses[2 * k] + masses[2 * k + 1]
                    if masses[k] > 0:
                        entropies[known] -= width * (cuts[node + 1] - cuts[node]) * masses[k] * np.log2(masses[k])
    return np.diff(entropies)
