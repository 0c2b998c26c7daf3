"""FFmpeg's encoders at their usual settings, to measure another codec against."""

from dataclasses import replace

import av
import numpy as np

from dvclib.codecs import _ffmpeg
from dvclib.video import Clip


def round_trip(clip: Clip, codec: str, quantiser: int, gop: int = 36) -> tuple[float, Clip]:
    """The rate in kb/s and the decoded clip, from an encoder that spends nothing on surviving loss.

    Args:
        clip: The video.
        codec: `"snow"`, a wavelet codec, with quarter-sample vectors, or `"x264"`, preset medium, tuned for PSNR.
        quantiser: From 1 to 31 for Snow, and the QP from 1 to 51 for x264.
        gop: The distance between intra frames.
    """
    if quantiser not in range(1, {"snow": 32, "x264": 52}.get(codec, 0)):
        raise ValueError(f"expected snow with a quantiser from 1 to 31 or x264 with 1 to 51, not {codec}, {quantiser}")
    if codec == "snow":
        # PyAV cannot set a frame's quality, so the rate control is held to one quantiser.
        held = {"mblmin": 118 * quantiser, "mblmax": 118 * quantiser}
        pictures = _ffmpeg.encode(clip, "snow", {"g": gop, "flags": "+qpel", **held})
    else:
        settings = f"qp={quantiser}:keyint={gop}:scenecut=0:cpu-independent=1"
        pictures = _ffmpeg.encode(clip, "libx264", {"preset": "medium", "tune": "psnr", "x264-params": settings})
    decoder = _ffmpeg.decoder("snow" if codec == "snow" else "h264", flags="0", flags2="0")
    decoder.width, decoder.height = clip.size
    frames = [frame for packet in [*map(av.Packet, pictures), None] for frame in decoder.decode(packet)]
    luma, chroma = map(np.array, zip(*map(_ffmpeg.planes, frames), strict=True))
    return sum(map(len, pictures)) * 8 * clip.fps / len(clip) / 1000, replace(clip, luma=luma, chroma=chroma)
