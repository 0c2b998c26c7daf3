"""Two ways for the repair packets of a `WindowCode` to tell how many symbols each lost packet had.

Both work on `counts[frame][packet]`, the symbols of each packet of the window so far. A receiver's has `None` for those
that it does not know yet, and `read` fills them in. `number` is a repair packet's among those of the last frame.
"""

from functools import lru_cache
from math import ceil

import numpy as np

from dvclib._types import Array
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.coding.packet.linear_system import BinarySystem

KnownCounts = list[list[int | None]]

MOST_SYMBOLS = 255  # in a packet, under `LengthParity`
_WIDTH_BITS = 4
_UNKNOWN = -1  # in an array of counts
_SPARE_EQUATIONS = 3  # a frame, beyond those that the loss of all its packets would need


class LengthTables:
    """Each repair packet lists the counts of two frames: their width in bits, and then each one."""

    def write(self, counts: list[list[int]], number: int) -> bytes:
        writer = BitWriter()
        for frame in self._listed_frames(len(counts) - 1, number):
            width = max(counts[frame]).bit_length()
            writer.uint(width, _WIDTH_BITS)
            for count in counts[frame]:
                writer.uint(count, width)
        return bytes(writer)

    def read(self, counts: KnownCounts, number: int, repair: bytes) -> int:
        """Returns the bytes that it has read."""
        reader = BitReader(repair)
        for frame in self._listed_frames(len(counts) - 1, number):
            width = reader.uint(_WIDTH_BITS)
            counts[frame] = [reader.uint(width) for _ in counts[frame]]
        return len(repair) - reader.left // 8

    @staticmethod
    def _listed_frames(now: int, number: int) -> list[int]:
        """The packet's own frame and an earlier one, which differs by packet, to outlast a burst."""
        earlier = now - 1 - number
        return [now, earlier] if earlier >= 0 else [now]


class LengthParity:
    """The counts are bytes, and are protected as the symbols are: by the exclusive or of a random half of them.

    The receiver knows most of the counts, so a few such bytes do the work of two tables.
    """

    def __init__(self, repair_packets: int) -> None:
        self._repair_packets = repair_packets
        self._system = BinarySystem(value_bytes=1)

    def size(self, packets: int) -> int:
        """The bytes in each repair packet of a frame with so many packets."""
        return ceil((packets + _SPARE_EQUATIONS) / self._repair_packets)

    def write(self, counts: list[list[int]], number: int) -> bytes:
        values = np.concatenate(counts)
        if values.max() > MOST_SYMBOLS:
            raise ValueError(f"a packet has at most {MOST_SYMBOLS} symbols, not {values.max()}: take longer symbols")
        coefficients = self._coefficients([len(frame) for frame in counts], number)
        return bytes(np.bitwise_xor.reduce(coefficients * values, axis=1).tolist())

    def read(self, counts: KnownCounts, number: int, repair: bytes) -> int:
        """Returns the bytes that it has read."""
        if any(None in row for row in counts):
            flat = np.array([_UNKNOWN if count is None else count for row in counts for count in row])
            is_unknown = flat == _UNKNOWN
            coefficients = self._coefficients([len(frame) for frame in counts], number)
            known_sums = np.bitwise_xor.reduce(coefficients * np.where(is_unknown, 0, flat), axis=1)
            sums = np.frombuffer(repair[: len(coefficients)], np.uint8) ^ known_sums
            places, values = self._system.solve(coefficients & is_unknown, sums[:, None])
            for place, count in zip(places.tolist(), values[:, 0].tolist(), strict=True):
                _fill_in(counts, place, count)
        return self.size(len(counts[-1]))

    def _coefficients(self, packets: list[int], number: int) -> Array:
        """Which counts go into each byte, given the packets of each frame. Both ends draw the same random bits."""
        return _random_bits(len(packets), number, (self.size(packets[-1]), sum(packets)))


@lru_cache(maxsize=512)
def _random_bits(frames: int, number: int, shape: tuple[int, int]) -> Array:
    raw = np.random.PCG64([frames, number]).random_raw(shape)
    return (raw & np.uint64(1)).astype(bool)


def _fill_in(counts: KnownCounts, place: int, count: int) -> None:
    """Set the count at this place among all the packets of the window."""
    for row in counts:
        if place < len(row):
            row[place] = count
            return
        place -= len(row)
