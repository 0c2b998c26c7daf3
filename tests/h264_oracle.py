"""FFmpeg's plain decoder, and our encoder run over a whole stream."""

from dataclasses import replace

import av
import numpy as np

from dvclib.codecs import H264Decoder
from dvclib.codecs._ffmpeg import planes
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.writer.frames import read_plans, write_frame
from dvclib.video import Clip


def ffmpeg_frames(stream):
    """A plain decode that raises at the first flaw."""
    context = av.CodecContext.create("h264", "r")
    context.options = {
        "err_detect": "explode+bitstream+buffer+aggressive",
        "flags2": "+export_mvs",
        "export_side_data": "venc_params",
    }
    packets = [av.Packet(stream.header + nal.join(frame)) for frame in stream.frames]
    frames = [frame for packet in [*packets, None] for frame in context.decode(packet)]
    assert len(frames) == len(stream.frames)
    assert not any(frame.is_corrupt for frame in frames)
    return frames


def ffmpeg_clip(stream):
    luma, chroma = zip(*map(planes, ffmpeg_frames(stream)), strict=True)
    return Clip(np.array(luma), np.array(chroma))


def recode(stream, clip, change=lambda plan: plan):
    decoder = H264Decoder(stream.header)
    picture = None
    frames = []
    for plan, packets, luma, chroma in zip(read_plans(stream), stream.frames, clip.luma, clip.chroma, strict=True):
        frames.append(write_frame(change(plan), luma, chroma, picture) if plan else packets)
        picture = decoder.decode(frames[-1], picture)
    return replace(stream, frames=tuple(frames))
