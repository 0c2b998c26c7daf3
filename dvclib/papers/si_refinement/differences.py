"""The control for a Wyner–Ziv codec: a conventional codec whose encoder does not search for motion either."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, encode_h264
from dvclib.codecs.h264.writer.residual import COARSEST_QP
from dvclib.coding.blocks import check_integer
from dvclib.video import Clip
from dvclib.wz.codec.anchors import decode_anchor
from dvclib.wz.codec.sender import luma_only

# The first packet of a frame that may be predicted says whether it is.
_ALONE = b"\0"
_PREDICTED = b"\1"
_MID_GREY = 128  # stands for a difference of zero
_WEIGHT_AT_QP_12 = 0.85  # of a bit against squared error, as in H.264's reference encoder


class _Stage(NamedTuple):
    """Frames that need only those of earlier stages. Each is predicted by the mean of two, which may be the same."""

    level: int  # how many steps coarser than an intra frame
    frames: Array
    earlier: Array
    later: Array


@dataclass(frozen=True)
class DifferenceCodec:
    """x264 on the difference between a frame and its decoded neighbours, which is prediction with all vectors zero.

    x264 cannot switch its motion search off. So it is given the differences as intra pictures, and never sees two
    frames together. The encoder also codes each frame alone, and sends whichever costs less in rate and distortion.
    Only luma is coded.

    Attributes:
        gop: The distance between intra frames.
        bidirectional: Predict the frame midway between two decoded ones from their mean, and so on by halves, as in
            IBIB. A frame then waits for up to `gop - 1` later ones. Otherwise predict from the frame before (IPPP).
        qp_step: How much higher the QP of a predicted frame is, and again at each halving.

    Examples:
        >>> from dvclib.video import load_sequence, psnr
        >>> clip = load_sequence("carphone_qcif", frames=5)
        >>> codec = DifferenceCodec(gop=4)
        >>> stream = codec.encode(clip, qp=30)
        >>> bool(stream.kbps < DifferenceCodec(gop=1).encode(clip, qp=30).kbps)
        True
        >>> bool(psnr(clip.luma, codec.decode(stream)).min() > 32)
        True
    """

    gop: int = 2
    bidirectional: bool = True
    qp_step: int = 0

    def __post_init__(self) -> None:
        check_integer("gop", self.gop, 1)
        check_integer("qp_step", self.qp_step, 0)

    def encode(self, clip: Clip, qp: int) -> Stream:
        """The packets of each frame, in the order of display. `qp` is that of the intra frames."""
        luma = luma_only(clip).luma
        decoded = np.empty_like(luma)
        keys = self._intra_frames(len(luma))
        key_stream = _encode_pictures(luma[keys], qp)
        decoded[keys] = decode_anchor(key_stream)
        packets = dict(zip(keys, key_stream.frames, strict=True))
        for stage in self._stages(len(luma)):
            stage_qp = min(qp + stage.level * self.qp_step, COARSEST_QP)
            choices = _cheaper_of_both(luma[stage.frames], _predict(decoded, stage), stage_qp)
            for number, (own_packets, picture) in zip(stage.frames, choices, strict=True):
                packets[number] = own_packets
                decoded[number] = picture
        return replace(key_stream, frames=tuple(packets[number] for number in range(len(luma))), fps=clip.fps)

    def decode(self, stream: Stream) -> Array:
        """The luma `(frames, height, width)` of a whole stream that a codec with these settings made."""
        keys = self._intra_frames(len(stream.frames))
        slices = [packets if number in keys else packets[1:] for number, packets in enumerate(stream.frames)]
        decoded = decode_anchor(replace(stream, frames=tuple(slices)))
        for stage in self._stages(len(decoded)):
            for number, prediction in zip(stage.frames, _predict(decoded, stage), strict=True):
                if stream.frames[number][0] == _PREDICTED:
                    decoded[number] = _add(prediction, decoded[number])
        return decoded

    def _intra_frames(self, count: int) -> list[int]:
        numbers = set(range(0, count, self.gop))
        if self.bidirectional:
            numbers.add(count - 1)  # The last frame has no later one.
        return sorted(numbers)

    def _stages(self, count: int) -> Iterator[_Stage]:
        if not self.bidirectional:
            for place in range(1, min(self.gop, count)):
                frames = np.arange(place, count, self.gop)
                yield _Stage(1, frames, frames - 1, frames - 1)
            return
        known = self._intra_frames(count)
        level = 1
        while gaps := [(start, end) for start, end in pairwise(known) if end - start > 1]:
            earlier, later = np.transpose(gaps)
            middles = (earlier + later) // 2
            yield _Stage(level, middles, earlier, later)
            known = sorted([*known, *middles])
            level += 1


def _encode_pictures(pictures: Array, qp: int) -> Stream:
    """Like a Wyner–Ziv codec's key frames, but with a header that is the same at every QP."""
    return encode_h264(Clip(pictures), qp=qp, gop=1, slices=False, options={"profile": "main", "stitchable": 1})


def _predict(decoded: Array, stage: _Stage) -> Array:
    return (decoded[stage.earlier].astype(int) + decoded[stage.later] + 1) // 2


def _add(prediction: Array, difference: Array) -> Array:
    return (prediction + difference - _MID_GREY).clip(0, 255).astype(np.uint8)


def _cheaper_of_both(pictures: Array, predictions: Array, qp: int) -> Iterator[tuple[tuple[bytes | None, ...], Array]]:
    """The packets of each picture, alone or predicted, and what they decode to."""
    differences = (pictures - predictions + _MID_GREY).clip(0, 255).astype(np.uint8)
    streams = _encode_pictures(pictures, qp), _encode_pictures(differences, qp)
    results = np.array([decode_anchor(streams[0]), _add(predictions, decode_anchor(streams[1]))])
    errors = np.square(results - pictures.astype(int)).sum(axis=(2, 3))
    bits = 8 * np.array([stream.frame_bytes for stream in streams])
    weight = _WEIGHT_AT_QP_12 * 2 ** ((qp - 12) / 3)
    for place, choice in enumerate(np.argmin(errors + weight * bits, axis=0)):
        mode = (_ALONE, _PREDICTED)[choice]
        yield (mode, *streams[choice].frames[place]), results[choice, place]
