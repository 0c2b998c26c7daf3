"""A decoder for experiments, which receive one stream under many loss patterns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from dvclib.codecs.h264.decoder import H264Decoder
from dvclib.codecs.h264.slices import parse_slice
from dvclib.codecs.stream import Picture

_MOST_FRAMES = 1024
_MOST_PIXELS = 352 * 288  # With that, the frames and their references take at most 320 MB.
_HASH_STRIDE = 61  # Hashing every sample of a reference would take far longer than comparing them all.


class CachingDecoder(H264Decoder):
    """An `H264Decoder` that decodes an undamaged frame only once in a process."""

    def decode(self, packets: Sequence[bytes | None], reference: Picture | None) -> Picture:
        """As `H264Decoder.decode`. The picture is the caller's own to change."""
        frame = self._if_undamaged(packets, reference)
        if frame is None:
            return super().decode(packets, reference)
        decoded = pictures_of(frame)
        if not decoded:
            decoded.append(super().decode(packets, reference))
        kept = decoded[0]
        return Picture(
            kept.luma.copy(), kept.chroma.copy(), kept.intra.copy(), kept.vectors.copy(), kept.damaged.copy()
        )

    def _if_undamaged(self, packets: Sequence[bytes | None], reference: Picture | None) -> "_Frame | None":
        """All that decides the picture, if neither a loss nor a damaged reference does."""
        arrived = tuple(filter(None, packets))
        width, height = self.size
        if len(arrived) < len(packets) or width * height > _MOST_PIXELS:
            return None
        if all(parse_slice(self.header, packet).intra for packet in arrived):
            return _Frame(self.header, arrived) if arrived else None
        if reference is None or reference.damaged.any():
            return None
        luma = reference.luma.tobytes()
        return _Frame(self.header, arrived, luma[::_HASH_STRIDE], luma, reference.chroma.tobytes())


@dataclass(frozen=True)
class _Frame:
    """A frame's packets and, unless it is intra, the samples of its reference."""

    header: bytes
    packets: tuple[bytes, ...]
    some_luma: bytes = b""
    luma: bytes = field(default=b"", hash=False)
    chroma: bytes = field(default=b"", hash=False)


@lru_cache(maxsize=_MOST_FRAMES)
def pictures_of(frame: _Frame) -> list[Picture]:
    """Where the frame's picture is kept. It is empty until a decoder fills it."""
    return []
