"""The lengths of a frame's packets, in a few bits each.

A packet is about as long as the one at its place in the last frame of its kind. The difference gets a Rice code, whose
parameter follows the differences seen at that place. A lost packet, or a length that fits badly, takes an escape.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dvclib.coding.bitstream import BitReader, BitWriter

ESCAPE = 7  # The quotient that marks an escape. The length plus 1 follows, or 0 for a lost packet.
MOST_PACKETS = 1 << 16  # in a frame. A packet can take one bit of the file, and takes far more of the memory.
_UNIT = 8  # The running mean counts eighths.
_ANY_SIZE = range(2**62)


@dataclass
class _Place:
    """What is expected of the packet at one place in a frame. The differences count steps among `sizes`."""

    sizes: Sequence[int]
    length: int
    mean_symbol: int = 3 * _UNIT

    @property
    def rice_bits(self) -> int:
        return max((self.mean_symbol // _UNIT).bit_length() - 1, 0)

    def symbol(self, length: int) -> int | None:
        """0 for the expected length, and then 1, 2, 3 and on for one step up, one down, two up and so on."""
        if length == self.length:
            return 0
        steps = bisect_left(self.sizes, length) - bisect_left(self.sizes, self.length)
        if length not in self.sizes or steps == 0:
            return None
        return 2 * steps - 1 if steps > 0 else -2 * steps

    def length_of(self, symbol: int) -> int:
        if symbol == 0:
            return self.length
        steps = (symbol + 1) // 2 if symbol % 2 else -symbol // 2
        place = bisect_left(self.sizes, self.length) + steps
        if not 0 <= place < len(self.sizes):
            raise ValueError("a packet has an impossible length")
        return self.sizes[place]

    def learn(self, length: int | None) -> None:
        if length is not None:
            self.mean_symbol = (3 * self.mean_symbol + _UNIT * (self.symbol(length) or 0)) // 4
            self.length = length


class LengthCode:
    """Writes or reads the lengths of one frame after another.

    Args:
        usual_sizes: The rising lengths that a Wyner–Ziv frame's packets mostly have. By default all.
    """

    def __init__(self, usual_sizes: Sequence[int] = _ANY_SIZE) -> None:
        self._usual_sizes = usual_sizes
        # For each kind of frame, which is its distance from the frames that it is guessed from.
        self._places: dict[int, list[_Place]] = defaultdict(list)
        self._counts: dict[int, int] = defaultdict(int)

    def write(self, fields: BitWriter, packets: Sequence[bytes | None], distance: int) -> None:
        if len(packets) > MOST_PACKETS:
            raise ValueError(f"a frame has at most {MOST_PACKETS:,} packets, not {len(packets):,}")
        fields.se(len(packets) - self._counts[distance])
        self._counts[distance] = len(packets)
        for number, packet in enumerate(packets):
            place = self._place(distance, number)
            length = None if packet is None else len(packet)
            symbol = None if length is None else place.symbol(length)
            if symbol is None or symbol >> place.rice_bits >= ESCAPE:
                fields.uint(0, ESCAPE)
                fields.ue(0 if length is None else length + 1)
            else:
                quotient, remainder = divmod(symbol, 1 << place.rice_bits)
                fields.uint(1, quotient + 1)
                fields.uint(remainder, place.rice_bits)
            place.learn(length)

    def read(self, fields: BitReader, distance: int) -> list[int | None]:
        """The length of each packet, or `None` for a lost one."""
        count = self._counts[distance] + fields.se()
        if not 0 <= count <= min(fields.left, MOST_PACKETS):
            raise ValueError(f"a frame cannot have {count} packets")
        self._counts[distance] = count
        lengths = []
        for number in range(count):
            place = self._place(distance, number)
            quotient = 0
            while quotient < ESCAPE and not fields.uint(1):
                quotient += 1
            if quotient == ESCAPE:
                escaped = fields.ue()
                length = escaped - 1 if escaped else None
            else:
                length = place.length_of((quotient << place.rice_bits) + fields.uint(place.rice_bits))
            place.learn(length)
            lengths.append(length)
        return lengths

    def _place(self, distance: int, number: int) -> _Place:
        """In the first frame of its kind, a packet is expected to be like the one before it."""
        places = self._places[distance]
        if number == len(places):
            sizes = self._usual_sizes if distance else _ANY_SIZE
            places.append(_Place(sizes, places[-1].length, places[-1].mean_symbol) if places else _Place(sizes, 0))
        return places[number]
