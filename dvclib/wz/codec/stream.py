"""A Wyner–Ziv stream: its packets, and what a decoder must know to read them."""

from dataclasses import dataclass, fields
from numbers import Integral
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream
from dvclib.coding.bitstream import BitWriter
from dvclib.wz.codec.codes import CODES, CodeName, TurboPlanes
from dvclib.wz.codec.groups import GOPS, frame_distances
from dvclib.wz.codec.lengths import LengthCode
from dvclib.wz.codec.pictures import coded_size
from dvclib.wz.codec.syntax import BANDS


class ReceiverRecord(NamedTuple):
    """Which receiver asked for a stream's parity."""

    name: str
    settings: str = ""  # those that differ from its defaults, as JSON


def check_layout(gop: int, code: str) -> None:
    if not isinstance(gop, Integral) or gop not in GOPS:
        raise ValueError(f"gop is 2, 4 or 8, not {gop!r}")
    if code not in CODES:
        raise ValueError(f"code is 'turbo' or 'ldpca', not {code!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class WZStream(Stream):
    """A `Stream` of the Wyner–Ziv codec. It equals any other with the same packets, size, rate and header.

    A file must say where each packet ends. In the paper's layout, which is luma alone, the turbo code and a GOP of 2,
    that takes under 1 %, and `frame_bytes` and `kbps` count the packets alone, as the paper does. In any other layout
    they also count the packets' lengths. So they always tell the size of the file.

    Attributes:
        gop: The distance between key frames.
        code: The code of the bitplanes.
        colour: Whether the chroma is sent.
        receiver: The `name` and `settings` of the receiver that asked for this parity. A sender's buffer has `None`.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> from dvclib.wz.codec import ProgressiveReceiver, receive, send
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=1, qp=34)
        >>> receive(buffer, ProgressiveReceiver(blend=False)).used.receiver
        ReceiverRecord(name='progressive', settings='{"blend":false}')
    """

    gop: int = 2
    code: CodeName = "turbo"
    colour: bool = False
    receiver: ReceiverRecord | None = None

    def __post_init__(self) -> None:
        check_layout(self.gop, self.code)

    def __eq__(self, other: object) -> bool:
        return _plain(self) == _plain(other) if isinstance(other, Stream) else NotImplemented

    def __hash__(self) -> int:
        return super().__hash__()

    @property
    def frame_bytes(self) -> Array:
        """The bytes of each frame."""
        if has_papers_layout(self):
            return super().frame_bytes
        code = length_code(self)
        bits = []
        for packets, distance in zip(self.frames, frame_distances(len(self.frames), self.gop), strict=True):
            lengths = BitWriter()
            code.write(lengths, packets, distance)
            bits.append(lengths.length)
        bytes_so_far = np.cumsum(bits) // 8  # In the file, frames share bytes.
        return super().frame_bytes + np.diff(bytes_so_far, prepend=0)


def as_wz_stream(stream: Stream) -> WZStream:
    """A plain `Stream` is taken to have the paper's layout."""
    return stream if isinstance(stream, WZStream) else WZStream(*_plain(stream))


def has_papers_layout(stream: WZStream) -> bool:
    return (stream.gop, stream.code, stream.colour) == (2, "turbo", False)


def length_code(stream: WZStream) -> LengthCode:
    """A fresh code for the lengths of this stream's packets."""
    if stream.code != "turbo" or stream.colour:
        return LengthCode()
    width, height = coded_size(stream.size)
    return LengthCode(TurboPlanes().usual_sizes(width * height // BANDS))


def _plain(stream: Stream) -> tuple:
    return tuple(getattr(stream, field.name) for field in fields(Stream))
