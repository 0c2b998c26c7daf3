"""Pictures and motion vectors into and out of FFmpeg."""

from fractions import Fraction
from typing import Any, cast

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.video import Clip

# Sides in luma samples.
BLOCK = 8
MACROBLOCK = 16

# FFmpeg's AVMotionVector. PyAV would make this type anew for each frame, and numba would have to recognise it anew.
_MOTION_VECTOR = np.dtype(
    [
        ("source", np.int32),
        ("w", np.uint8),
        ("h", np.uint8),
        ("src_x", np.int16),
        ("src_y", np.int16),
        ("dst_x", np.int16),
        ("dst_y", np.int16),
        ("flags", np.uint64),
        ("motion_x", np.int32),
        ("motion_y", np.int32),
        ("motion_scale", np.uint16),
    ],
    align=True,
)


def encode(clip: Clip, codec: str, options: dict[str, Any]) -> list[bytes]:
    """One coded picture a frame, in coding order. One thread, so that the bytes do not depend on the machine."""
    context: Any = av.CodecContext.create(codec, "w")
    context.width, context.height = clip.size
    context.pix_fmt = "yuv420p"
    context.framerate = Fraction(clip.fps).limit_denominator(1001)
    context.time_base = 1 / context.framerate
    context.thread_count = 1
    context.options = {name: str(value) for name, value in options.items()}
    packets = []
    for index, (luma, chroma) in enumerate(zip(clip.luma, clip.chroma, strict=True)):
        planar = np.concatenate([luma.ravel(), chroma.ravel()]).reshape(-1, luma.shape[1])
        frame = av.VideoFrame.from_ndarray(planar, format="yuv420p")
        frame.pts = index
        packets += context.encode(frame)
    packets += context.encode(None)  # those that the encoder still holds
    return [bytes(packet) for packet in packets]


def decoder(codec: str, **options: str) -> Any:
    """A one-thread decoder that hands out each picture at once, with its motion vectors."""
    context: Any = av.CodecContext.create(codec, "r")
    context.thread_count = 1
    context.options = {"flags": "+low_delay", "flags2": "+export_mvs+showall", **options}
    return context


def planes(frame: Any) -> tuple[Array, Array]:
    """The luma `(height, width)` and chroma `(2, height / 2, width / 2)` of a decoded frame."""
    y, u, v = map(_samples, frame.planes)
    return y.copy(), np.array([u, v])


def overwrite(frame: Any, luma: Array, chroma: Array) -> None:
    """Replace the samples of a decoded frame. Its decoder shares them, and will predict from the new ones."""
    for plane, samples in zip(frame.planes, (luma, *chroma), strict=True):
        _samples(plane)[:] = samples


def _samples(plane: Any) -> Array:
    padded = np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)
    return padded[: plane.height, : plane.width]


def motion(frame: Any, block: int) -> tuple[Array, Array]:
    """Which blocks of a decoded frame are intra, and the others' vectors `(down, right)` in the codec's own unit."""
    shape = frame.height // block, frame.width // block
    intra = np.ones(shape, bool)
    vectors = np.zeros((*shape, 2), np.int16)
    # `frame.side_data` makes a cycle, which would keep the frame's buffer from FFmpeg until the next collection.
    exported = cast(Any, SideDataContainer)(frame).get("MOTION_VECTORS")
    if exported is not None:
        _spread(np.frombuffer(exported, _MOTION_VECTOR), block, intra, vectors)
    return intra, vectors


@kernel
def _spread(partitions: Array, block: int, intra: Array, vectors: Array) -> None:
    """Give each block the vector of the partition that covers it. FFmpeg places a partition by its centre."""
    rows, columns = intra.shape
    for part in partitions:
        top = part["dst_y"] - part["h"] // 2
        left = part["dst_x"] - part["w"] // 2
        last_row = (top + part["h"] - 1) // block
        last_column = (left + part["w"] - 1) // block
        for y in range(top // block, min(last_row + 1, rows)):
            for x in range(left // block, min(last_column + 1, columns)):
                intra[y, x] = False
                vectors[y, x, 0] = part["motion_y"]
                vectors[y, x, 1] = part["motion_x"]
