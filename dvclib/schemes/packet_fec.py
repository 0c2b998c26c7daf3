"""The paper's first baseline: Reed–Solomon repair packets over the slices of each frame."""

import heapq
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import bdtrc

from dvclib.codecs import H264Decoder, Picture, Stream, h264_gops, play
from dvclib.coding import ReedSolomon
from dvclib.coding.packet.symbols import LENGTH_BYTES

MOST_REPAIRS = 9


def send_reed_solomon(stream: Stream, budget: int, loss: float, foresight: float = 1.0) -> Stream:
    """Repair packets of at most `budget` bytes in all. The first frame, which always arrives, gets none.

    Each next packet goes to the frame where it saves the most slices a byte, at this loss rate. A slice counts with
    its length and with the number of frames that depend on it, both to the power `foresight`.
    """
    sizes = np.array([len(frame) for frame in stream.frames])
    costs = [LENGTH_BYTES + max(len(packet or b"") for packet in frame) for frame in stream.frames]
    reach = np.concatenate([np.arange(len(gop), 0, -1) for gop in h264_gops(stream)])
    weights = (reach * np.sqrt(stream.frame_bytes)) ** foresight * sizes / costs
    counts = np.zeros(len(sizes), int)

    def offer(frame: int) -> tuple[float, int]:
        # A lost slice stays lost when, of the other packets, at least as many are lost as there are repairs.
        before, after = (bdtrc(r - 1, sizes[frame] + r - 1, max(loss, 1e-3)) for r in counts[frame] + np.arange(2))
        return (after - before) * weights[frame], frame

    offers = sorted(map(offer, range(1, len(sizes))))
    while offers:
        _, frame = heapq.heappop(offers)
        if costs[frame] <= budget and counts[frame] < MOST_REPAIRS:
            budget -= costs[frame]
            counts[frame] += 1
            heapq.heappush(offers, offer(frame))
    coded = zip(stream.frames, counts.tolist(), strict=True)
    repairs = (ReedSolomon(len(frame), count).encode([packet or b"" for packet in frame]) for frame, count in coded)
    return replace(stream, frames=tuple(map(tuple, repairs)), header=b"")


def receive_reed_solomon(main: Stream, repairs: Stream, concealment: str = "boundary") -> Iterator[Picture]:
    """The pictures shown, with whatever cannot be repaired concealed."""
    pairs = zip(main.frames, repairs.frames, strict=True)
    frames = tuple(tuple(ReedSolomon(len(slices), len(extra)).decode(slices + extra)) for slices, extra in pairs)
    return play(H264Decoder(main.header, concealment), replace(main, frames=frames))
