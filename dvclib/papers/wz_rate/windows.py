"""Repair packets over a growing window of an H.264 stream, and the receiver that decodes again after a late repair.

A repair packet starts with one byte, whose meaning is up to the scheme.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream, coarsen_slice, h264_gops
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


def places_in_window(stream: Stream, window: int) -> Array:
    """The place of each frame in its window. One starts at each intra picture, and after `window` frames."""
    if not 1 <= window <= LONGEST_WINDOW:
        raise ValueError(f"a window has 1 to {LONGEST_WINDOW} frames, not {window}")
    return np.concatenate([np.arange(len(gop)) % window for gop in h264_gops(stream)])


def symbol_words(stream: Stream) -> int:
    """The length of a symbol in words. Longer symbols keep the equations of a large stream few."""
    return min(max(round(stream.frame_bytes.mean() / 1000), 1), _MOST_WORDS)


def encode_windows(
    stream: Stream, code: WindowCode, places: Array, headers: Sequence[bytes], shares: Array, budget: int
) -> Stream:
    """Repair packets of at most `budget` bytes, which go to the frames after the first in proportion to `shares`."""
    shares = np.r_[0, shares[1:]]
    allowed = budget * np.cumsum(shares) / max(shares.sum(), 1)  # the bytes up to and including each frame
    frames = []
    spent = 0
    for now, (place, header) in enumerate(zip(places.tolist(), headers, strict=True)):
        slices = [[packet or b"" for packet in frame] for frame in stream.frames[now - place : now + 1]]
        repairs = code.encode(slices, int(allowed[now]) - spent - code.packets * HEADER_BYTES)
        frames.append(tuple(header + repair if repair else b"" for repair in repairs))
        spent += sum(map(len, frames[-1]))
    return replace(stream, frames=tuple(frames), header=b"")


def decode_windows(
    main: Stream, repairs: Stream, read_header: Callable[[bytes], Window], concealment: str
) -> Iterator[Picture]:
    """The pictures shown. Each is shown as soon as its own packets are in, and is never shown again."""
    decoder = H264Decoder(main.header, concealment)
    slices = [list(frame) for frame in main.frames]
    pictures: dict[int, Picture] = {}
    start = -1  # the first frame of the present window
    for now, arrived in enumerate(repairs.frames):
        first_changed = now
        if any(arrived):
            window = read_header(next(filter(None, arrived)))
            if now - window.place != start:
                start = now - window.place
                next_to_add = start
                equations = window.code.decoder()
            for frame in range(next_to_add, now + 1):
                covered = [packet and coarsen_slice(main.header, packet, window.coarseness) for packet in slices[frame]]
                payloads = [packet and packet[HEADER_BYTES:] for packet in repairs.frames[frame]]
                known = equations.add(covered, payloads)
            next_to_add = now + 1
            for frame, restored in enumerate(known, start):
                mended = [own or other for own, other in zip(slices[frame], restored, strict=True)]
                if mended != slices[frame]:
                    slices[frame] = mended
                    first_changed = min(first_changed, frame)
        for frame in range(first_changed, now + 1):
            pictures[frame] = decoder.decode(slices[frame], pictures.get(frame - 1))
        pictures.pop(now - LONGEST_WINDOW - 1, None)
        yield pictures[now]
