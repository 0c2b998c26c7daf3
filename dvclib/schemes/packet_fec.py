"""Reed–Solomon repair packets over the slices of each frame."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc

from dvclib._types import Array
from dvclib.codecs import Picture, Stream, h264_gops, play
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding import ReedSolomon
from dvclib.coding.packet.symbols import LENGTH_BYTES
from dvclib.schemes.h264 import H264Scheme
from dvclib.schemes.transmission import Transmission, protection_of
from dvclib.video import Clip

MOST_REPAIRS = 9  # of one frame
LEAST_LOSS = 1e-3  # so that the frames still have an order on a clean channel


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

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> repairs = send_reed_solomon(stream, budget=1000, loss=0.1)
    >>> len(repairs.frames[0]), bool(0 < repairs.frame_bytes.sum() <= 1000)
    (0, True)
    """
    return encode_repairs(stream, allocate_repairs(stream, budget, loss, count_dependants(stream), foresight))


def count_dependants(stream: Stream) -> Array:
    """For each frame of an H.264 stream, the frames that an error in it can harm, itself among them."""
    return np.concatenate([np.arange(len(gop), 0, -1) for gop in h264_gops(stream)])


def stays_lost(slices: int, repairs: int | Array, loss: float) -> Array:
    """The probability that, of a lost slice's fellow packets, at least as many are lost as there are repairs."""
    return bdtrc(repairs - 1, slices + repairs - 1, max(loss, LEAST_LOSS))


def repair_costs(stream: Stream) -> list[int]:
    """The bytes of one repair packet for each frame. It is as long as the longest slice."""
    return [LENGTH_BYTES + max(len(packet or b"") for packet in frame) for frame in stream.frames]


def allocate_repairs(stream: Stream, budget: int, loss: float, dependants: Array, foresight: float = 1.0) -> Array:
    """How many repair packets each frame of any codec gets. `dependants` counts the frames that its loss would harm."""
    slices = np.array([len(frame) for frame in stream.frames])
    costs = repair_costs(stream)
    weights = (dependants * np.sqrt(stream.frame_bytes)) ** foresight * slices / costs
    counts = np.zeros(len(slices), int)

    def offer(frame: int) -> tuple[float, int]:
        """How one more repair packet would change the weighted loss. The heap takes the lowest first."""
        change = stays_lost(slices[frame], counts[frame] + 1, loss) - stays_lost(slices[frame], counts[frame], loss)
        return change * weights[frame], frame

    offers = sorted(map(offer, range(1, len(slices))))
    while offers:
        _, frame = heapq.heappop(offers)
        if costs[frame] <= budget and counts[frame] < MOST_REPAIRS:
            budget -= costs[frame]
            counts[frame] += 1
            heapq.heappush(offers, offer(frame))
    return counts


def encode_repairs(stream: Stream, counts: Array) -> Stream:
    """So many repair packets for each frame."""
    frames = []
    for packets, count in zip(stream.frames, counts.tolist(), strict=True):
        frames.append(tuple(ReedSolomon(len(packets), count).encode([packet or b"" for packet in packets])))
    return replace(stream, frames=tuple(frames), header=b"")


def receive_reed_solomon(main: Stream, repairs: Stream, concealment: str = "boundary") -> Iterator[Picture]:
    """The pictures shown, with whatever cannot be repaired concealed.

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> lost = np.zeros(stream.shape, bool)
    >>> lost[1, 4] = True
    >>> repairs = send_reed_solomon(stream, budget=1000, loss=0.1)
    >>> any(picture.damaged.any() for picture in receive_reed_solomon(stream.without(lost), repairs))
    False
    """
    return play(CachingDecoder(main.header, concealment), repair_slices(main, repairs))


def repair_slices(main: Stream, repairs: Stream) -> Stream:
    """The main stream, with the lost slices of each frame restored if enough of its packets arrived."""
    frames = []
    for slices, extra in zip(main.frames, repairs.frames, strict=True):
        restored = ReedSolomon(len(slices), len(extra)).decode(slices + extra) if None in slices else slices
        frames.append(tuple(restored))
    return replace(main, frames=tuple(frames))
