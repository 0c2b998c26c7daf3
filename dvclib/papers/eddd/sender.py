"""What the sender expects of the receiver's pictures."""

from collections.abc import Iterator
from typing import Literal

from dvclib._types import Array
from dvclib.codecs import H263Decoder, Stream, play
from dvclib.coding import IndependentLoss
from dvclib.distortion import CodedFrame, dct_rope, eddd, rope
from dvclib.distortion.pictures import describe


def coded_frames(stream: Stream) -> list[CodedFrame]:
    """Decode an H.263 stream without loss, and describe it to the estimators.

    >>> from dvclib.codecs import encode_h263
    >>> from dvclib.video import load_sequence
    >>> first, second = coded_frames(encode_h263(load_sequence("carphone_qcif", frames=2), kbps=500))
    >>> bool(first.intra.all()), second.vectors.shape  # a vector for each of the 9 × 11 macroblocks
    (True, (9, 11, 2))
    """
    return [describe(picture, precision=2) for picture in play(H263Decoder(stream.size), stream)]


def expected_distortion(
    stream: Stream, original: Array, loss: float, estimator: Literal["EDDD", "DCT-ROPE"]
) -> Iterator[Array]:
    """For each frame, the expected squared error `(blocks, 64)` of the receiver's coefficients against `original`.

    >>> from dvclib.codecs import encode_h263
    >>> from dvclib.video import load_sequence
    >>> clip = load_sequence("carphone_qcif", frames=3)
    >>> first, second, third = expected_distortion(encode_h263(clip, kbps=500), clip.luma, 0.2, "EDDD")
    >>> third.shape, bool(third.mean() > first.mean())  # Drift builds up.
    ((396, 64), True)
    """
    frames = coded_frames(stream)
    channel = IndependentLoss(loss)
    if estimator == "EDDD":
        return map(eddd, rope(frames, channel), original)
    if estimator == "DCT-ROPE":
        return dct_rope(frames, channel, original)
    raise ValueError(f"the estimator is 'EDDD' or 'DCT-ROPE', not {estimator!r}")
