"""Packet parity over a growing window: a frame's repair packets also cover the frames before it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.coding.blocks import store_as_int
from dvclib.coding.packet.linear_system import BinarySystem

Frames = Sequence[Sequence[bytes]]
_WORD = np.dtype("<u8")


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

    >>> code, frames = WindowCode(), [[b"first", b"frame"], [b"second"]]
    >>> decoder = code.decoder()
    >>> decoder.add([None, b"frame"], [None] * 3)
    [[None, b'frame']]
    >>> decoder.add(frames[1], code.encode(frames, budget=120))
    [[b'first', b'frame'], [b'second']]
    """

    symbol_bytes: int = 8
    packets: int = 3

    def __post_init__(self) -> None:
        store_as_int(self, "symbol_bytes", "packets")
        if self.symbol_bytes < 8 or self.symbol_bytes % 8 or self.packets < 1:
            raise ValueError(f"a symbol has a multiple of 8 bytes, and a frame at least 1 repair packet, not {self}")

    def encode(self, window: Frames, budget: int) -> list[bytes]:
        """The repair packets of the window's last frame, in at most `budget` bytes. Some may be empty."""
        if any(not packet or not packet[-1] for packet in window[-1]):
            raise ValueError("a packet must end with a byte other than zero")
        cut = [[self._cut(packet) for packet in frame] for frame in window]
        budget = int(budget)
        now = len(window) - 1
        repairs = []
        for number in range(self.packets):
            header = BitWriter()
            for frame in _described(now, number):
                width = max(map(len, cut[frame])).bit_length()
                header.uint(width, 4)
                for symbols in cut[frame]:
                    header.uint(len(symbols), width)
            count = (budget // (self.packets - number) - len(bytes(header))) // self.symbol_bytes
            sums = np.zeros((max(count, 0), self.symbol_bytes // 8), _WORD)
            for frame, symbols in enumerate(map(np.concatenate, cut)):
                sums ^= _combine(_choices(now, number, frame, len(sums), len(symbols)), symbols)
            repairs.append(bytes(header) + sums.tobytes() if len(sums) else b"")
            budget -= len(repairs[-1])
        return repairs

    def decoder(self) -> "WindowDecoder":
        """A receiver for one window, from its first frame on."""
        return WindowDecoder(self)

    def _cut(self, packet: bytes) -> Array:
        padded = packet + bytes(-len(packet) % self.symbol_bytes)
        return np.frombuffer(padded, _WORD).reshape(-1, self.symbol_bytes // 8)


@dataclass
class _Frame:
    packets: list[bytes | None]
    symbols: Array = field(default_factory=lambda: np.empty(0))  # zero where still unknown
    unknown: Array = field(default_factory=lambda: np.empty(0, bool))
    ends: Array | None = None  # where each packet's symbols end, once the lengths are known


class WindowDecoder:
    """Collects the frames of one window. Made by `WindowCode.decoder`."""

    def __init__(self, code: WindowCode) -> None:
        self._code = code
        self._system = BinarySystem()
        self._frames: list[_Frame] = []
        self._waiting: list[tuple[int, int, bytes]] = []

    def add(self, packets: Sequence[bytes | None], repairs: Sequence[bytes | None]) -> list[list[bytes | None]]:
        """Take the next frame's packets and repair packets. Returns all packets known so far, frame by frame."""
        self._frames.append(_Frame(list(packets)))
        now = len(self._frames) - 1
        if None not in packets:
            self._lay_out(self._frames[now], [len(self._code._cut(packet or b"")) for packet in packets])
        for number, repair in enumerate(repairs):
            if repair:
                self._waiting.append((now, number, repair[self._read_lengths(now, number, repair) :]))
        usable = next((n for n, frame in enumerate(self._frames) if frame.ends is None), now + 1)
        while self._waiting and self._waiting[0][0] < usable:
            self._learn(*self._waiting.pop(0))
        self._fill_in(self._frames[:usable])
        return [list(frame.packets) for frame in self._frames]

    def _read_lengths(self, now: int, number: int, repair: bytes) -> int:
        reader = BitReader(repair)
        for frame in (self._frames[index] for index in _described(now, number)):
            width = reader.uint(4)
            counts = [reader.uint(width) for _ in frame.packets]
            if frame.ends is None:
                self._lay_out(frame, counts)
        return len(repair) - reader.left // 8

    def _lay_out(self, frame: _Frame, counts: list[int]) -> None:
        filled = (packet or bytes(n * self._code.symbol_bytes) for packet, n in zip(frame.packets, counts, strict=True))
        frame.symbols = np.concatenate([self._code._cut(packet) for packet in filled])
        frame.unknown = np.repeat([packet is None for packet in frame.packets], counts)
        frame.ends = np.cumsum(counts)

    def _learn(self, now: int, number: int, payload: bytes) -> None:
        frames = self._frames[: now + 1]
        if not any(None in frame.packets for frame in frames):
            return
        sums = self._code._cut(payload).copy()
        rows = []
        for index, frame in enumerate(frames):
            choices = _choices(now, number, index, len(sums), len(frame.symbols))
            sums ^= _combine(choices, frame.symbols)
            rows.append(choices & frame.unknown)
        for unknowns, value in zip(np.packbits(np.hstack(rows), axis=1, bitorder="little"), sums, strict=True):
            self._system.add(int.from_bytes(unknowns, "little"), int.from_bytes(value.tobytes()))

    def _fill_in(self, frames: list[_Frame]) -> None:
        starts = np.cumsum([0, *(len(frame.symbols) for frame in frames)])
        for place, value in self._system.take_solved().items():
            index = int(starts.searchsorted(place, "right")) - 1
            frames[index].symbols[place - starts[index]] = np.frombuffer(value.to_bytes(self._code.symbol_bytes), _WORD)
            frames[index].unknown[place - starts[index]] = False
        for frame in frames:
            if None in frame.packets and frame.ends is not None:
                for index, (start, end) in enumerate(zip([0, *frame.ends[:-1]], frame.ends, strict=True)):
                    if frame.packets[index] is None and not frame.unknown[start:end].any():
                        frame.packets[index] = frame.symbols[start:end].tobytes().rstrip(b"\0")


def _described(now: int, number: int) -> list[int]:
    """The frames whose lengths a repair packet holds. The earlier one differs by packet, to outlast a burst."""
    return [now, *[now - 1 - number] * (now > number)]


@lru_cache(maxsize=8192)
def _choices(now: int, number: int, frame: int, equations: int, symbols: int) -> Array:
    raw = np.random.PCG64([now, number, frame]).random_raw((equations, -(-symbols // 64)))
    return np.unpackbits(raw.astype(_WORD).view(np.uint8), axis=1, count=symbols).view(bool)


def _combine(choices: Array, symbols: Array) -> Array:
    return np.bitwise_xor.reduce(choices[:, None, :] * symbols.T, axis=2)
