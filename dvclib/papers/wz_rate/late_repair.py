"""Our scheme: repair a slice even after its frame was shown, and decode again, so that its drift ends."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dvclib.codecs import H264Decoder, Picture, Stream, h264_gops
from dvclib.coding import WindowCode

LONGEST_WINDOW = 15


def send_late_repair(stream: Stream, budget: int, tilt: float = 0.0, window: int = LONGEST_WINDOW) -> Stream:
    """Repair packets of at most `budget` bytes in all. Those of a frame cover it and the frames before it in its GOP.

    Args:
        stream: The H.264 stream. Its first frame always arrives, and gets no packets.
        budget: The bytes to spend.
        tilt: With 0, a frame's share follows its size. Above 0 the start of a window gets more, and below 0 its end.
        window: The most frames that a repair packet covers, from 1 to 15.
    """
    if not 1 <= window <= LONGEST_WINDOW:
        raise ValueError(f"a window has 1 to {LONGEST_WINDOW} frames, not {window}")
    gops = h264_gops(stream)
    places = np.concatenate([np.arange(len(gop)) % window for gop in gops])
    shares = stream.frame_bytes * np.exp(-tilt * places / window) * (np.arange(len(places)) > 0)
    allowed = budget * np.cumsum(shares) / max(shares.sum(), 1)
    words = min(max(round(stream.frame_bytes.mean() / 1000), 1), 16)  # keeps the equations of a large stream few
    code = WindowCode(8 * words)
    frames = []
    spent = 0
    for now, place in enumerate(places.tolist()):
        slices = [[packet or b"" for packet in frame] for frame in stream.frames[now - place : now + 1]]
        repairs = code.encode(slices, int(allowed[now]) - spent - code.packets)
        frames.append(tuple(repair and bytes([((words - 1) << 4) | place]) + repair for repair in repairs))
        spent += sum(map(len, frames[-1]))
    return replace(stream, frames=tuple(frames), header=b"")


def receive_late_repair(main: Stream, repairs: Stream, concealment: str = "boundary") -> Iterator[Picture]:
    """The pictures shown. Each is shown as soon as its own packets are in, and is never shown again."""
    decoder = H264Decoder(main.header, concealment)
    slices = [list(frame) for frame in main.frames]
    start = -1
    pictures: dict[int, Picture] = {}
    for now, arrived in enumerate(repairs.frames):
        stale = now
        if label := next(filter(None, arrived), None):
            if now - (label[0] & 15) != start:
                start = fed = now - (label[0] & 15)
                window = WindowCode(8 * (label[0] >> 4) + 8).decoder()
            for frame in range(fed, now + 1):
                known = window.add(main.frames[frame], [repair and repair[1:] for repair in repairs.frames[frame]])
            stale = next((frame for frame in range(start, now) if known[frame - start] != slices[frame]), now)
            slices[start : now + 1] = known
            fed = now + 1
        for frame in range(stale, now + 1):
            pictures[frame] = decoder.decode(slices[frame], pictures.get(frame - 1))
        pictures.pop(now - LONGEST_WINDOW - 1, None)
        yield pictures[now]
