"""A coded video as packets, and a decoded picture."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from dvclib._types import Array
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.video import Clip


@dataclass(frozen=True)
class Stream:
    """The packets of each frame, with `None` for a lost one.

    Attributes:
        frames: For each frame, its packets in the order of sending.
        size: The pictures' `(width, height)`.
        fps: Frames a second.
        header: What the decoder gets out of band, and the rate leaves out. For H.264, the SPS and PPS in Annex B.

    Examples:
        Two frames of two packets, of which the last is then lost:

        >>> packet = bytes(250)
        >>> stream = Stream(((packet, packet), (packet, packet)), size=(176, 144), fps=25)
        >>> stream.shape, stream.kbps
        ((2, 2), 100.0)
        >>> stream.without(np.array([[False, False], [False, True]])).frame_bytes.tolist()
        [500, 250]
    """

    frames: tuple[tuple[bytes | None, ...], ...]
    size: tuple[int, int]
    fps: float
    header: bytes = b""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of frames, and the most packets that one has."""
        return len(self.frames), max(map(len, self.frames))

    @property
    def frame_bytes(self) -> Array:
        """The bytes of each frame."""
        return np.array([_bytes_in(packets) for packets in self.frames])

    @property
    def kbps(self) -> float:
        """The rate in kb/s, counted from the bytes."""
        return float(self.frame_bytes.mean() * 8 * self.fps / 1000)

    @property
    def lost(self) -> list[Array]:
        """For each frame, which of its packets are lost."""
        return [np.array([packet is None for packet in frame], bool) for frame in self.frames]

    def without(self, lost: Array) -> "Stream":
        """What arrives when the packets marked in `lost[frame, packet]` do not."""
        if np.ndim(lost) != 2 or len(lost) != self.shape[0] or lost.shape[1] < self.shape[1]:
            raise ValueError(f"losses of shape {np.shape(lost)} do not fit a stream of shape {self.shape}")
        frames = []
        for packets, marks in zip(self.frames, lost.tolist(), strict=True):
            frames.append(tuple(None if gone else packet for packet, gone in zip(packets, marks, strict=False)))
        return replace(self, frames=tuple(frames))


def _bytes_in(packets: Sequence[bytes | None]) -> int:
    return sum(len(packet) for packet in packets if packet)


@dataclass(frozen=True)
class Picture:
    """A decoded frame, and how its blocks were predicted.

    Attributes:
        luma: `(height, width)`, uint8.
        chroma: `(2, height / 2, width / 2)`, uint8.
        intra: For each block, whether it owes nothing to the reference.
        vectors: For each block, `(down, right)` in the codec's fraction of a pixel. Zero in intra blocks.
        damaged: For each 8x8 block, whether its luma may differ from the loss-free picture's. Empty if the decoder
            does not track errors.
        trusted: The error tracker's finer record: each luma sample where it is known to be right, and -1 elsewhere.
            It holds values, so that it stays true when a caller changes `luma`.

    Examples:
        >>> picture = Picture.grey((176, 144))
        >>> picture.luma.shape, picture.chroma.shape
        ((144, 176), (2, 72, 88))
    """

    luma: Array
    chroma: Array
    intra: Array
    vectors: Array
    damaged: Array = field(default_factory=lambda: np.empty((0, 0), bool))
    trusted: Array | None = field(default=None, repr=False)

    @classmethod
    def grey(cls, size: tuple[int, int]) -> "Picture":
        """What a decoder holds before its first frame."""
        width, height = size
        rows = height // MACROBLOCK
        columns = width // MACROBLOCK
        return cls(
            luma=np.full((height, width), 128, np.uint8),
            chroma=np.full((2, height // 2, width // 2), 128, np.uint8),
            intra=np.ones((rows, columns), bool),
            vectors=np.zeros((rows, columns, 2), np.int16),
            damaged=np.ones((height // BLOCK, width // BLOCK), bool),
        )


class VideoDecoder(Protocol):
    """What `play` needs of a decoder."""

    def decode(self, packets: Sequence[bytes | None], reference: Picture | None) -> Picture:
        """One frame from its packets, with `None` for a lost one, and from the picture before it, if there is one."""


def play(decoder: VideoDecoder, stream: Stream) -> Iterator[Picture]:
    """Decode a stream with each picture as the next one's reference, so that concealment errors drift on.

    A loss in the second frame spoils the frames after it, up to the next intra picture:

    >>> from dvclib.codecs import H264Decoder, encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=5), qp=30, gop=4)
    >>> lost = np.zeros(stream.shape, bool)
    >>> lost[1, 4] = True
    >>> [bool(picture.damaged.any()) for picture in play(H264Decoder(stream.header), stream.without(lost))]
    [False, True, True, True, False]
    """
    picture = None
    for packets in stream.frames:
        picture = decoder.decode(packets, picture)
        yield picture


def to_clip(pictures: Iterable[Picture], stream: Stream) -> Clip:
    """A stream's decoded pictures as a clip, cropped to the stream's size."""
    width, height = stream.size
    planes = [(picture.luma, picture.chroma) for picture in pictures]
    luma, chroma = map(np.array, zip(*planes, strict=True))
    chroma_height = (height + 1) // 2
    chroma_width = (width + 1) // 2
    return Clip(luma[:, :height, :width], chroma[..., :chroma_height, :chroma_width], stream.fps)
