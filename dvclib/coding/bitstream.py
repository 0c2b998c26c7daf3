"""Fields of any width, written to and read from bytes, most significant bit first."""

import numpy as np

from dvclib._types import Array


class BitWriter:
    """Collects fields. `bytes(writer)` fills the last byte with zeros."""

    def __init__(self) -> None:
        self.length = 0  # in bits
        self._value = 0  # all the bits so far, as one integer

    def uint(self, value: int, width: int) -> None:
        if not 0 <= int(value) < (1 << int(width)):
            raise ValueError(f"{value} does not fit into {width} bits")
        self._value = (self._value << int(width)) | int(value)
        self.length += int(width)

    def ue(self, value: int) -> None:
        """The Exp-Golomb code of a number from 0 up."""
        code = int(value) + 1
        self.uint(code, 2 * code.bit_length() - 1)

    def se(self, value: int) -> None:
        """The Exp-Golomb code of a signed number."""
        value = int(value)
        self.ue(2 * value - 1 if value > 0 else -2 * value)

    def bits(self, bits: Array) -> None:
        padded = int.from_bytes(np.packbits(bits).tobytes())
        padding = -len(bits) % 8
        self.uint(padded >> padding, len(bits))

    def take_bytes(self) -> bytes:
        """Remove the whole bytes, and keep the bits after them."""
        whole, self.length = divmod(self.length, 8)
        taken = self._value >> self.length
        self._value ^= taken << self.length
        return taken.to_bytes(whole)

    def __bytes__(self) -> bytes:
        padding = -self.length % 8
        return (self._value << padding).to_bytes((self.length + padding) // 8)


class BitReader:
    """Reads what a `BitWriter` wrote. `left` is the number of bits not read yet."""

    def __init__(self, data: bytes) -> None:
        self.left = 8 * len(data)
        self._value = int.from_bytes(data)

    def uint(self, width: int) -> int:
        if width > self.left:
            raise ValueError("the data ends in the middle of a field")
        self.left -= int(width)
        field = self._value >> self.left
        self._value ^= field << self.left
        return field

    def ue(self) -> int:
        leading_zeros = self.left - self._value.bit_length()
        return self.uint(2 * leading_zeros + 1) - 1

    def se(self) -> int:
        code = self.ue()
        return (code + 1) // 2 if code % 2 else -code // 2

    def bits(self, count: int) -> Array:
        packed = self.uint(count).to_bytes((count + 7) // 8)
        padding = -count % 8
        return np.unpackbits(np.frombuffer(packed, np.uint8))[padding:]
