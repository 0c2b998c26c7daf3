"""Bringing pictures to 8 bits, 4:2:0 and a given size."""

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter

from dvclib._types import Array
from dvclib.video._source import Picture, Size

# The last two flags make the result the same on every processor.
LANCZOS = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


def to_8_bits(plane: Array, bits: int) -> Array:
    """The top 8 bits. Unlike rounding, this undoes both ways of widening a sample: shifting and stretching."""
    return plane if bits == 8 else np.minimum(plane >> (bits - 8), 255).astype(np.uint8)


def planes_of(frame: av.VideoFrame) -> Picture:
    """The 8-bit planes of a frame that FFmpeg decoded."""
    frame = _planar(frame)
    bits = frame.format.components[0].bits
    dtype = np.dtype("u1" if bits == 8 else ">u2" if frame.format.is_big_endian else "<u2")
    planes = []
    for plane in frame.planes[:3]:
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
    is_plain = layout.name.startswith(("yuv", "gray")) and "msb" not in layout.name and "f" not in layout.name
    if is_plain and bits <= 16 and frame.planes[0].line_size > 0:
        return frame
    name = "gray" if len(layout.components) < 3 else "yuv420p"
    same = frame.color_range
    return frame.reformat(format=name if bits <= 8 else f"{name}16le", src_color_range=same, dst_color_range=same)


def cropped(plane: Array, size: Size, box: tuple[int, int, int, int]) -> Array:
    """The part of any plane of a picture of this `size` that lies in the box `(left, top, width, height)`."""
    left, top, width, height = box
    across = round(size[0] / plane.shape[1])
    down = round(size[1] / plane.shape[0])
    return plane[top // down : -(-(top + height) // down), left // across : -(-(left + width) // across)]


class Fitter:
    """Turns pictures of size `source` into 4:2:0 pictures of size `target`, cropping the centre to keep shapes."""

    def __init__(self, source: Size, target: Size, crop: bool = True) -> None:
        self.source = source
        self.target = target
        width, height = source
        aspect = target[0] / target[1]
        if crop:
            width, height = min(width, max(1, round(height * aspect))), min(height, max(1, round(width / aspect)))
        # An even offset keeps chroma aligned with luma.
        self._box = ((source[0] - width) // 4 * 2, (source[1] - height) // 4 * 2, width, height)
        # One for each plane, because a scaler rebuilds its filters whenever the size changes.
        self._scalers = [VideoReformatter() for _ in range(3)]

    @property
    def changes(self) -> str:
        """What is done to the pictures, in words."""
        kept = self._box[2:]
        done = ["cropped"] * (kept != self.source) + ["scaled"] * (kept != self.target)
        return f"{' and '.join(done)} from {self.source[0]}x{self.source[1]}" if done else ""

    def __call__(self, picture: Picture) -> Picture:
        half = ((self.target[0] + 1) // 2, (self.target[1] + 1) // 2)
        planes = [self._fit(index, plane, half if index else self.target) for index, plane in enumerate(picture)]
        if len(planes) == 1:
            planes += [np.full(half[::-1], 128, np.uint8)] * 2
        return planes

    def _fit(self, index: int, plane: Array, size: Size) -> Array:
        plane = cropped(plane, self.source, self._box)
        if plane.shape != size[::-1]:
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(plane), format="gray")
            plane = self._scalers[index].reformat(frame, *size, interpolation=LANCZOS, threads=1).to_ndarray()
        return plane
