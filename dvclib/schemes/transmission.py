"""All that passes from a sender to its receiver."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.coding import LossChannel
from dvclib.schemes.losses import draw_losses

PROTECTION_SLOTS = 9


@dataclass(frozen=True)
class Transmission:
    """The packets that a scheme sends, or with `None` for each lost one, those that arrive.

    Every byte counts in the rate. Packets can be lost, and headers cannot: those in `headers`, and each stream's own
    `header`, such as H.264's parameter sets.

    Attributes:
        source: The coded video.
        protection: Further packets for each frame, such as repair packets. They follow that frame's source packets.
        headers: Short records without which the packets cannot be read.

    Examples:
        >>> source = Stream(((b"intra",), (b"inter",)), size=(16, 16), fps=100)
        >>> sent = Transmission(source, protection=replace(source, frames=((), (b"repair",))), headers=(b"head",))
        >>> sent.kbps
        8.0
        >>> arrived = sent.without(np.array([[False, False], [True, False]]))
        >>> arrived.source.frames[1], arrived.protection.frames[1]
        ((None,), (b'repair',))
    """

    source: Stream
    protection: Stream | None = None
    headers: tuple[bytes, ...] = ()

    def __post_init__(self) -> None:
        frames = [len(stream.frames) for stream in self._streams]
        if frames[0] != frames[-1]:
            raise ValueError(f"the source has {frames[0]} frames, and the protection {frames[-1]}")

    @property
    def _streams(self) -> list[Stream]:
        return [self.source] if self.protection is None else [self.source, self.protection]

    @property
    def kbps(self) -> float:
        """The total rate in kb/s, counted from the bytes of all packets and headers."""
        in_streams = sum(len(stream.header) + int(stream.frame_bytes.sum()) for stream in self._streams)
        in_headers = sum(map(len, self.headers))
        seconds = len(self.source.frames) / self.source.fps
        return 8 * (in_streams + in_headers) / 1000 / seconds

    @property
    def shape(self) -> tuple[int, int]:
        """The number of frames, and the most packets that one has, source and protection together."""
        counts = np.sum([[len(packets) for packets in stream.frames] for stream in self._streams], axis=0)
        return len(counts), int(counts.max())

    def without(self, lost: Array) -> "Transmission":
        """What arrives when the packets marked in `lost[frame, packet]` do not. Source packets come first."""
        frames, most_packets = self.shape
        if np.ndim(lost) != 2 or len(lost) != frames or lost.shape[1] < most_packets:
            raise ValueError(f"losses of shape {np.shape(lost)} do not fit a transmission of shape {self.shape}")
        arrived = replace(self, source=self.source.without(lost))
        if self.protection is None:
            return arrived
        source_packets = np.array([len(packets) for packets in self.source.frames])
        slots = (source_packets[:, None] + np.arange(lost.shape[1])) % lost.shape[1]
        return replace(arrived, protection=self.protection.without(np.take_along_axis(lost, slots, axis=1)))

    def through(self, channel: LossChannel, rng: np.random.Generator) -> "Transmission":
        """What arrives over a channel. The first frame always does.

        From the same state of `rng`, the k-th packet of a frame has the same fate under every scheme. For that, each
        frame gets a fixed number of slots: one for each row of macroblocks, and nine more. The channel runs through
        all slots, used or not. Packets beyond them take their fates from further such runs.
        """
        frames, packets = self.shape
        slots = ceil(self.source.size[1] / MACROBLOCK) + PROTECTION_SLOTS
        runs = max(ceil(packets / slots), 1)
        return self.without(np.hstack([draw_losses(channel, rng, (frames, slots)) for _ in range(runs)]))


def protection_of(arrived: Transmission) -> Stream:
    """The protection, for a receiver that cannot do without it."""
    if arrived.protection is None:
        raise ValueError("this transmission has no protection, so another scheme must have sent it")
    return arrived.protection
