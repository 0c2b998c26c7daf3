"""Reed–Solomon repair packets over the slices of each frame."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc

from dvclib.codecs import H264Decoder, Picture, Stream, h264_gops, play
from dvclib.coding import ReedSolomon
from dvclib.coding.packet.symbols import LENGTH_BYTES
from dvclib.schemes.h264 import H264Scheme
from dvclib.schemes.transmission import Transmission, protection_of
from dvclib.video import Clip

MOST_REPAIRS = 9


@dataclass(frozen=True, kw_only=True)
class PacketFEC(H264Scheme):
    """H.264 with Reed–Solomon repair packets for each frame, most of them where most depends on the frame.

    Attributes:
        share: The share of the total rate that goes to repair packets. The default suits a loss rate of 10 %.
        foresight: How much a frame gains from its size and from the frames that depend on it. With 0 all are equal.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> sent = PacketFEC(share=0.25).send(load_sequence("carphone_qcif", frames=10), kbps=400, loss=0.1)
        >>> 90 < sent.protection.kbps <= 100
        True
    """

    name: str = "Reed–Solomon"
    share: float = 0.35
    foresight: float = 1.0

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its repair packets."""
        return Transmission(stream, send_reed_solomon(stream, budget, loss, self.foresight))

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The decoded pictures, with whatever cannot be repaired concealed."""
        return receive_reed_solomon(arrived.source, protection_of(arrived), self.concealment)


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
