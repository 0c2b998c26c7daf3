"""A group of pictures at a time: its key frame first, and then by halves the Wyner–Ziv frames before it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from dvclib._memory import keep_freed_memory
from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture
from dvclib.codecs.h264.parameters import parse_header
from dvclib.video import Clip
from dvclib.wz.codec.frame import DecodedFrame, Receiver
from dvclib.wz.codec.groups import distances, groups
from dvclib.wz.codec.pictures import coded_size, cropped, stacked, unstacked
from dvclib.wz.codec.stream import WZStream
from dvclib.wz.codec.syntax import BANDS, Packets, packet_count


@dataclass(frozen=True, eq=False)
class Received:
    """One frame of either kind, at the coded size.

    Attributes:
        luma: Its picture.
        chroma: Cb and Cr, `stacked`, if the stream has colour.
        used: The part of each packet that the receiver took.
        whole: Whether no packet is missing, of this frame or of any that it was guessed from.
        frame: For a Wyner–Ziv frame, the receiver's result for its luma.
        chroma_frame: The same for its chroma.
    """

    luma: Array
    chroma: Array | None
    used: Packets
    whole: bool
    frame: DecodedFrame | None = None
    chroma_frame: DecodedFrame | None = None

    @property
    def intact(self) -> bool:
        """Whether every bitplane was decoded, of chroma too."""
        return all(frame.intact for frame in (self.frame, self.chroma_frame) if frame)

    def has_wrong_bin(self, luma: Array, chroma: Array) -> bool:
        """Whether a CRC passed a wrong bitplane of this original, which is at the coded size."""
        pairs = (self.frame, luma), (self.chroma_frame, stacked(chroma))
        return any(frame.has_wrong_bin(original) for frame, original in pairs if frame)


class GroupDecoder:
    """Decodes one group after another, and holds only the latest key frame in between.

    Args:
        stream: Says how the frames are coded. Its own `frames` are not read.
        receiver: Decodes each Wyner–Ziv picture.
    """

    def __init__(self, stream: WZStream, receiver: Receiver) -> None:
        if isinstance(receiver, type) or not callable(receiver):
            raise ValueError(f"a receiver is a function, or an object such as NeuralReceiver(), not {receiver!r}")
        key_size = parse_header(stream.header)[0].size
        if key_size != coded_size(stream.size):  # before the decoder makes room for such pictures
            raise ValueError(f"the stream's pictures have the size {stream.size}, but its key frames {key_size}")
        keep_freed_memory()
        self._stream = stream
        self._receiver = receiver
        self._h264 = H264Decoder(stream.header, "spatial")
        self._picture: Picture | None = None
        self._latest_key: Received | None = None

    def decode_all(self, frames: Iterable[Packets]) -> Iterator[Received]:
        """The frames in the order of display."""
        for group in groups(frames, self._stream.gop):
            yield from self.decode(group)

    def decode(self, group: list[Packets], after_each: Callable[[], object] = lambda: None) -> list[Received]:
        """The next group's frames, in the order of display. `after_each` frame, a progress bar can move on."""
        key = self._decode_key(group[-1])
        after_each()
        # By their places in the group. The key frame before it is at -1.
        done = {-1: self._latest_key or key, len(group) - 1: key}
        self._latest_key = key
        places = enumerate(distances(len(group))[:-1])
        for place, distance in sorted(places, key=lambda pair: -pair[1]):
            done[place] = self._decode_between(done[place - distance], done[place + distance], group[place])
            after_each()
        return [done[place] for place in range(len(group))]

    def _decode_key(self, packets: Packets) -> Received:
        self._picture = self._h264.decode(packets, self._picture)
        chroma = stacked(self._picture.chroma) if self._stream.colour else None
        return Received(self._picture.luma, chroma, packets, all_arrived(packets))

    def _decode_between(self, before: Received, after: Received, packets: Packets) -> Received:
        whole = before.whole and after.whole and all_arrived(packets)
        if before.chroma is None or after.chroma is None:
            luma, used = self._decode_picture(before.luma, after.luma, packets)
            return Received(luma.luma, None, used, whole, luma)
        # Without the luma's header, nothing says where the chroma's packets begin.
        header = packets[0] if packets else None
        end = packet_count(header, np.size(before.luma) // BANDS) if header else len(packets)
        luma, luma_used = self._decode_picture(before.luma, after.luma, packets[:end])
        chroma, chroma_used = self._decode_picture(before.chroma, after.chroma, packets[end:])
        return Received(luma.luma, chroma.luma, luma_used + chroma_used, whole, luma, chroma)

    def _decode_picture(self, before: Array, after: Array, packets: Packets) -> tuple[DecodedFrame, Packets]:
        frame = self._receiver(before, after, packets)
        header = packets[:1]
        parity = tuple(packet for band in frame.bands for packet in band.used)
        return frame, (*header, *parity)


def as_clip(results: list[Received], stream: WZStream) -> Clip:
    """The pictures without their padding."""
    luma = [cropped(result.luma, stream.size) for result in results]
    chroma = [unstacked(result.chroma, stream.size) for result in results if result.chroma is not None]
    return Clip(np.array(luma), np.array(chroma, np.uint8), stream.fps)


def all_arrived(packets: Packets) -> bool:
    return bool(packets) and None not in packets
