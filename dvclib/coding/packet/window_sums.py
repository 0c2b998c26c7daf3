"""The random sums over GF(2) that make the repair symbols of a `WindowCode`."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

WORD = np.dtype("<u8")  # Symbols are added eight bytes at a time.
_WORD_BITS = 64
_FEWEST_WORDS = 256  # that are drawn for a frame, so that one draw serves repair packets of many lengths


def draw_coefficients(starts: Sequence[int], number: int, equations: int) -> Array:
    """Which symbols go into each symbol of a repair packet, as `[equation, symbol]`. Both ends draw the same bits.

    Args:
        starts: The first symbol of each frame of the window so far, and then the number of all symbols.
        number: That of the repair packet, among those of the last frame.
        equations: The symbols of the repair packet.
    """
    bounds = np.array(starts)
    most_symbols = int((bounds[1:] - bounds[:-1]).max())
    needed = equations * ((most_symbols + _WORD_BITS - 1) // _WORD_BITS)
    random_bytes = _random_bytes(len(starts) - 1, number, max(1 << needed.bit_length(), _FEWEST_WORDS))
    coefficients = np.empty((equations, starts[-1]), bool)
    _unpack(random_bytes, bounds, coefficients)
    return coefficients


def combine(coefficients: Array, symbols: Array) -> Array:
    """The matrix product over GF(2) with `symbols[symbol, word]`."""
    sums = np.empty((len(coefficients), symbols.shape[1]), WORD)
    _add_up(coefficients, symbols.T.copy(), sums)
    return sums


@lru_cache(maxsize=512)
def _random_bytes(frames: int, number: int, words: int) -> Array:
    """For each frame of the window, the start of its own random sequence."""
    now = frames - 1
    sequences = [np.random.PCG64([now, number, frame]).random_raw(words) for frame in range(frames)]
    return np.array(sequences, WORD).view(np.uint8)


@kernel
def _unpack(random_bytes: Array, starts: Array, coefficients: Array) -> None:
    """Each equation takes whole words from a frame's sequence, and reads each byte from its top bit down."""
    for frame in range(len(random_bytes)):
        symbols = starts[frame + 1] - starts[frame]
        bytes_taken = 8 * ((symbols + _WORD_BITS - 1) // _WORD_BITS)
        for equation in range(len(coefficients)):
            source = random_bytes[frame, equation * bytes_taken :]
            row = coefficients[equation, starts[frame] :]
            for symbol in range(symbols):
                row[symbol] = source[symbol >> 3] & (0x80 >> (symbol & 7))


@kernel
def _add_up(coefficients: Array, words: Array, sums: Array) -> None:
    for equation in range(len(coefficients)):
        for word in range(len(words)):
            total = np.uint64(0)
            for symbol in range(words.shape[1]):
                total ^= words[word, symbol] * np.uint64(coefficients[equation, symbol])
            sums[equation, word] = total
