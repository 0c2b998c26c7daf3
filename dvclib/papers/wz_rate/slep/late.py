"""SLEP with the growing window of late repair.

Here a lost slice costs only its own length, so all slices of a window have one coarseness. The protection's header is
the length of a symbol in words. A repair packet starts with the coarseness and its frame's place in the window.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from dvclib.codecs import Picture, Stream, coarsen_slice
from dvclib.coding import WindowCode
from dvclib.coding.packet.window_lengths import MOST_SYMBOLS
from dvclib.papers.wz_rate import windows
from dvclib.papers.wz_rate.slep.damage import Damage
from dvclib.papers.wz_rate.slep.late_planning import plan_windows

# The repair packets a frame that the sender tries. More of them even out the channel's luck, but each has a header.
_PACKETS = (1, 2, 3, 6, 9)


class RepairHeader(NamedTuple):
    """The first byte of a repair packet."""

    coarseness: int
    frame_in_window: int

    def to_bytes(self) -> bytes:
        return bytes([(self.coarseness << 4) | self.frame_in_window])

    @classmethod
    def of(cls, packet: bytes) -> "RepairHeader":
        return cls(coarseness=packet[0] >> 4, frame_in_window=packet[0] & 0b1111)


def send_late_slep(
    stream: Stream, damages: list[Damage], budget: int, loss: float, window: int, overhead: int
) -> Stream:
    """Repair packets of at most `budget` bytes. Each counts with `overhead` bytes more than it has."""
    longest = max(damage.sizes.max() for damage in damages)
    words = max(windows.symbol_words(stream), ceil(longest / MOST_SYMBOLS / windows.WORD_BYTES))
    places = windows.places_in_window(stream, window)
    own_header = bytes([words]) if budget else b""
    budget -= len(own_header)

    codes = [_code(words, packets) for packets in _PACKETS]
    plans = {code: plan_windows(stream, damages, code, places, budget, loss, overhead) for code in codes}
    code = min(codes, key=lambda tried: sum(option.distortion for option in plans[tried]))

    coarseness = [option.coarseness for option in plans[code] for _ in option.repair_bytes]
    frames = []
    for slices, level in zip(stream.frames, coarseness, strict=True):
        frames.append(tuple(packet and coarsen_slice(stream.header, packet, level) for packet in slices))
    coarse = replace(stream, frames=tuple(frames))
    headers = [RepairHeader(*fields).to_bytes() for fields in zip(coarseness, places.tolist(), strict=True)]
    shares = np.concatenate([option.repair_bytes for option in plans[code]])
    repairs = windows.encode_windows(coarse, code, places, headers, shares, budget, overhead)
    return replace(repairs, header=own_header)


def receive_late_slep(main: Stream, repairs: Stream, concealment: str) -> Iterator[Picture]:
    """The pictures shown. Each is shown as soon as its own packets are in, and is never shown again."""

    def read_header(packet: bytes) -> windows.Window:
        if len(repairs.header) != 1:
            raise ValueError("these repair packets lack the header of late SLEP, so another scheme must have sent them")
        header = RepairHeader.of(packet)
        code = _code(words=repairs.header[0], packets=repairs.shape[1])
        return windows.Window(header.frame_in_window, code, header.coarseness)

    return windows.decode_windows(main, repairs, read_header, concealment)


def _code(words: int, packets: int) -> WindowCode:
    return WindowCode(windows.WORD_BYTES * words, packets, length_parity=True)
