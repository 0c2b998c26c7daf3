"""What the sender expects of the receiver's pictures."""

from collections.abc import Iterator
from typing import Literal

from dvclib._types import Array
from dvclib.codecs import H263Decoder, Stream, play
from dvclib.coding import IndependentLoss
from dvclib.distortion import CodedFrame, dct_rope, eddd, rope
from dvclib.distortion.pictures import describe


def coded_frames(stream: Stream) -> list[CodedFrame]:
    """Decode an H.263 stream without loss, and describe it to the estimators."""
    return [describe(picture, precision=2) for picture in play(H263Decoder(stream.size), stream)]


def expected_distortion(
    stream: Stream, original: Array, loss: float, estimator: Literal["EDDD", "DCT-ROPE"]
) -> Iterator[Array]:
    """For each frame, the expected squared error `(blocks, 64)` of the receiver's coefficients against `original`."""
    frames = coded_frames(stream)
    channel = IndependentLoss(loss)
    if estimator == "EDDD":
        return map(eddd, rope(frames, channel), original)
    if estimator == "DCT-ROPE":
        return dct_rope(frames, channel, original)
    raise ValueError(f"the estimator is 'EDDD' or 'DCT-ROPE', not {estimator!r}")
