"""Our scheme: repair a slice even after its frame was shown, and decode again, so that its drift ends."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dvclib.codecs import H264Decoder, Picture, Stream, h264_gops
from dvclib.coding import WindowCode

LONGEST_WINDOW = 15
_WORD_BYTES = 8
_MOST_WORDS = 16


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
    if not 1 <= window <= LONGEST_WINDOW:
        raise ValueError(f"a window has 1 to {LONGEST_WINDOW} frames, not {window}")
    places = np.concatenate([np.arange(len(gop)) % window for gop in h264_gops(stream)])
    shares = stream.frame_bytes * np.exp(-tilt * places / window)
    shares[0] = 0
    allowed = budget * np.cumsum(shares) / max(shares.sum(), 1)  # the bytes up to and including each frame
    # Longer symbols keep the equations of a large stream few.
    words = min(max(round(stream.frame_bytes.mean() / 1000), 1), _MOST_WORDS)
    code = WindowCode(_WORD_BYTES * words)
    frames = []
    spent = 0
    for now, place in enumerate(places.tolist()):
        header = RepairHeader(symbol_words=words, frame_in_window=place).to_bytes()
        slices = [[packet or b"" for packet in frame] for frame in stream.frames[now - place : now + 1]]
        repairs = code.encode(slices, int(allowed[now]) - spent - code.packets * len(header))
        frames.append(tuple(header + repair if repair else b"" for repair in repairs))
        spent += sum(map(len, frames[-1]))
    return replace(stream, frames=tuple(frames), header=b"")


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
    decoder = H264Decoder(main.header, concealment)
    slices = [list(frame) for frame in main.frames]
    pictures: dict[int, Picture] = {}
    start = -1  # the first frame of the present window
    for now, arrived in enumerate(repairs.frames):
        first_changed = now
        if any(arrived):
            header = RepairHeader.of(next(filter(None, arrived)))
            if now - header.frame_in_window != start:
                start = now - header.frame_in_window
                next_to_add = start
                window = WindowCode(_WORD_BYTES * header.symbol_words).decoder()
            for frame in range(next_to_add, now + 1):
                payloads = [packet[1:] if packet else packet for packet in repairs.frames[frame]]
                known = window.add(main.frames[frame], payloads)
            next_to_add = now + 1
            changed = (frame for frame in range(start, now) if known[frame - start] != slices[frame])
            first_changed = next(changed, now)
            slices[start : now + 1] = known
        for frame in range(first_changed, now + 1):
            pictures[frame] = decoder.decode(slices[frame], pictures.get(frame - 1))
        pictures.pop(now - LONGEST_WINDOW - 1, None)
        yield pictures[now]
