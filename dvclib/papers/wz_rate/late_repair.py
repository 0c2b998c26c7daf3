"""Late repair: repair a slice even after its frame was shown, and decode again, so that its drift ends."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dvclib.codecs import Picture, Stream
from dvclib.coding import WindowCode
from dvclib.papers.wz_rate.windows import (
    LONGEST_WINDOW,
    WORD_BYTES,
    Window,
    decode_windows,
    encode_windows,
    places_in_window,
    symbol_words,
)


class RepairHeader(NamedTuple):
    """The first byte of a repair packet: the length of a symbol in words, and the frame's place in its window."""

    symbol_words: int
    frame_in_window: int

    def to_bytes(self) -> bytes:
        return bytes([((self.symbol_words - 1) << 4) | self.frame_in_window])

    @classmethod
    def of(cls, packet: bytes) -> "RepairHeader":
        return cls(symbol_words=(packet[0] >> 4) + 1, frame_in_window=packet[0] & 0b1111)


def send_late_repair(stream: Stream, budget: int, tilt: float = 0.0, window: int = LONGEST_WINDOW) -> Stream:
    """Repair packets of at most `budget` bytes in all. Those of a frame cover it and the frames before it in its GOP.

    Args:
        stream: The H.264 stream. Its first frame always arrives, and gets no packets.
        budget: The bytes to spend.
        tilt: With 0, a frame's share follows its size. Above 0 the start of a window gets more, and below 0 its end.
        window: The most frames that a repair packet covers, from 1 to 15.

    Examples:
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
        >>> bool(950 < send_late_repair(stream, budget=1000).frame_bytes.sum() <= 1000)
        True
    """
    places = places_in_window(stream, window)
    shares = stream.frame_bytes * np.exp(-tilt * places / window)
    words = symbol_words(stream)
    headers = [RepairHeader(symbol_words=words, frame_in_window=place).to_bytes() for place in places.tolist()]
    return encode_windows(stream, WindowCode(WORD_BYTES * words), places, headers, shares, budget)


def receive_late_repair(main: Stream, repairs: Stream, concealment: str = "boundary") -> Iterator[Picture]:
    """The pictures shown. Each is shown as soon as its own packets are in, and is never shown again.

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> lost = np.zeros(stream.shape, bool)
    >>> lost[1, 4] = True
    >>> repairs = send_late_repair(stream, budget=1000)
    >>> *_, last = receive_late_repair(stream.without(lost), repairs)
    >>> bool(last.damaged.any())
    False
    """

    def read_header(packet: bytes) -> Window:
        header = RepairHeader.of(packet)
        return Window(header.frame_in_window, WindowCode(WORD_BYTES * header.symbol_words))

    return decode_windows(main, repairs, read_header, concealment)
