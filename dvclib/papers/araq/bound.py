"""Equations 1 to 8: the least rate of a frame, from its sender's report."""

from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from dvclib._types import Array
from dvclib.coding import binary_entropy
from dvclib.papers.araq.sender import MEAN_SQUARE, REPORTED_DEPTHS
from dvclib.papers.araq.symbols import bin_width, quantise
from dvclib.wz import laplacian_alpha

Reading = Literal["fitted", "printed", "variance"]
"""How α follows from a report: the most likely α of the quantised differences, the paper's 2/σ², or √(2/σ²)."""

# The decay of log P from one bin to the next. Beyond these ends a frame is as good as noise, or as good as known.
_DECAYS = np.geomspace(1e-3, 30, 2048)


def alpha(reports: Array, depth: int, reading: Reading) -> Array:
    """The parameter of equation 2, for reports along the last axis."""
    if reading not in get_args(Reading):
        raise ValueError(f"the readings of α are {get_args(Reading)}, not {reading!r}")
    if depth not in REPORTED_DEPTHS:
        raise ValueError(f"a report covers the depths {REPORTED_DEPTHS}, not {depth}")
    if reading == "printed":
        return 2 / reports[..., MEAN_SQUARE]
    if reading == "variance":
        return laplacian_alpha(reports[..., MEAN_SQUARE])
    # The most likely α gives the model the mean absolute difference that was seen.
    observed = reports[..., REPORTED_DEPTHS.index(depth)]
    mean_differences, _ = _laplacian_tables(depth)
    # The minus signs make the table rise, as np.interp needs.
    decay = np.interp(-np.log(observed), -np.log(mean_differences), _DECAYS)
    return decay / bin_width(depth)


def log_likelihoods(alpha: float, depth: int) -> Array:
    """Equation 4: log P(X = a | Y = b) up to a constant, `(bins, bins)`. There are 2^M − |a − b| such couples."""
    bins = np.arange(2**depth)
    distance = np.abs(bins[:, None] - bins)
    decay = min(alpha * bin_width(depth), _DECAYS[-1])
    return -decay * distance - np.log(2**depth - distance)


def conditional_entropy(alpha: ArrayLike, depth: int) -> Array:
    """Equation 6: H(X|Y) in bits a pixel, for pixels of `depth` bits.

    >>> conditional_entropy([0.02, 0.04], depth=1).round(3)
    array([0.568, 0.093])
    """
    decay = np.asarray(alpha) * bin_width(depth)
    _, entropies = _laplacian_tables(depth)
    return np.exp(np.interp(decay, _DECAYS, np.log(entropies)))


def compression_bound(reports: Array, crossovers: ArrayLike, depth: int, reading: Reading) -> Array:
    """Equations 7 and 8: the entropy over the channel's capacity."""
    return conditional_entropy(alpha(reports, depth, reading), depth) / capacity(crossovers)


def capacity(crossovers: ArrayLike) -> Array:
    """Equation 8: the bits that one use of a binary symmetric channel carries."""
    return 1 - binary_entropy(crossovers)


def counted_entropy(frame: Array, side: Array, depth: int) -> float:
    """Equation 1 with the probabilities counted in two 8-bit pictures, both quantised to `depth` bits.

    >>> round(counted_entropy(np.uint8([0, 200, 200, 200]), np.uint8([0, 0, 200, 200]), depth=1), 6)
    0.5
    """
    if frame.shape != side.shape or not frame.dtype == side.dtype == np.uint8 or not 1 <= depth <= 8:
        raise ValueError("two uint8 pictures of one shape are needed, and a depth from 1 to 8")
    couples = (quantise(side, depth).astype(int) << depth) + quantise(frame, depth)
    joint = np.bincount(couples.ravel(), minlength=4**depth).reshape(2**depth, -1) / frame.size
    joint_entropy = entr(joint).sum()
    side_entropy = entr(joint.sum(axis=1)).sum()
    return float((joint_entropy - side_entropy) / np.log(2))


@cache
def _laplacian_tables(depth: int) -> tuple[Array, Array]:
    """The mean absolute difference of the bins, and the entropy H(X|Y) in bits, at each of `_DECAYS`."""
    distance = np.abs(np.arange(1 - 2**depth, 2**depth))
    probabilities = np.exp(-_DECAYS[:, None] * distance)
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    # P(X|Y) is P(Δ) divided by 1 − |Δ| / 2^M, so H(X|Y) is the entropy of Δ and a correction.
    nats = entr(probabilities).sum(axis=1) + probabilities @ np.log(1 - distance / 2**depth)
    return probabilities @ distance, nats / np.log(2)
