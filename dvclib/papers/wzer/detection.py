"""The region of interest: the pixels that often change by more than the camera's noise (equations 1 to 9)."""

from itertools import pairwise
from math import ceil

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf

from dvclib._types import Array
from dvclib.video.blocks import to_blocks

FLOOR = 4.0  # the least D_th, in grey levels
_BLOCK = 16
_GAUSSIAN_BELOW = 1.0  # G_th: a block with a smaller |H| is background


def gaussianity(samples: ArrayLike) -> Array:
    """H of equation 6 along the last axis. It tends to zero for Gaussian samples of any mean and variance.

    The paper prints −2F₁⁴, with which it vanishes only at a mean of zero.

    >>> gaussianity([[3, 3, 3, 3], [-1, 1, -1, 1]]).tolist()
    [0.0, -2.0]
    """
    x = np.asarray(samples, float)
    f1 = x.mean(axis=-1)
    f2 = (x * x).mean(axis=-1)
    f3 = (x * x * x).mean(axis=-1)
    f4 = np.square(x * x).mean(axis=-1)
    return f3 + f4 - 3 * f1 * (f2 - f1**2) - 3 * f2**2 - f1**3 + 2 * f1**4


def motion_threshold(luma: Array) -> float:
    """D_th for one GOP: the expected largest of a background pixel's absolute frame differences.

    The noise is measured on the first difference, in the 16x16 blocks that pass the Gaussianity test. If none does,
    the one that comes nearest stands in.

    >>> noisy_wall = np.random.default_rng(0).normal(100, 1.2, (36, 64, 64)).round()
    >>> round(motion_threshold(noisy_wall))
    4
    """
    if len(luma) < 2:
        return 0.0
    blocks = to_blocks(luma[1].astype(float) - luma[0], _BLOCK)
    distance = np.abs(gaussianity(blocks))
    background = (distance < _GAUSSIAN_BELOW) | (distance == distance.min())
    sigma = np.sqrt(np.mean(blocks[background] ** 2))
    # P(|difference| ≤ k) for each grey level k: equation 7, summed up.
    at_most = erf((np.arange(255) + 0.5) / (np.sqrt(2) * max(sigma, 1e-9)))
    largest_exceeds = 1 - at_most ** (len(luma) - 1)
    return float(np.sum(largest_exceeds))


def count_moves(luma: Array, gop: int = 36, floor: float = FLOOR) -> Array:
    """How often each pixel moves in each GOP, as `(gops, height, width)`. The region for F_th is `counts >= F_th`.

    Args:
        luma: `(frames, height, width)`, with sides that are multiples of 16.
        gop: The frames in a GOP.
        floor: The least D_th, which is our addition. On a still scene that was once compressed it decides D_th,
            since the equations then give less than two grey levels.

    Examples:
        >>> luma = np.zeros((6, 32, 32), np.uint8)
        >>> luma[::2, 3, 7] = 200  # one pixel blinks
        >>> counts = count_moves(luma)
        >>> np.argwhere(counts[0] >= 5).tolist()
        [[3, 7]]
    """
    if np.ndim(luma) != 3 or not len(luma) or gop < 1 or not floor > 0:
        raise ValueError(f"expected frames, and a gop and floor above 0, not {np.shape(luma)}, {gop} and {floor}")
    counts = []
    for first in range(0, len(luma), gop):
        frames = luma[first : first + gop].astype(np.int16)
        threshold = max(motion_threshold(frames), floor)
        least_move = ceil(min(threshold, np.iinfo(np.int16).max))  # A float would have each difference converted.
        count = np.zeros(frames.shape[1:], np.int32)
        for before, after in pairwise(frames):
            count += np.abs(after - before) >= least_move
        counts.append(count)
    return np.array(counts, np.int32)
