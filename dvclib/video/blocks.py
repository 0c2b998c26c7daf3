"""Pictures as square blocks, and the block DCT."""

from functools import cache

import numpy as np
from scipy.fft import dct

from dvclib._types import Array


def to_blocks(picture: Array, size: int) -> Array:
    """Cut `(height, width)` into `(blocks, size * size)`, both in raster order.

    >>> picture = np.array([[1, 2, 5, 6], [3, 4, 7, 8]])
    >>> to_blocks(picture, 2).tolist()
    [[1, 2, 3, 4], [5, 6, 7, 8]]
    """
    height, width = picture.shape
    if height % size or width % size:
        raise ValueError(f"a picture of {width}x{height} does not divide into blocks of {size}x{size}")
    lines = _as_lines(picture, size).reshape(height // size, size, width // size)
    return _as_samples(lines.swapaxes(1, 2), picture.dtype).reshape(-1, size * size)


def from_blocks(blocks: Array, shape: tuple[int, ...]) -> Array:
    """Undo `to_blocks` for a picture of this `(height, width)`."""
    size = _block_size(blocks)
    lines = _as_lines(blocks, size).reshape(shape[0] // size, shape[1] // size, size)
    return _as_samples(lines.swapaxes(1, 2), blocks.dtype).reshape(shape)


def _as_lines(samples: Array, size: int) -> Array:
    """Each line of a block as one item, which NumPy moves several times as fast as its samples one by one."""
    return np.ascontiguousarray(samples).view(f"V{size * samples.itemsize}")


def _as_samples(lines: Array, dtype: np.dtype) -> Array:
    return np.ascontiguousarray(lines).view(dtype)


def _block_size(blocks: Array) -> int:
    return round(blocks.shape[1] ** 0.5)


@cache
def zigzag(size: int) -> Array:
    """The raster index of each coefficient, from low to high frequency.

    >>> zigzag(3).tolist()
    [0, 1, 3, 6, 4, 2, 5, 7, 8]
    """
    row, column = np.divmod(np.arange(size * size), size)
    diagonal = row + column
    # The scan runs down the odd diagonals and up the even ones.
    place_on_diagonal = np.where(diagonal % 2, row, column)
    return np.lexsort((place_on_diagonal, diagonal))  # The last key sorts first.


@cache
def dct_matrix(size: int) -> Array:
    """The orthonormal DCT-II, one basis function a row."""
    return dct(np.eye(size), axis=0, norm="ortho")


@cache
def dct_basis(size: int) -> Array:
    """The two-dimensional basis functions in zigzag order, one a row."""
    return np.kron(dct_matrix(size), dct_matrix(size))[zigzag(size)]


def block_dct(picture: Array, size: int = 8) -> Array:
    """The orthonormal DCT of each block, as `(blocks, size * size)` with the coefficients in zigzag order.

    >>> block_dct(np.full((4, 8), 10), size=4)[:, 0].round()
    array([40., 40.])
    """
    return to_blocks(picture, size) @ dct_basis(size).T


def block_idct(coefficients: Array, shape: tuple[int, ...]) -> Array:
    """Undo `block_dct` for a picture of this `(height, width)`. The result is not rounded.

    With its first coefficient alone, each block becomes its mean:

    >>> picture = np.array([[1, 3, 10, 20], [5, 7, 30, 40]])
    >>> coefficients = block_dct(picture, size=2)
    >>> coefficients[:, 1:] = 0
    >>> block_idct(coefficients, picture.shape).round().tolist()
    [[4.0, 4.0, 25.0, 25.0], [4.0, 4.0, 25.0, 25.0]]
    """
    blocks = coefficients @ dct_basis(_block_size(coefficients))
    return from_blocks(blocks, shape)


def to_pixels(values: Array) -> Array:
    """Round and clip to 8 bits."""
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)
