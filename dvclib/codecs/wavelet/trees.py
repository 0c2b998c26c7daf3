"""The coefficients of a frame as trees, each of which belongs to one 16x16 block and travels in one packet.

A frame's coefficients are one flat array: luma with four levels, then Cb and Cr with three.
"""

from functools import lru_cache
from math import gcd
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs.wavelet.transform import LEVELS, subbands, synthesis_gains

BLOCK = 2**LEVELS
LUMA_BANDS = 3 * LEVELS + 1
CHROMA_BANDS = LUMA_BANDS - 3  # one level fewer
PLANE_LEVELS = (LEVELS, LEVELS - 1, LEVELS - 1)
FRACTION_BITS = 2
"""Pixels are shifted up by so many bits for the transform, whose rounding would otherwise cost 1 dB at high rates."""

_SIDES = [1, 1, 1, 1, 2, 2, 2, 4, 4, 4, 8, 8, 8]  # of the square that a tree has in each luma subband
_CHROMA_SIDES = _SIDES[:CHROMA_BANDS]
BAND = np.repeat(np.arange(LUMA_BANDS + 2 * CHROMA_BANDS), np.square(_SIDES + _CHROMA_SIDES + _CHROMA_SIDES))
"""The subband of each of a tree's 384 coefficients."""
GROUP_SIZES = np.array([1, 3, 12, 16, 16, 16, 64, 64, 64, 4, 12, 48, 4, 12, 48])
"""The runs of a tree's coefficients that share one probability model."""
GROUP_EDGES = np.r_[0, GROUP_SIZES.cumsum()]
QUANTISER = np.r_[:LUMA_BANDS, :CHROMA_BANDS, :CHROMA_BANDS]
"""For each subband, the luma subband whose choice of quantiser it follows."""


class Layout(NamedTuple):
    """The trees of a frame, in the order of sending, which scatters each packet's over the picture."""

    blocks: Array  # the raster index of each tree's block
    places: Array  # (trees, 384): where its coefficients lie in the frame's flat array


@lru_cache(maxsize=8)
def layout(size: tuple[int, int]) -> Layout:
    """The trees of a frame of this `(width, height)`."""
    width, height = size
    rows = height // BLOCK
    columns = width // BLOCK
    trees = rows * columns
    all_places = np.arange(width * height * 3 // 2)
    parts = []
    for plane, levels in zip(planes(all_places, size), PLANE_LEVELS, strict=True):
        for band, side in zip(subbands(plane.shape, levels), _SIDES, strict=False):
            squares = plane[band].reshape(rows, side, columns, side).swapaxes(1, 2)
            parts.append(squares.reshape(trees, -1))

    stride = round(0.382 * trees)  # the golden section leaves no clusters
    while gcd(stride, trees) != 1:  # or some blocks would never be visited
        stride += 1
    blocks = (np.arange(trees) * stride) % trees
    return Layout(blocks, np.hstack(parts)[blocks])


@lru_cache(maxsize=8)
def tree_of_place(size: tuple[int, int]) -> Array:
    """For each place of the frame's flat array, the tree that holds it."""
    places = layout(size).places
    return np.argsort(places, axis=None) // places.shape[1]


def planes(flat: Array, size: tuple[int, int]) -> list[Array]:
    """Views of the luma, Cb and Cr in a frame's flat array."""
    width, height = size
    luma = flat[: width * height].reshape(height, width)
    cb, cr = flat[width * height :].reshape(2, height // 2, width // 2)
    return [luma, cb, cr]


def gains() -> Array:
    """The `synthesis_gains` of the subbands of all three planes, in grey levels."""
    return np.concatenate([synthesis_gains(levels) for levels in PLANE_LEVELS]) / 2**FRACTION_BITS
