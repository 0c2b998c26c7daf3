"""Cyclic redundancy checks of blocks of bits."""

import numpy as np
from numpy.typing import ArrayLike

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding.blocks import checked_bits
from dvclib.coding.sliced import delays_of, divide, multiply

POLYNOMIALS = {4: 0x3, 8: 0x07, 12: 0x80F, 16: 0x1021, 24: 0x864CFB}
"""The generator polynomial of each width, without its leading term."""
NO_CRC = -1
"""Tells a kernel that a block came without a CRC."""


def crc(bits: ArrayLike, width: int = 8) -> Array:
    """The CRC of each block of `(blocks, length)`, as an integer of 4, 8, 12, 16 or 24 bits.

    It starts from zero and reflects nothing: CRC-8/SMBUS, CRC-12/DECT, CRC-16/XMODEM and CRC-24/LTE-A.

    >>> block = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    >>> hex(crc([block], width=16)[0])
    '0x31c3'
    """
    return _remainders(checked_bits(bits), polynomial(width), int(width))


def sliced_crc(words: Array, width: int) -> Array:
    """The CRCs of `sliced` blocks, as `width` words with the most significant bits first."""
    delays = delays_of((1 << width) | polynomial(width))
    # The remainder is what the quotient times the polynomial has beyond the end of the block.
    zeros = np.zeros(width, words.dtype)
    end_of_quotient = np.concatenate([divide(words, delays)[-width:], zeros])
    return multiply(end_of_quotient, delays)[-width:]


def polynomial(width: int) -> int:
    if width not in POLYNOMIALS:
        raise ValueError(f"a CRC has one of the widths {list(POLYNOMIALS)}, not {width}")
    return POLYNOMIALS[width]


def checked_crc(values: ArrayLike | None, blocks: int, width: int) -> Array:
    """One expected CRC a block for a kernel, or `NO_CRC`."""
    polynomial(width)  # Refuses an unknown width.
    if values is None:
        return np.full(blocks, NO_CRC)
    array = np.asarray(values)
    if array.shape != (blocks,) or not array.min(initial=0) >= 0:
        raise ValueError(f"crc must hold one value of 0 or more for each of the {blocks} blocks")
    largest = int(array.max(initial=0))
    if largest.bit_length() > width:
        raise ValueError(f"the CRC {largest:#x} has more than crc_bits={width} bits; pass the width that made it")
    return array.astype(np.int64)


@kernel
def remainder(bits: Array, polynomial: int, width: int) -> int:
    register = 0
    for bit in bits:
        feedback = ((register >> (width - 1)) ^ bit) & 1
        register = (register << 1) ^ (polynomial * feedback)
    return register & ((1 << width) - 1)


@kernel
def _remainders(bits: Array, polynomial: int, width: int) -> Array:
    out = np.empty(len(bits), np.int64)
    for block in range(len(bits)):
        out[block] = remainder(bits[block], polynomial, width)
    return out
