"""What a scheme sends beside the main stream."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, wavelet_gops

Code = Literal["turbo", "ldpc", "reed-solomon"]
BYTES_PER_KILOBIT = 125


class GopProtection(NamedTuple):
    """One GOP's header, which always arrives, and its packets, with `None` for a lost one."""

    header: bytes
    packets: tuple[bytes | None, ...]


@dataclass(frozen=True)
class SideStream:
    """The added data of each GOP. As in the paper, headers are taken to arrive. Unlike there, their bytes count.

    Attributes:
        code: What the packets hold: `"turbo"` parity, or `"ldpc"` or `"reed-solomon"` repairs of the main stream.
        gops: For each GOP, its `header` and its `packets`.
        seconds: The duration of the video.

    Examples:
        >>> from dvclib.papers.wzer.side_stream import GopProtection
        >>> gop = GopProtection(header=bytes(25), packets=(bytes(100), bytes(125)))
        >>> side = SideStream("reed-solomon", (gop,), seconds=1)
        >>> side.count, side.kbps
        (2, 2.0)
        >>> side.without(np.array([False, True])).kbps
        1.0
    """

    code: Code
    gops: tuple[GopProtection, ...]
    seconds: float

    def __post_init__(self) -> None:
        if self.code not in get_args(Code):
            raise ValueError(f"the code of a side stream is one of {get_args(Code)}, not {self.code!r}")

    @property
    def count(self) -> int:
        """The number of packets."""
        return sum(len(gop.packets) for gop in self.gops)

    @property
    def header_kbps(self) -> float:
        """The rate of the headers alone. In WZER nearly all of it is the mask."""
        return sum(len(gop.header) for gop in self.gops) / BYTES_PER_KILOBIT / self.seconds

    @property
    def kbps(self) -> float:
        """The rate in kb/s, counted from the bytes of headers and packets."""
        sent = sum(len(packet or b"") for gop in self.gops for packet in gop.packets)
        return self.header_kbps + sent / BYTES_PER_KILOBIT / self.seconds

    def without(self, lost: Array) -> "SideStream":
        """What arrives when the marked packets do not. `lost` has a mark for each in turn, and may have more."""
        if np.ndim(lost) != 1 or len(lost) < self.count:
            raise ValueError(f"losses of shape {np.shape(lost)} do not fit a stream of {self.count} packets")
        marks = iter(np.asarray(lost).tolist())
        gops = []
        for header, packets in self.gops:
            arrived = tuple(None if next(marks) else packet for packet in packets)
            gops.append(GopProtection(header, arrived))
        return replace(self, gops=tuple(gops))

    def truncated(self, share: float) -> "SideStream":
        """What arrives when each GOP's packets break off after this share of them."""
        if not 0 <= share <= 1:
            raise ValueError(f"a share is from 0 to 1, not {share}")
        counts = [len(gop.packets) for gop in self.gops]
        return self.without(np.concatenate([np.arange(count) >= share * count for count in counts]))


def duration(main: Stream) -> float:
    """The length of the video in seconds."""
    return len(main.frames) / main.fps


def all_packets(gop: Stream) -> list[bytes]:
    """The packets of a GOP that has not crossed a channel yet, frame after frame."""
    packets = [packet for frame in gop.frames for packet in frame if packet]
    if len(packets) != sum(map(len, gop.frames)):
        raise ValueError("a sender needs the whole main stream, without lost packets")
    return packets


def gops_with(main: Stream, maps: Array | Sequence[Array]) -> list[tuple[Stream, Array]]:
    """Each GOP beside its region, or its counts of moves."""
    gops = wavelet_gops(main)
    width, height = main.size
    shape = (len(gops), height, width)
    if np.shape(maps) != shape:
        raise ValueError(f"expected one map of pixels a GOP, of shape {shape} in all, not {np.shape(maps)}")
    return list(zip(gops, maps, strict=True))
