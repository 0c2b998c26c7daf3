"""From a picture to its coefficients, and from those to bitplanes."""

from collections.abc import Sequence

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding.sliced import WORD
from dvclib.video.blocks import dct_matrix, zigzag
from dvclib.wz import Quantiser
from dvclib.wz.codec.syntax import BANDS, SIDE

_MILLION = 1e6
_OUTER, _INNER = dct_matrix(SIDE)[1, :2]  # the cosines of the odd basis functions


def transform(picture: Array) -> Array:
    """The 4x4 DCT, as `(blocks, 16)` in zigzag order.

    Many coefficients fall exactly on a bin's edge. Rounding noise must not decide their bin, so all have six decimals.
    """
    height, width = picture.shape
    if height % SIDE or width % SIDE:
        raise ValueError(f"a picture of {width}x{height} does not divide into blocks of {SIDE}x{SIDE}")
    bands = np.empty((BANDS, picture.size // BANDS))
    _transform(np.array(picture, order="C"), zigzag(SIDE).argsort(), np.empty((SIDE, width)), bands)
    return bands.T


def sliced_planes(quantisers: Sequence[Quantiser], coefficients: Array) -> Array:
    """For each block, the indices of its bands end to end in one word. That is all the bitplanes, bit-sliced."""
    words = np.zeros(len(coefficients), WORD)
    for quantiser, values in zip(quantisers, coefficients.T, strict=False):
        _append_indices(words, np.ascontiguousarray(values), quantiser.edges, quantiser.planes)
    return words


@inline
def _dct(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """The DCT of four samples, by its symmetry."""
    return (
        (a + d + (b + c)) / 2,
        _OUTER * (a - d) + _INNER * (b - c),
        (a + d - (b + c)) / 2,
        _INNER * (a - d) - _OUTER * (b - c),
    )


@kernel
def _transform(picture: Array, band_of: Array, strip: Array, bands: Array) -> None:
    """One row of blocks at a time: down its columns into `strip`, and then across into `bands`."""
    height, width = picture.shape
    columns = width // SIDE
    for row in range(height // SIDE):
        y = SIDE * row
        for x in range(width):
            strip[0, x], strip[1, x], strip[2, x], strip[3, x] = _dct(
                np.float64(picture[y, x]),
                np.float64(picture[y + 1, x]),
                np.float64(picture[y + 2, x]),
                np.float64(picture[y + 3, x]),
            )
        for frequency in range(SIDE):
            for column in range(columns):
                x = SIDE * column
                strip[frequency, x], strip[frequency, x + 1], strip[frequency, x + 2], strip[frequency, x + 3] = _dct(
                    strip[frequency, x], strip[frequency, x + 1], strip[frequency, x + 2], strip[frequency, x + 3]
                )
            for across in range(SIDE):
                band = np.uint64(band_of[SIDE * frequency + across])
                for column in range(columns):
                    value = strip[frequency, np.uint64(SIDE * column + across)]
                    bands[band, np.uint64(row * columns + column)] = np.rint(value * _MILLION) / _MILLION


@kernel
def _append_indices(words: Array, values: Array, edges: Array, planes: int) -> None:
    """`Quantiser.index` by counting the edges below each value. With so few bins, that beats a search."""
    for block in range(len(words)):
        words[block] <<= np.uint64(planes)
    for inner in range(1, len(edges) - 1):
        edge = edges[inner]
        for block in range(len(words)):
            words[block] += np.uint64(values[block] >= edge)
