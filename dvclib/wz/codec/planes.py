"""From a picture to its coefficients, and from those to bitplanes."""

from collections.abc import Sequence

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding.sliced import WORD
from dvclib.video.blocks import dct_matrix, zigzag
from dvclib.wz import Quantiser
from dvclib.wz.codec.syntax import BANDS, SIDE

_MILLION = 1e6
_BASIS = np.ascontiguousarray(dct_matrix(SIDE))


def transform(picture: Array) -> Array:
    """The 4x4 DCT, as `(blocks, 16)` in zigzag order.

    Many coefficients fall exactly on a bin's edge. Rounding noise must not decide their bin, so all have six decimals.
    """
    height, width = picture.shape
    if height % SIDE or width % SIDE:
        raise ValueError(f"a picture of {width}x{height} does not divide into blocks of {SIDE}x{SIDE}")
    bands = np.empty((BANDS, picture.size // BANDS))
    _transform(np.array(picture, order="C"), zigzag(SIDE).argsort(), np.empty(width), bands)
    return bands.T


def sliced_planes(quantisers: Sequence[Quantiser], coefficients: Array) -> Array:
    """For each block, the indices of its bands end to end in one word. That is all the bitplanes, bit-sliced."""
    words = np.zeros(len(coefficients), WORD)
    for quantiser, values in zip(quantisers, coefficients.T, strict=False):
        _append_indices(words, np.ascontiguousarray(values), quantiser.edges, quantiser.planes)
    return words


@kernel
def _transform(picture: Array, band_of: Array, line: Array, bands: Array) -> None:
    """For each row of blocks and each vertical frequency: down the columns into `line`, and then across the blocks."""
    height, width = picture.shape
    columns = width // SIDE
    for row in range(height // SIDE):
        for vertical in range(SIDE):
            for x in range(width):
                total = 0.0
                for k in range(SIDE):
                    total += _BASIS[vertical, k] * picture[SIDE * row + k, x]
                line[x] = total
            for horizontal in range(SIDE):
                band = np.uint64(band_of[SIDE * vertical + horizontal])
                for column in range(columns):
                    total = 0.0
                    for k in range(SIDE):
                        total += _BASIS[horizontal, k] * line[np.uint64(SIDE * column + k)]
                    bands[band, np.uint64(row * columns + column)] = np.rint(total * _MILLION) / _MILLION


@kernel
def _append_indices(words: Array, values: Array, edges: Array, planes: int) -> None:
    """`Quantiser.index` by counting the edges below each value. With so few bins, that beats a search."""
    for block in range(len(words)):
        words[block] <<= np.uint64(planes)
    for inner in range(1, len(edges) - 1):
        edge = edges[inner]
        for block in range(len(words)):
            words[block] += np.uint64(values[block] >= edge)
