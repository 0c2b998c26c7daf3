"""FFmpeg's encoders at their usual settings, to measure another codec against."""

from dataclasses import replace

import av
import numpy as np

from dvclib.codecs import _ffmpeg
from dvclib.video import Clip

_QUANTISERS = {"snow": range(1, 32), "x264": range(1, 52)}
_QP_TO_LAMBDA = 118  # FFmpeg's FF_QP2LAMBDA


def round_trip(clip: Clip, codec: str, quantiser: int, gop: int = 36) -> tuple[float, Clip]:
    """The rate in kb/s and the decoded clip, from an encoder that spends nothing on surviving loss.

    Args:
        clip: The video.
        codec: `"snow"`, a wavelet codec, with quarter-sample vectors, or `"x264"`, preset medium, tuned for PSNR.
        quantiser: From 1 to 31 for Snow, and the QP from 1 to 51 for x264.
        gop: The distance between intra frames.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> fine_kbps, decoded = round_trip(clip, "x264", quantiser=24)
        >>> coarse_kbps, _ = round_trip(clip, "x264", quantiser=36)
        >>> len(decoded), coarse_kbps < fine_kbps / 2
        (3, True)
    """
    if codec not in _QUANTISERS or quantiser not in _QUANTISERS[codec]:
        raise ValueError(f"expected snow with a quantiser from 1 to 31 or x264 with 1 to 51, not {codec}, {quantiser}")
    if codec == "snow":
        # PyAV cannot set a frame's quality, so the rate control is held to one quantiser.
        held = {"mblmin": _QP_TO_LAMBDA * quantiser, "mblmax": _QP_TO_LAMBDA * quantiser}
        pictures = _ffmpeg.encode(clip, "snow", {"g": gop, "flags": "+qpel", **held})
        decoder_name = "snow"
    else:
        settings = f"qp={quantiser}:keyint={gop}:scenecut=0:cpu-independent=1"
        pictures = _ffmpeg.encode(clip, "libx264", {"preset": "medium", "tune": "psnr", "x264-params": settings})
        decoder_name = "h264"
    kbps = sum(map(len, pictures)) * 8 * clip.fps / len(clip) / 1000

    decoder = _ffmpeg.decoder(decoder_name, flags="0", flags2="0")
    decoder.width, decoder.height = clip.size
    frames = []
    for picture in pictures:
        frames += decoder.decode(av.Packet(picture))
    frames += decoder.decode(None)  # those that the decoder still holds
    luma, chroma = zip(*map(_ffmpeg.planes, frames), strict=True)
    return kbps, replace(clip, luma=np.array(luma), chroma=np.array(chroma))
