"""What the schemes on an H.264 stream share, and the one that adds nothing to it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace

from dvclib.codecs import Picture, Stream, encode_h264, play
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.codecs.stream import to_clip
from dvclib.schemes.rate import check_rate, meet_rate
from dvclib.schemes.scheme import check_share
from dvclib.schemes.transmission import Transmission
from dvclib.video import Clip


@dataclass(frozen=True, kw_only=True)
class H264Scheme(ABC):
    """A scheme that protects a stream of x264, with one row of macroblocks a packet.

    A subclass writes `protect`, and `pictures` if its receiver does more than conceal. With a field `share`, it gets
    that share of the total rate as its budget. `send` gives the source whatever the protection leaves.

    Attributes:
        name: What tables and legends call it.
        gop: The frames from one intra picture to the next.
        concealment: That of `H264Decoder`.
    """

    name: str
    gop: int = 15
    concealment: str = "boundary"

    share = 0.0

    def __post_init__(self) -> None:
        check_share(self.share)

    @abstractmethod
    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """Protect a finished stream.

        Args:
            stream: The H.264 stream.
            clip: The pictures that it codes. Only a scheme that encodes again looks at them.
            budget: The most bytes to add. A scheme without a `share` decides for itself.
            loss: The packet loss rate to plan for.
        """

    def pictures(self, arrived: Transmission) -> Iterable[Picture]:
        """The decoded pictures, with each lost slice concealed."""
        return play(CachingDecoder(arrived.source.header, self.concealment), arrived.source)

    def send(self, clip: Clip, kbps: float, loss: float) -> Transmission:
        """Encode and protect the clip at a total rate of `kbps` kb/s, planning for the packet loss rate `loss`."""
        check_rate(kbps)
        total_bytes = kbps * 1000 / 8 * len(clip) / clip.fps
        budget = int(self.share * total_bytes)
        sent = meet_rate(lambda rate: self._send_at(clip, rate, budget, loss), kbps, start=(1 - self.share) * kbps)
        # H.264 codes whole macroblocks, which the receiver crops to this size again.
        return replace(sent, source=replace(sent.source, size=clip.size))

    def receive(self, arrived: Transmission) -> Clip:
        """The pictures shown."""
        return to_clip(self.pictures(arrived), arrived.source)

    def _send_at(self, clip: Clip, kbps: float, budget: int, loss: float) -> Transmission:
        return self.protect(encode_h264(clip, kbps, gop=self.gop), clip, budget, loss)


@dataclass(frozen=True, kw_only=True)
class Unprotected(H264Scheme):
    """H.264 with all the rate on the source. The receiver conceals, and the error drifts until the next intra picture.

    >>> from dvclib.video import load_sequence
    >>> clip = load_sequence("carphone_qcif", frames=5)
    >>> Unprotected().receive(Unprotected().send(clip, kbps=400, loss=0.1)).luma.shape
    (5, 144, 176)
    """

    name: str = "concealment"

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream as it is."""
        return Transmission(stream)
