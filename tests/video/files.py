"""Small video files for the tests."""

from fractions import Fraction

import av
import numpy as np

LOSSLESS = {"libx264": {"qp": "0"}}
TICK = Fraction(1, 600)


def noise(frames=3, size=(34, 18), seed=0):
    return np.random.default_rng(seed).integers(0, 256, (frames, size[1], size[0]), np.uint8)


def i420(luma, chroma=128):
    """Each frame's bytes, with flat chroma."""
    height, width = luma.shape[1:]
    return [frame.tobytes() + bytes([chroma]) * (2 * ((width + 1) // 2) * ((height + 1) // 2)) for frame in luma]


def y4m(luma, tags="F30:1"):
    height, width = luma.shape[1:]
    return f"YUV4MPEG2 W{width} H{height} {tags}\n".encode() + b"".join(b"FRAME\n" + frame for frame in i420(luma))


def add_stream(container, codec, size, layout, options=None, fps=25):
    stream = container.add_stream(codec, fps, options or {})
    stream.codec_context.width, stream.codec_context.height = size
    stream.codec_context.pix_fmt = layout
    stream.codec_context.thread_count = 1
    return stream


def encode(path, luma, codec="ffv1", layout="yuv420p", rotation=0, options=None, muxer=None, flips=(), times=None):
    """Write through FFmpeg, losslessly by default, with Cb at 90 and Cr at 200."""
    height, width = luma.shape[1:]
    with av.open(f"file:{path}", "w", options=muxer) as container:
        stream = add_stream(container, codec, (width, height), layout, options or LOSSLESS.get(codec))
        if rotation or any(flips):
            stream.set_display_rotation(rotation, *flips)
        if times is not None:
            stream.time_base = TICK
            stream.codec_context.time_base = TICK
        for number, picture in enumerate(luma):
            planes = np.stack([picture, np.full_like(picture, 90), np.full_like(picture, 200)])
            frame = av.VideoFrame.from_ndarray(planes, "yuvj444p" if layout.startswith("yuvj") else "yuv444p")
            if times is not None:
                frame.pts = round(times[number] / TICK)
                frame.time_base = TICK
            container.mux(stream.encode(frame.reformat(format=layout)))
        container.mux(stream.encode())
    return path


def cut(source, target, first_packet=0, first_shown=0):
    """Copy an MP4 file's packets from one on, under an edit list that hides the frames before `first_shown`."""
    with av.open(source) as old, av.open(target, "w") as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        packets = [packet for packet in old.demux() if packet.size]
        start = sorted(packet.pts for packet in packets)[first_shown]
        for packet in packets[first_packet:]:
            packet.pts -= start
            packet.dts -= start
            packet.stream = stream
            new.mux(packet)
    return target
