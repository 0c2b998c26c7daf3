"""Up to 64 blocks of bits side by side, or *bit-sliced*: word t holds bit t of every block.

All our codes are linear, so an encoder only adds bits modulo 2. One XOR of two words does that for all the blocks.
Of n blocks, the first is in bit n − 1 and the last in bit 0, as the bitplanes are in a quantiser's index.
"""

from collections.abc import Callable

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

WORD = np.dtype("<u8")
WORD_BITS = 64


def to_words(bits: Array) -> Array:
    """The words of `(blocks, length)` bits.

    >>> to_words(np.array([[1, 0, 1], [1, 1, 0]], np.uint8)).tolist()
    [3, 1, 2]
    """
    words = np.zeros(bits.shape[1], WORD)
    for block in bits:
        words <<= 1
        words |= block
    return words


def to_bits(words: Array, blocks: int) -> Array:
    """Undo `to_words`."""
    return (_masked_bytes(words, blocks) != 0).view(np.uint8)


def to_bytes(words: Array, blocks: int) -> list[bytes]:
    """The bits of each block, eight to a byte and filled up with zeros."""
    return [row.tobytes() for row in np.packbits(_masked_bytes(words, blocks), axis=1)]


def _masked_bytes(words: Array, blocks: int) -> Array:
    """`(blocks, length)` bytes that are zero where the bits are."""
    used_bytes = (blocks + 7) // 8
    by_byte = np.ascontiguousarray(words.view(np.uint8).reshape(-1, WORD.itemsize).T[:used_bytes])
    masks = np.uint8(1) << np.arange(8, dtype=np.uint8)
    by_bit = (by_byte[:, None] & masks[:, None]).reshape(8 * used_bytes, len(words))
    return by_bit[:blocks][::-1]


def encode_in_slices(encode_words: Callable[[Array], Array], bits: Array, parity_bits: int) -> Array:
    """The parity of any number of blocks, as int8 `(blocks, parity_bits)`, from an encoder of words."""
    parity = np.empty((len(bits), parity_bits), np.int8)
    for first in range(0, len(bits), WORD_BITS):
        some = bits[first : first + WORD_BITS]
        parity[first : first + WORD_BITS] = to_bits(encode_words(to_words(some)), len(some))
    return parity


def multiply(words: Array, delays: list[int]) -> Array:
    """Each block times 1 + the sum of D^delay, cut to its length: a shift register without feedback."""
    product = words.copy()
    for delay in delays:
        product[delay:] ^= words[:-delay]
    return product


def divide(words: Array, delays: list[int]) -> Array:
    """Undo `multiply`: a shift register with feedback, which starts from zero."""
    start = max(delays, default=0)
    quotient = np.concatenate([np.zeros(start, WORD), words])
    _feed_back(quotient, start, np.array(delays, np.uint64))
    return quotient[start:]


def delays_of(polynomial: int) -> list[int]:
    """The powers of D after the first, for binary digits that are the coefficients of 1, D, D² and so on.

    >>> delays_of(0b10011)
    [3, 4]
    """
    return [power for power, digit in enumerate(f"{polynomial:b}") if power and digit == "1"]


@kernel
def _feed_back(words: Array, start: int, delays: Array) -> None:
    for t in range(start, len(words)):
        now = np.uint64(t)
        word = words[now]
        for tap in range(len(delays)):
            word ^= words[now - delays[tap]]
        words[now] = word
