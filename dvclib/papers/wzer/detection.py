"""The region of interest: the pixels that often change by more than the camera's noise (equations 1 to 9)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf

from dvclib._types import Array
from dvclib.video.blocks import to_blocks

FLOOR = 4.0
_BLOCK = 16
_GAUSSIAN_BELOW = 1.0


def gaussianity(samples: ArrayLike) -> Array:
    """H of equation 6 along the last axis. It tends to zero for Gaussian samples of any mean and variance.

    The paper prints −2F₁⁴, with which it vanishes only at a mean of zero.

    >>> gaussianity([[3, 3, 3, 3], [-1, 1, -1, 1]]).tolist()
    [0.0, -2.0]
    """
    x = np.asarray(samples, float)
    f1, f2, f3, f4 = (power.mean(axis=-1) for power in (x, x * x, x * x * x, np.square(x * x)))
    return f3 + f4 - 3 * f1 * (f2 - f1**2) - 3 * f2**2 - f1**3 + 2 * f1**4


def motion_threshold(luma: Array) -> float:
    """D_th for one GOP: the expected largest of a background pixel's absolute frame differences.

    The noise is measured on the first difference, in the 16x16 blocks that pass the Gaussianity test. If none does,
    the one that comes nearest stands in.
    """
    if len(luma) < 2:
        return 0.0
    blocks = to_blocks(luma[1].astype(float) - luma[0], _BLOCK)
    distance = np.abs(gaussianity(blocks))
    sigma = np.sqrt(np.mean(blocks[(distance < _GAUSSIAN_BELOW) | (distance == distance.min())] ** 2))
    at_most = erf((np.arange(255) + 0.5) / (np.sqrt(2) * max(sigma, 1e-9)))  # equation 7, summed up
    return float(np.sum(1 - at_most ** (len(luma) - 1)))


def count_moves(luma: Array, gop: int = 36, floor: float = FLOOR) -> Array:
    """How often each pixel moves in each GOP, as `(gops, height, width)`. The region for F_th is `counts >= F_th`.

    Args:
        luma: `(frames, height, width)`, with sides that are multiples of 16.
        gop: The frames in a GOP.
        floor: The least D_th. A clip that was once compressed has no noise left to measure. The default is the D_th
            of a camera with a noise of 1.2 grey levels.
    """
    if np.ndim(luma) != 3 or not len(luma) or gop < 1 or not floor > 0:
        raise ValueError(f"expected frames, and a gop and floor above 0, not {np.shape(luma)}, {gop} and {floor}")
    counts = []
    for first in range(0, len(luma), gop):
        frames = luma[first : first + gop].astype(np.int16)
        counts.append((np.abs(np.diff(frames, axis=0)) >= max(motion_threshold(frames), floor)).sum(axis=0))
    return np.array(counts, np.int32)
