"""A whole picture at half samples, as the searches read it."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.h264.interpolation import AFTER, BEFORE

MARGIN = 24  # a block of 16, its border and the six taps: a block further out sees the same samples
_GAIN_BITS = 5  # The six taps add up to 32.


def half_samples(picture: Array) -> Array:
    """An 8-bit picture at the four half-sample phases, by H.264's filter, with a margin all round."""
    check_picture(picture)
    padded = np.pad(picture, (MARGIN + BEFORE, MARGIN + AFTER), mode="edge").astype(np.int32, order="C")
    planes = np.empty((4, picture.shape[0] + 2 * MARGIN, picture.shape[1] + 2 * MARGIN), np.uint8)
    across = _six_taps(padded, step=1)
    down = _six_taps(padded, step=padded.shape[1])
    diagonal = _six_taps(down, step=1)  # from the sums before rounding
    _round(padded, BEFORE, BEFORE, 0, planes[0])
    _round(across, BEFORE, 0, _GAIN_BITS, planes[1])
    _round(down, 0, BEFORE, _GAIN_BITS, planes[2])
    _round(diagonal, 0, 0, 2 * _GAIN_BITS, planes[3])
    return planes


def check_picture(picture: Array) -> None:
    if picture.ndim != 2 or picture.dtype != np.uint8:
        raise ValueError(f"a picture is a 2-D array of uint8, not {picture.dtype} of shape {picture.shape}")


def _six_taps(samples: Array, step: int) -> Array:
    """The filter (1, −5, 20, 20, −5, 1) on the flattened samples. Each sum stands where its first tap does."""
    sums = np.zeros_like(samples)
    flat = samples.reshape(-1)
    taps = [flat[tap * step :] for tap in range(6)]
    _filter(taps[0], taps[1], taps[2], taps[3], taps[4], taps[5], sums.reshape(-1))
    return sums


@kernel
def _filter(e: Array, f: Array, g: Array, h: Array, i: Array, j: Array, sums: Array) -> None:
    """The taps have the letters that the standard gives them."""
    for k in range(len(j)):
        sums[k] = e[k] + j[k] - 5 * (f[k] + i[k]) + 20 * (g[k] + h[k])


@kernel
def _round(sums: Array, top: int, left: int, shift: int, plane: Array) -> None:
    """Fill a plane with the sums from this corner on, without the filters' gain and clipped to 8 bits."""
    half = (1 << shift) >> 1
    for y in range(plane.shape[0]):
        for x in range(plane.shape[1]):
            value = (sums[np.uint64(top + y), np.uint64(left + x)] + half) >> shift
            plane[y, x] = min(max(value, 0), 255)
