"""Packet parity over a growing window: a frame's repair packets also cover the frames before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.coding.blocks import store_as_int
from dvclib.coding.packet.linear_system import BinarySystem
from dvclib.coding.packet.window_lengths import KnownCounts, LengthParity, LengthTables
from dvclib.coding.packet.window_sums import WORD, combine, draw_coefficients

Frames = Sequence[Sequence[bytes]]


@dataclass(frozen=True)
class WindowCode:
    """A random binary code over small symbols, for packets that come in frames and cannot wait.

    Packets are cut into symbols, so a short packet costs little to repair. Each repair symbol is the exclusive or of
    a random half of all symbols so far. Losses are repaired once the repair bytes that arrived since exceed them, by
    a symbol or two. A repair packet also holds the packet lengths of its own frame and of an earlier one.

    Zero bytes at the end of a packet are not restored. An H.264 unit has none.

    Attributes:
        symbol_bytes: A multiple of 8.
        packets: Repair packets a frame.
        length_parity: Whether a repair packet holds a few bytes of parity over the packet lengths, and not the
            lengths themselves. That is shorter, but limits a packet to 255 symbols.

    Examples:
        The first frame loses a packet and all its repair packets. Those of the second frame bring the packet back:

        >>> code = WindowCode()
        >>> frames = [[b"first", b"frame"], [b"second"]]
        >>> decoder = code.decoder()
        >>> decoder.add([None, b"frame"], [None] * 3)
        [[None, b'frame']]
        >>> decoder.add(frames[1], code.encode(frames, budget=120))
        [[b'first', b'frame'], [b'second']]
    """

    symbol_bytes: int = 8
    packets: int = 3
    length_parity: bool = False

    def __post_init__(self) -> None:
        store_as_int(self, "symbol_bytes", "packets")
        if self.symbol_bytes < 8 or self.symbol_bytes % 8 or self.packets < 1:
            raise ValueError(f"a symbol has a multiple of 8 bytes, and a frame at least 1 repair packet, not {self}")

    def encode(self, window: Frames, budget: int) -> list[bytes]:
        """The repair packets of the window's last frame, in at most `budget` bytes. Some may be empty."""
        if any(not packet or not packet[-1] for packet in window[-1]):
            raise ValueError("a packet must end with a byte other than zero")
        counts = [[self._count(packet) for packet in frame] for frame in window]
        starts = [0, *accumulate(map(sum, counts))]
        symbols = self._cut([packet for frame in window for packet in frame])
        budget = int(budget)
        repairs = []
        for number in range(self.packets):
            header = self._lengths().write(counts, number)
            share = budget // (self.packets - number)
            equations = max((share - len(header)) // self.symbol_bytes, 0)
            sums = combine(draw_coefficients(starts, number, equations), symbols)
            repairs.append(header + sums.tobytes() if equations else b"")
            budget -= len(repairs[-1])
        return repairs

    def decoder(self) -> "WindowDecoder":
        """A receiver for one window, from its first frame on."""
        return WindowDecoder(self)

    def _lengths(self) -> LengthTables | LengthParity:
        return LengthParity(self.packets) if self.length_parity else LengthTables()

    def _count(self, packet: bytes) -> int:
        """How many symbols the packet takes."""
        return (len(packet) + self.symbol_bytes - 1) // self.symbol_bytes

    def _cut(self, packets: Sequence[bytes]) -> Array:
        """The symbols of one packet after another, `(symbols, words)`."""
        padded = b"".join([packet + bytes(-len(packet) % self.symbol_bytes) for packet in packets])
        return np.frombuffer(padded, WORD).reshape(-1, self.symbol_bytes // WORD.itemsize)


class _Gap(NamedTuple):
    """A lost packet, and its place among the window's symbols."""

    frame: int
    packet: int
    symbols: slice


class _Repair(NamedTuple):
    frame: int
    number: int  # among the repair packets of that frame
    payload: bytes


class WindowDecoder:
    """Collects the frames of one window. Made by `WindowCode.decoder`."""

    def __init__(self, code: WindowCode) -> None:
        self._code = code
        self._system = BinarySystem(code.symbol_bytes)
        self._frames: list[list[bytes | None]] = []
        self._lengths = code._lengths()
        self._counts: KnownCounts = []
        self._waiting: list[_Repair] = []  # until the packet lengths of all the frames that they cover are known

        # The frames are laid out as one run of symbols, up to the first whose packet lengths are unknown.
        self._starts = [0]  # of each of those frames, and of the next
        self._symbols = code._cut([])  # zero where still unknown
        self._unknown = np.empty(0, bool)
        self._gaps: list[_Gap] = []

    def add(self, packets: Sequence[bytes | None], repairs: Sequence[bytes | None]) -> list[list[bytes | None]]:
        """Take the next frame's packets and repair packets. Returns all packets known so far, frame by frame."""
        now = len(self._frames)
        self._frames.append(list(packets))
        self._counts.append([None if packet is None else self._code._count(packet) for packet in packets])
        for number, repair in enumerate(repairs):
            if repair:
                header_bytes = self._lengths.read(self._counts, number, repair)
                self._waiting.append(_Repair(now, number, repair[header_bytes:]))
        while self._laid_out <= now and None not in self._counts[self._laid_out]:
            self._lay_out(self._laid_out)
        while self._waiting and self._waiting[0].frame < self._laid_out:
            self._use(self._waiting.pop(0))
        self._close_gaps()
        return [list(frame) for frame in self._frames]

    @property
    def _laid_out(self) -> int:
        """The number of frames that are laid out."""
        return len(self._starts) - 1

    def _lay_out(self, frame: int) -> None:
        """Append a frame's symbols, now that it is known how many each packet has."""
        counts = [count or 0 for count in self._counts[frame]]
        start = self._starts[-1]
        self._unknown = np.concatenate([self._unknown, np.zeros(sum(counts), bool)])
        filled = []
        for number, (packet, count) in enumerate(zip(self._frames[frame], counts, strict=True)):
            if packet is None:
                self._gaps.append(_Gap(frame, number, slice(start, start + count)))
                self._unknown[start : start + count] = True
            filled.append(packet or bytes(count * self._code.symbol_bytes))
            start += count
        self._symbols = np.concatenate([self._symbols, self._code._cut(filled)])
        self._starts.append(start)

    def _use(self, repair: _Repair) -> None:
        """Add a repair packet's equations, and fill in the symbols that they make certain."""
        starts = self._starts[: repair.frame + 2]
        covered = slice(starts[-1])
        if not self._unknown[covered].any():
            return
        received = self._code._cut([repair.payload])
        coefficients = draw_coefficients(starts, repair.number, len(received))
        sums = received ^ combine(coefficients, self._symbols[covered])
        places, values = self._system.solve(coefficients & self._unknown[covered], sums.view(np.uint8))
        self._symbols[places] = values.view(WORD)
        self._unknown[places] = False

    def _close_gaps(self) -> None:
        """Put back each lost packet whose symbols are all known."""
        still_open = []
        for gap in self._gaps:
            if self._unknown[gap.symbols].any():
                still_open.append(gap)
            else:
                self._frames[gap.frame][gap.packet] = self._symbols[gap.symbols].tobytes().rstrip(b"\0")
        self._gaps = still_open
