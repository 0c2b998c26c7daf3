"""Bringing pictures to 8 bits, 4:2:0 and a given size."""

from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter

from dvclib._types import Array
from dvclib.video._source import NO_COLOUR, Picture, Size, ceil_div, chroma_size

# The last two flags make the result the same on every processor.
LANCZOS = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


def to_8_bits(plane: Array, bits: int) -> Array:
    """The top 8 bits. Unlike rounding, this undoes both ways of widening a sample: shifting and stretching."""
    if bits == 8:
        return plane
    return np.minimum(plane >> (bits - 8), 255).astype(np.uint8)


def sample_dtype(bits: int, big_endian: bool) -> np.dtype[Any]:
    """How a sample of this depth is stored: in one byte or in two."""
    if bits == 8:
        return np.dtype("u1")
    return np.dtype(">u2" if big_endian else "<u2")


def planes_of(frame: av.VideoFrame) -> Picture:
    """The 8-bit planes of a frame that FFmpeg decoded."""
    frame = _planar(frame)
    bits = frame.format.components[0].bits
    dtype = sample_dtype(bits, frame.format.is_big_endian)
    planes = []
    for plane in frame.planes[:3]:  # A fourth is alpha.
        padded = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
        planes.append(to_8_bits(padded[:, : plane.width], bits))
    return planes


def _planar(frame: av.VideoFrame) -> av.VideoFrame:
    """The frame with each of Y, Cb and Cr in a plane of its own. Only RGB has its values converted."""
    layout = frame.format
    if layout.is_rgb or layout.has_palette:
        # The default flags round differently for each order of the colours.
        return frame.reformat(
            format="yuv420p", dst_colorspace="ITU601", dst_color_range=ColorRange.MPEG, interpolation=LANCZOS
        )
    bits = layout.components[0].bits
    # In FFmpeg's names, "msb" marks samples in the high bits of their words, and "f" floating-point ones.
    is_plain = layout.name.startswith(("yuv", "gray")) and "msb" not in layout.name and "f" not in layout.name
    is_top_down = frame.planes[0].line_size > 0
    if is_plain and bits <= 16 and is_top_down:
        return frame
    name = "gray" if len(layout.components) < 3 else "yuv420p"
    if bits > 8:
        name += "16le"
    return frame.reformat(format=name, src_color_range=frame.color_range, dst_color_range=frame.color_range)


def cropped(plane: Array, size: Size, box: tuple[int, int, int, int]) -> Array:
    """The part of any plane of a picture of this `size` that lies in the box `(left, top, width, height)`."""
    left, top, width, height = box
    # How many pixels share one sample of this plane.
    across = round(size[0] / plane.shape[1])
    down = round(size[1] / plane.shape[0])
    rows = slice(top // down, ceil_div(top + height, down))
    columns = slice(left // across, ceil_div(left + width, across))
    return plane[rows, columns]


def _centre_box(source: Size, target: Size) -> tuple[int, int, int, int]:
    """The `(left, top, width, height)` of the largest central part of `source` that has the shape of `target`."""
    source_width, source_height = source
    aspect = target[0] / target[1]
    width = min(source_width, max(1, round(source_height * aspect)))
    height = min(source_height, max(1, round(source_width / aspect)))
    # Half of what is cut off, rounded down to an even number, which keeps chroma aligned with luma.
    left = (source_width - width) // 4 * 2
    top = (source_height - height) // 4 * 2
    return left, top, width, height


class Fitter:
    """Turns pictures of size `source` into 4:2:0 pictures of size `target`, cropping the centre to keep shapes."""

    def __init__(self, source: Size, target: Size, crop: bool = True) -> None:
        self.source = source
        self.target = target
        self._box = _centre_box(source, target) if crop else (0, 0, *source)
        # One for each plane, because a scaler rebuilds its filters whenever the size changes.
        self._scalers = [VideoReformatter() for _ in range(3)]

    @property
    def changes(self) -> str:
        """What is done to the pictures, in words."""
        kept_size = self._box[2:]
        done = []
        if kept_size != self.source:
            done.append("cropped")
        if kept_size != self.target:
            done.append("scaled")
        return f"{' and '.join(done)} from {self.source[0]}x{self.source[1]}" if done else ""

    def __call__(self, picture: Picture) -> Picture:
        half = chroma_size(self.target)
        sizes = [self.target, half, half]
        planes = [self._fit(index, plane, sizes[index]) for index, plane in enumerate(picture)]
        if len(planes) == 1:
            chroma_width, chroma_height = half
            grey = np.full((chroma_height, chroma_width), NO_COLOUR, np.uint8)
            planes += [grey, grey]
        return planes

    def _fit(self, index: int, plane: Array, size: Size) -> Array:
        width, height = size
        plane = cropped(plane, self.source, self._box)
        if plane.shape != (height, width):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(plane), format="gray")
            plane = self._scalers[index].reformat(frame, width, height, interpolation=LANCZOS, threads=1).to_ndarray()
        return plane
