"""Repair packets over a growing window of an H.264 stream, and the receiver that decodes again after a late repair.

A repair packet starts with one byte, whose meaning is up to the scheme.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Picture, Stream, coarsen_slice, h264_gops
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding import WindowCode

LONGEST_WINDOW = 15
HEADER_BYTES = 1
WORD_BYTES = 8
_MOST_WORDS = 16


class Window(NamedTuple):
    """What a repair packet tells of its window: the place of its own frame, the code, and the slices that it covers."""

    place: int
    code: WindowCode
    coarseness: int = 0


def check_window(window: int) -> None:
    """Refuse a length that a repair packet's first byte cannot tell."""
    if window not in range(1, LONGEST_WINDOW + 1):
        raise ValueError(f"a window has 1 to {LONGEST_WINDOW} frames, not {window}")


def places_in_window(stream: Stream, window: int) -> Array:
    """The place of each frame in its window. One starts at each intra picture, and after `window` frames."""
    check_window(window)
    return np.concatenate([np.arange(len(gop)) % int(window) for gop in h264_gops(stream)])


def symbol_words(stream: Stream) -> int:
    """The length of a symbol in words. Longer symbols keep the equations of a large stream few."""
    return min(max(round(stream.frame_bytes.mean() / 1000), 1), _MOST_WORDS)


def encode_windows(
    stream: Stream,
    code: WindowCode,
    places: Array,
    headers: Sequence[bytes],
    shares: Array,
    budget: int,
    overhead: int = 0,
) -> Stream:
    """Repair packets of at most `budget` bytes, which go to the frames after the first in proportion to `shares`.

    Each packet counts with `overhead` bytes more than it has.
    """
    shares = np.r_[0, shares[1:]]
    allowed = budget * np.cumsum(shares) / max(shares.sum(), 1)  # the bytes up to and including each frame
    frames = []
    spent = 0
    for now, (place, header) in enumerate(zip(places.tolist(), headers, strict=True)):
        slices = [[packet or b"" for packet in frame] for frame in stream.frames[now - place : now + 1]]
        repairs = code.encode(slices, int(allowed[now]) - spent - code.packets * (HEADER_BYTES + overhead))
        frames.append(tuple(header + repair if repair else b"" for repair in repairs))
        spent += sum(len(packet) + overhead for packet in frames[-1] if packet)
    return replace(stream, frames=tuple(frames), header=b"")


def decode_windows(
    main: Stream, repairs: Stream, read_header: Callable[[bytes], Window], concealment: str
) -> Iterator[Picture]:
    """The pictures shown. Each is shown as soon as its own packets are in, and is never shown again."""
    decoder = CachingDecoder(main.header, concealment)
    slices = [list(frame) for frame in main.frames]
    pictures: dict[int, Picture] = {}
    repairer = None
    for now, arrived in enumerate(repairs.frames):
        mended = []
        if any(arrived):
            window = read_header(next(filter(None, arrived)))
            if repairer is None or repairer.start != now - window.place:
                repairer = _Repairer(main, repairs, window, start=now - window.place)
            mended = repairer.mend(slices, now)
        for frame in range(min(mended, default=now), now + 1):
            pictures[frame] = decoder.decode(slices[frame], pictures.get(frame - 1))
        pictures.pop(now - LONGEST_WINDOW - 1, None)
        yield pictures[now]


class _Repairer:
    """Solves one window. It rests until a slice is missing and a repair packet arrives, and then catches up."""

    def __init__(self, main: Stream, repairs: Stream, window: Window, start: int) -> None:
        self.start = start
        self._next_frame = start
        self._main = main
        self._repairs = repairs
        self._coarseness = window.coarseness
        self._decoder = window.code.decoder()

    def mend(self, slices: list[list[bytes | None]], now: int) -> list[int]:
        """Fill the gaps in `slices` that the packets up to this frame can. Returns the frames that have changed."""
        if all(map(all, slices[self.start : now + 1])):
            return []
        known = []
        for frame in range(self._next_frame, now + 1):
            arrived = self._main.frames[frame]
            covered = [packet and coarsen_slice(self._main.header, packet, self._coarseness) for packet in arrived]
            payloads = [packet and packet[HEADER_BYTES:] for packet in self._repairs.frames[frame]]
            known = self._decoder.add(covered, payloads)
        self._next_frame = now + 1

        changed = []
        for frame, restored in enumerate(known, self.start):
            filled = [own or other for own, other in zip(slices[frame], restored, strict=True)]
            if filled != slices[frame]:
                slices[frame] = filled
                changed.append(frame)
        return changed
