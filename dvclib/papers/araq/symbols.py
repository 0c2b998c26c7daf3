"""Pixels as the turbo code's bits and symbols. The depth is the paper's M, the bits of a quantised pixel."""

from functools import cache, lru_cache

import numpy as np

from dvclib._types import Array

DEPTHS = (1, 2, 4)
_SYMBOL_BITS = 4  # The code reads this many bits a step.
_SYMBOLS = 2**_SYMBOL_BITS


def _bins_of_symbol(depth: int) -> Array:
    shifts = np.arange(_SYMBOL_BITS - depth, -1, -depth)  # The first pixel has the highest bits.
    return ((np.arange(_SYMBOLS)[:, None] >> shifts) & (2**depth - 1)).astype(np.uint8)


BINS_OF_SYMBOL = {depth: _bins_of_symbol(depth) for depth in DEPTHS}
"""For each depth, the bins of the pixels that make up each symbol, `(16, pixels)`."""


def check_depth(depth: int) -> None:
    """Refuse a depth that the code cannot take."""
    if depth not in DEPTHS:
        raise ValueError(f"a pixel is quantised to 1, 2 or 4 bits, not {depth}")


def bin_width(depth: int) -> int:
    """The grey levels in one bin."""
    return 2 ** (8 - depth)


def quantise(picture: Array, depth: int) -> Array:
    """The bin of each 8-bit pixel."""
    return picture >> (8 - int(depth))


@lru_cache(maxsize=8)
def pixel_order(pixels: int, scatter: bool) -> Array | slice:
    """The order in which pixels enter the code: row by row, or shuffled in a way that both ends know."""
    return np.random.default_rng(0).permutation(pixels) if scatter else slice(None)


def in_place(values: Array, shape: tuple[int, ...], scatter: bool) -> Array:
    """A picture from values in the code's order."""
    picture = np.empty_like(values)
    picture[pixel_order(len(values), scatter)] = values
    return picture.reshape(shape)


def to_bits(bins: Array, depth: int) -> Array:
    """One block that holds pixel after pixel, each with its most significant bit first."""
    planes = [(bins >> shift) & 1 for shift in reversed(range(depth))]
    return np.stack(planes, axis=-1).reshape(1, -1)


def to_bins(bits: Array, depth: int) -> Array:
    """The inverse of `to_bits`, as a flat array."""
    bins = bits[0, ::depth]
    for place in range(1, depth):
        bins = 2 * bins + bits[0, place::depth]
    return bins


def to_symbols(bins: Array, depth: int) -> Array:
    """The code's symbols for a flat array of bins."""
    pixels = _SYMBOL_BITS // depth  # in a symbol
    symbols = bins[::pixels]
    for place in range(1, pixels):
        symbols = 2**depth * symbols + bins[place::pixels]
    return symbols


def from_symbols(symbols: Array, depth: int) -> Array:
    """The inverse of `to_symbols`."""
    if depth == _SYMBOL_BITS:  # A symbol is one pixel.
        return symbols
    return BINS_OF_SYMBOL[depth].take(symbols, axis=0).ravel()


def symbol_prior(log_probabilities: Array, depth: int) -> Array:
    """Equations 10 to 12: a symbol's log-probability is the sum of its pixels'. From `(pixels, bins)` to one block."""
    if depth == _SYMBOL_BITS:  # A symbol is one pixel.
        return log_probabilities[None]
    membership = _membership(depth)
    by_symbol = log_probabilities.reshape(-1, len(membership))
    return (by_symbol @ membership)[None]


def pixel_probabilities(symbol_probabilities: Array, depth: int) -> Array:
    """Each pixel's probabilities, `(pixels, bins)`, from those of the symbols."""
    if depth == _SYMBOL_BITS:
        return symbol_probabilities
    return (symbol_probabilities @ _membership(depth).T).reshape(-1, 2**depth)


@cache
def _membership(depth: int) -> Array:
    """A row for each pixel of a symbol and each of its bins, with a 1 for those of the 16 symbols that have it."""
    bins = BINS_OF_SYMBOL[depth].T  # (pixels, symbols)
    has_bin = bins[:, None] == np.arange(2**depth)[:, None]  # (pixels, bins, symbols)
    return has_bin.reshape(-1, _SYMBOLS).astype(np.float32)
