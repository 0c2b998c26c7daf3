"""Two ways for the repair packets of a `WindowCode` to tell how many symbols each lost packet had.

Both work on `counts[frame][packet]`, the symbols of each packet of the window so far. A receiver's has `None` for those
that it does not know yet, and `read` fills them in. `number` is a repair packet's among those of the last frame.
"""

from math import ceil

import numpy as np

from dvclib._types import Array
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.coding.packet.linear_system import BinarySystem

KnownCounts = list[list[int | None]]

MOST_SYMBOLS = 255  # in a packet, under `LengthParity`
_WIDTH_BITS = 4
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
        self._system = BinarySystem()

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
        places = [(frame, packet) for frame, row in enumerate(counts) for packet in range(len(row))]
        flat = [count for row in counts for count in row]
        if None in flat:
            coefficients = self._coefficients([len(frame) for frame in counts], number)
            known_sums = np.bitwise_xor.reduce(coefficients * [count or 0 for count in flat], axis=1)
            equations = np.packbits(coefficients & [count is None for count in flat], axis=1, bitorder="little")
            for unknowns, known_sum, total in zip(equations, known_sums.tolist(), repair, strict=False):
                self._system.add(int.from_bytes(unknowns, "little"), total ^ known_sum)
            for place, count in self._system.take_solved().items():
                frame, packet = places[place]
                counts[frame][packet] = count
        return self.size(len(counts[-1]))

    def _coefficients(self, packets: list[int], number: int) -> Array:
        """Which counts go into each byte, given the packets of each frame. Both ends draw the same random bits."""
        raw = np.random.PCG64([len(packets), number]).random_raw((self.size(packets[-1]), sum(packets)))
        return (raw & np.uint64(1)).astype(bool)
