"""The paper's auxiliary packets: plain coset indices under the same budget for every block."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.wz import coset_bits, coset_index, nearest_codeword

# A coefficient has two fields: the length l of its coset index, and the index.
_LENGTH, _INDEX = range(2)
LENGTH_BITS = 3
_LONGEST_INDEX = 2**LENGTH_BITS - 1


@dataclass(frozen=True)
class FixedBudgetCode:
    """For each coefficient in zigzag order, 3 bits of l and l bits of coset index, until the block's budget is used.

    Attributes:
        bits: The budget of an 8×8 block.
        step: The quantiser step Δ.
        margin: The tuning factor of `coset_bits`.

    Examples:
        An expected error of 15 asks for l = 3, so 12 bits protect two coefficients.

        >>> code = FixedBudgetCode(bits=12, step=10, margin=2)
        >>> original = np.full((1, 1, 64), 70.0)
        >>> (packet,) = code.encode(original, distortion=np.full((1, 1, 64), 15.0**2))
        >>> code.correct(np.full((1, 64), 45.0), packet)[0, :4]
        array([70., 70., 45., 45.])
    """

    bits: int
    step: float
    margin: float

    def __post_init__(self) -> None:
        if min(self.bits, self.step, self.margin) <= 0:
            raise ValueError(f"bits, step and margin must be above 0 in {self}")

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets, from its original coefficients and their expected errors, `(packets, blocks, 64)`."""
        lengths = np.minimum(coset_bits(distortion, self.step, self.margin), _LONGEST_INDEX)
        indices = coset_index(coefficients, self.step, lengths)
        packets = []
        for packet_lengths, packet_indices in zip(lengths, indices, strict=True):
            bits = _write(packet_lengths, packet_indices, self.bits)
            packets.append(np.packbits(bits).tobytes())
        return packets

    def correct(self, side: Array, packet: bytes) -> Array:
        """Move each protected coefficient of `side`, `(blocks, 64)`, to the nearest codeword of its coset."""
        places, lengths, indices = _parse(packet, len(side), self.bits)
        corrected = side.copy()
        corrected.ravel()[places] = nearest_codeword(side.ravel()[places], indices, self.step, lengths)
        return corrected


@kernel
def _write(lengths: Array, indices: Array, budget: int) -> Array:
    """One packet's bits, as `(blocks, budget)`."""
    out = np.zeros((len(lengths), budget), np.uint8)
    for block in range(len(lengths)):
        used = 0
        for length, index in zip(lengths[block], indices[block]):  # noqa: B905 (numba has no strict zip)
            width = LENGTH_BITS + length
            if used + width > budget:
                break  # The zeros that remain read as l = 0, which corrects nothing.
            both_fields = (length << length) | index  # l, followed by the l bits of the index
            for bit in range(width):
                out[block, used + bit] = (both_fields >> (width - 1 - bit)) & 1
            used += width
    return out


@kernel
def _read(bits: Array) -> Array:
    """Undo `_write`, as `[field, block, coefficient]`."""
    fields = np.zeros((2, len(bits), 64), np.int16)
    for block in range(len(bits)):
        used = 0
        for coefficient in range(64):
            width = LENGTH_BITS
            for field in range(_LENGTH, _INDEX + 1):
                for bit in bits[block, used : used + width]:
                    fields[field, block, coefficient] = (fields[field, block, coefficient] << 1) | bit
                used += width
                width = fields[_LENGTH, block, coefficient]
    return fields


@lru_cache(maxsize=4096)  # An experiment receives the same packet under many loss patterns.
def _parse(packet: bytes, blocks: int, budget: int) -> tuple[Array, Array, Array]:
    """The places of the protected coefficients in the flattened blocks, and their lengths and coset indices."""
    bits = np.unpackbits(np.frombuffer(packet, np.uint8), count=blocks * budget)
    lengths, indices = _read(bits.reshape(blocks, budget)).reshape(2, -1)
    places = np.flatnonzero(lengths)
    return places, lengths[places], indices[places]
