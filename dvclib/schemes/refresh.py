"""Intra refresh, which ends the drift of an error instead of repairing it."""

from dataclasses import dataclass

from dvclib.codecs import Stream, encode_h264
from dvclib.schemes.adaptive_refresh import adaptive_refresh
from dvclib.schemes.h264 import H264Scheme
from dvclib.schemes.transmission import Transmission
from dvclib.video import Clip


@dataclass(frozen=True, kw_only=True)
class IntraRefresh(H264Scheme):
    """x264's periodic refresh: a column of intra macroblocks sweeps over the picture, in place of intra pictures.

    Attributes:
        gop: The frames of one sweep. With 2, x264's bytes differ slightly from run to run.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> IntraRefresh(gop=4).send(load_sequence("carphone_qcif", frames=5), kbps=400, loss=0.1).shape
        (5, 9)
    """

    name: str = "periodic refresh"
    gop: int = 3

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The clip encoded again, with the bytes of the stream and the budget together."""
        return self._send_at(clip, stream.kbps * (1 + budget / stream.frame_bytes.sum()), budget, loss)

    def _send_at(self, clip: Clip, kbps: float, budget: int, loss: float) -> Transmission:
        return Transmission(encode_h264(clip, kbps, gop=self.gop, intra_refresh=True))


@dataclass(frozen=True, kw_only=True)
class AdaptiveRefresh(H264Scheme):
    """Codes as intra the macroblocks that would inherit the most distortion, by ROPE's estimate.

    Attributes:
        share: The share of the total rate that goes to these macroblocks.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> sent = AdaptiveRefresh().send(load_sequence("carphone_qcif", frames=5), kbps=400, loss=0.1)
        >>> abs(sent.kbps - 400) < 20
        True
    """

    name: str = "adaptive refresh"
    share: float = 0.35

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream with its P frames written again."""
        return Transmission(adaptive_refresh(stream, clip, loss, budget))
