"""The paper's scheme and ours, for `dvclib.schemes.contest`."""

from dataclasses import dataclass, field, replace
from functools import cache
from math import log

from dvclib.codecs import Stream
from dvclib.codecs.h264.writer.residual import COARSEST_QP
from dvclib.papers.si_refinement.concealment import Concealment
from dvclib.papers.si_refinement.refinement import Refinement
from dvclib.schemes import Transmission, meet_rate
from dvclib.video import Clip
from dvclib.wz.codec import receive, send
from dvclib.wz.codec.groups import is_key

# A rough line through the codec's rates, from which the search for the total rate starts.
_USUAL_QP = 31
_USUAL_BITS_A_PIXEL = 0.67
_LOG_RATE_A_QP = 0.08


@dataclass(frozen=True, kw_only=True)
class HybridCodec:
    """The paper's scheme: the Wyner–Ziv codec, with refined side information and hybrid concealment.

    It adds no protection, and sends no chroma. As in the paper, the sender has an oracle: it sends the parity that a
    receiver with feedback would ask for when nothing is lost. The rate moves in steps of one QP of the key frames.

    Attributes:
        name: What tables and legends call it.
        quality: The quantisation matrix of the Wyner–Ziv frames, from 1 to 8.
        refinement: The step after decoding.
        concealment: The step after that, for frames with a bitplane that failed.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> sent = HybridCodec().send(load_sequence("carphone_qcif", frames=3), kbps=500, loss=0.1)
        >>> len(sent.headers)  # of the one Wyner–Ziv frame
        1
    """

    name: str = "WZ codec, hybrid"
    quality: int = 1
    refinement: Refinement = field(default_factory=Refinement)
    concealment: Concealment = field(default_factory=Concealment)

    def send(self, clip: Clip, kbps: float, loss: float) -> Transmission:
        """Encode the clip at a total rate of `kbps` kb/s. Its sides must be multiples of 16."""

        @cache
        def send_with(qp: int) -> Transmission:
            return _headers_apart(receive(send(clip, self.quality, qp, slices=True)).used)

        return meet_rate(lambda rate: send_with(_likely_qp(clip, rate)), kbps)

    def receive(self, arrived: Transmission) -> Clip:
        """The pictures shown."""
        reception = receive(_headers_in_place(arrived)).map(self.refinement).map(self.concealment)
        return Clip(reception.luma, fps=arrived.source.fps)


@dataclass(frozen=True, kw_only=True)
class CautiousCodec(HybridCodec):
    """Our scheme: the same stream, with a receiver that uses only the bitplanes before the first that failed.

    >>> CautiousCodec().concealment.method
    'cautious'
    """

    name: str = "WZ codec, cautious"
    concealment: Concealment = field(default_factory=lambda: Concealment("cautious"))


def _likely_qp(clip: Clip, kbps: float) -> int:
    width, height = clip.size
    bits_a_pixel = 1000 * kbps / (width * height * clip.fps)
    qp = _USUAL_QP - log(bits_a_pixel / _USUAL_BITS_A_PIXEL) / _LOG_RATE_A_QP
    return min(max(round(qp), 1), COARSEST_QP)


def _wyner_ziv_frames(stream: Stream) -> list[int]:
    count = len(stream.frames)
    return [number for number in range(count) if not is_key(number, count)]


def _headers_apart(stream: Stream) -> Transmission:
    """The first packet of a Wyner–Ziv frame is its header, which the paper takes as safe."""
    frames = list(stream.frames)
    headers = []
    for number in _wyner_ziv_frames(stream):
        headers.append(frames[number][0] or b"")
        frames[number] = frames[number][1:]
    return Transmission(replace(stream, frames=tuple(frames)), headers=tuple(headers))


def _headers_in_place(arrived: Transmission) -> Stream:
    frames = list(arrived.source.frames)
    for number, header in zip(_wyner_ziv_frames(arrived.source), arrived.headers, strict=True):
        frames[number] = (header, *frames[number])
    return replace(arrived.source, frames=tuple(frames))
