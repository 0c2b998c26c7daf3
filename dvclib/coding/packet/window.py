"""Packet parity over a growing window: a frame's repair packets also cover the frames before it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.coding.blocks import store_as_int
from dvclib.coding.packet.linear_system import BinarySystem
from dvclib.coding.packet.window_lengths import KnownCounts, LengthParity, LengthTables

Frames = Sequence[Sequence[bytes]]
_WORD = np.dtype("<u8")  # Symbols are added eight bytes at a time.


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
        cut = [list(map(self._cut, frame)) for frame in window]
        counts = [[len(symbols) for symbols in frame] for frame in cut]
        budget = int(budget)
        now = len(window) - 1
        repairs = []
        for number in range(self.packets):
            header = self._lengths().write(counts, number)
            share = budget // (self.packets - number)
            count = (share - len(header)) // self.symbol_bytes
            sums = np.zeros((max(count, 0), self.symbol_bytes // _WORD.itemsize), _WORD)
            for frame, symbols in enumerate(map(np.concatenate, cut)):
                sums ^= _combine(_coefficients(now, number, frame, len(sums), len(symbols)), symbols)
            repairs.append(header + sums.tobytes() if len(sums) else b"")
            budget -= len(repairs[-1])
        return repairs

    def decoder(self) -> "WindowDecoder":
        """A receiver for one window, from its first frame on."""
        return WindowDecoder(self)

    def _lengths(self) -> LengthTables | LengthParity:
        return LengthParity(self.packets) if self.length_parity else LengthTables()

    def _cut(self, packet: bytes) -> Array:
        """The packet's symbols, `(symbols, words)`."""
        padded = packet + bytes(-len(packet) % self.symbol_bytes)
        return np.frombuffer(padded, _WORD).reshape(-1, self.symbol_bytes // _WORD.itemsize)


@dataclass
class _Frame:
    packets: list[bytes | None]
    symbols: Array = field(default_factory=lambda: np.empty(0))  # zero where still unknown
    unknown: Array = field(default_factory=lambda: np.empty(0, bool))
    ends: Array | None = None  # where each packet's symbols end, once the lengths are known


class _Repair(NamedTuple):
    frame: int
    number: int  # among the repair packets of that frame
    payload: bytes


class WindowDecoder:
    """Collects the frames of one window. Made by `WindowCode.decoder`."""

    def __init__(self, code: WindowCode) -> None:
        self._code = code
        self._system = BinarySystem()
        self._frames: list[_Frame] = []
        self._lengths = code._lengths()
        self._counts: KnownCounts = []
        self._waiting: list[_Repair] = []  # until the packet lengths of all the frames that they cover are known

    def add(self, packets: Sequence[bytes | None], repairs: Sequence[bytes | None]) -> list[list[bytes | None]]:
        """Take the next frame's packets and repair packets. Returns all packets known so far, frame by frame."""
        self._frames.append(_Frame(list(packets)))
        now = len(self._frames) - 1
        self._counts.append([None if packet is None else len(self._code._cut(packet)) for packet in packets])
        for number, repair in enumerate(repairs):
            if repair:
                header_bytes = self._lengths.read(self._counts, number, repair)
                self._waiting.append(_Repair(now, number, repair[header_bytes:]))
        for frame, counts in zip(self._frames, self._counts, strict=True):
            if frame.ends is None and None not in counts:
                self._lay_out(frame, [count or 0 for count in counts])
        usable = self._frames_laid_out()
        while self._waiting and self._waiting[0].frame < usable:
            self._add_equations(*self._waiting.pop(0))
        self._fill_in(self._frames[:usable])
        return [list(frame.packets) for frame in self._frames]

    def _frames_laid_out(self) -> int:
        """How many frames come before the first whose packet lengths are unknown."""
        for index, frame in enumerate(self._frames):
            if frame.ends is None:
                return index
        return len(self._frames)

    def _lay_out(self, frame: _Frame, counts: list[int]) -> None:
        """Cut the frame into symbols, given how many each packet has."""
        filled = (packet or bytes(n * self._code.symbol_bytes) for packet, n in zip(frame.packets, counts, strict=True))
        frame.symbols = np.concatenate([self._code._cut(packet) for packet in filled])
        frame.unknown = np.repeat([packet is None for packet in frame.packets], counts)
        frame.ends = np.cumsum(counts)

    def _add_equations(self, now: int, number: int, payload: bytes) -> None:
        frames = self._frames[: now + 1]
        if not any(None in frame.packets for frame in frames):
            return
        sums = self._code._cut(payload).copy()
        rows = []
        for index, frame in enumerate(frames):
            coefficients = _coefficients(now, number, index, len(sums), len(frame.symbols))
            sums ^= _combine(coefficients, frame.symbols)
            rows.append(coefficients & frame.unknown)
        equations = np.packbits(np.hstack(rows), axis=1, bitorder="little")
        for unknowns, value in zip(equations, sums, strict=True):
            self._system.add(int.from_bytes(unknowns, "little"), int.from_bytes(value.tobytes()))

    def _fill_in(self, frames: list[_Frame]) -> None:
        starts = np.cumsum([0, *(len(frame.symbols) for frame in frames)])
        for place, value in self._system.take_solved().items():
            index = int(starts.searchsorted(place, "right")) - 1
            symbol = place - starts[index]
            frames[index].symbols[symbol] = np.frombuffer(value.to_bytes(self._code.symbol_bytes), _WORD)
            frames[index].unknown[symbol] = False
        for frame in frames:
            _restore_packets(frame)


def _restore_packets(frame: _Frame) -> None:
    """Put back each lost packet whose symbols are all known."""
    if None not in frame.packets or frame.ends is None:
        return
    start = 0
    for index, end in enumerate(frame.ends):
        if frame.packets[index] is None and not frame.unknown[start:end].any():
            frame.packets[index] = frame.symbols[start:end].tobytes().rstrip(b"\0")
        start = end


@lru_cache(maxsize=8192)
def _coefficients(now: int, number: int, frame: int, equations: int, symbols: int) -> Array:
    """Which symbols of `frame` go into each symbol of a repair packet. Both ends draw the same random bits."""
    words = (symbols + 63) // 64
    raw = np.random.PCG64([now, number, frame]).random_raw((equations, words))
    return np.unpackbits(raw.astype(_WORD).view(np.uint8), axis=1, count=symbols).view(bool)


def _combine(coefficients: Array, symbols: Array) -> Array:
    """The matrix product over GF(2)."""
    return np.bitwise_xor.reduce(coefficients[:, None, :] * symbols.T, axis=2)
