"""The paper's auxiliary packets: plain coset indices under the same budget for every block."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.papers.eddd.correction import Cosets, corrected
from dvclib.wz import coset_bits, coset_index

LENGTH_BITS = 3
_MOST_LENGTH_BITS = 4


@dataclass(frozen=True)
class FixedBudgetCode:
    """For each coefficient in zigzag order, 3 bits of l and l bits of coset index, until the block's budget is used.

    Attributes:
        bits: The budget of an 8×8 block.
        step: The quantiser step Δ.
        margin: The tuning factor of `coset_bits`.
        length_bits: The width of the field for l, from 1 to 4. With 3, no index is longer than 7 bits.
        free_lengths: An oracle: the budget counts only the indices. The lengths still travel, in bytes beyond it.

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
    length_bits: int = LENGTH_BITS
    free_lengths: bool = False

    def __post_init__(self) -> None:
        if min(self.bits, self.step, self.margin) <= 0:
            raise ValueError(f"bits, step and margin must be above 0 in {self}")
        if not 1 <= self.length_bits <= _MOST_LENGTH_BITS:
            raise ValueError(f"length_bits is from 1 to {_MOST_LENGTH_BITS}, not {self.length_bits}")

    @property
    def _block_bits(self) -> int:
        """The room for a block in a packet."""
        return self.bits + 64 * self.length_bits if self.free_lengths else self.bits

    @property
    def _reach(self) -> int:
        """The most coefficients of a block that have room for their lengths."""
        return min(self._block_bits // self.length_bits, 64)

    def lengths(self, distortion: Array) -> Array:
        """The bits l of each coefficient's index, from its expected error `(..., 64)`. Beyond the budget it is 0."""
        lengths = np.zeros(np.shape(distortion), int)
        lengths[..., : self._reach] = self._leading_lengths(distortion)
        return lengths

    def _leading_lengths(self, distortion: Array) -> Array:
        wanted = coset_bits(distortion[..., : self._reach], self.step, self.margin)
        wanted = np.minimum(wanted, 2**self.length_bits - 1)
        charged = wanted if self.free_lengths else wanted + self.length_bits
        return wanted * (charged.cumsum(axis=-1) <= self.bits)

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets, from its original coefficients and their expected errors, `(packets, blocks, 64)`."""
        lengths = self._leading_lengths(distortion)
        indices = coset_index(coefficients[..., : self._reach], self.step, lengths)
        packets = []
        for packet_lengths, packet_indices in zip(lengths, indices, strict=True):
            bits = _write(packet_lengths, packet_indices, self._block_bits, self.length_bits)
            packets.append(np.packbits(bits).tobytes())
        return packets

    def correct(self, side: Array, packet: bytes) -> Array:
        """Move each protected coefficient of `side`, `(blocks, 64)`, to the nearest codeword of its coset."""
        return corrected(side, _parse(packet, len(side), self._block_bits, self.length_bits), self.step)


@kernel
def _write(lengths: Array, indices: Array, block_bits: int, length_bits: int) -> Array:
    """One packet's bits, as `(blocks, block_bits)`."""
    out = np.zeros((len(lengths), block_bits), np.uint8)
    for block in range(len(lengths)):
        used = 0
        for coefficient in range(lengths.shape[1]):
            length = lengths[block, coefficient]
            index = indices[block, coefficient]
            width = length_bits + length
            if used + width > block_bits:
                break  # The zeros that remain read as l = 0, which corrects nothing.
            both_fields = (length << length) | index  # l, followed by the l bits of the index
            for bit in range(width):
                out[block, used + bit] = (both_fields >> (width - 1 - bit)) & 1
            used += width
    return out


@inline
def _field(bits: Array, block: int, start: int, width: int) -> int:
    """The number in these bits of a block, or in those of them that it has."""
    number = 0
    for place in range(start, min(start + width, bits.shape[1])):
        number = (number << 1) | bits[block, place]
    return number


@kernel
def _read(bits: Array, length_bits: int, fields: Array) -> int:
    """Undo `_write`: the place, the length and the index of each protected coefficient. Returns their number."""
    count = 0
    for block in range(len(bits)):
        used = 0
        for coefficient in range(64):
            if used >= bits.shape[1]:
                break
            length = _field(bits, block, used, length_bits)
            fields[0, count] = 64 * block + coefficient
            fields[1, count] = length
            fields[2, count] = _field(bits, block, used + length_bits, length)
            count += length > 0
            used += length_bits + length
    return count


@lru_cache(maxsize=4096)  # An experiment receives the same packet under many loss patterns.
def _parse(packet: bytes, blocks: int, block_bits: int, length_bits: int) -> Cosets:
    bits = np.unpackbits(np.frombuffer(packet, np.uint8), count=blocks * block_bits)
    fields = np.empty((len(Cosets._fields), 64 * blocks), int)
    count = _read(bits.reshape(blocks, block_bits), length_bits, fields)
    places, lengths, indices = fields[:, :count].copy()
    return Cosets(places, lengths, indices)
