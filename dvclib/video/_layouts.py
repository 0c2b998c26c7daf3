"""How the samples of an uncompressed picture lie in its bytes."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import av
import numpy as np

from dvclib.video._planes import planes_of, sample_dtype, to_8_bits
from dvclib.video._source import Picture, Size, ceil_div

# How many pixels across and down share their chroma.
_SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "440": (1, 2), "411": (4, 1), "410": (4, 4)}
_CHROMA = "|".join([*_SUBSAMPLING, "400"])
_DEPTH = r"(?P<bits>8|9|1[0-6])?b?(?P<order>le|be)?"
_PLANAR = re.compile(rf"(?P<planes>yuvj|yuva|yuv|yvu|i|p)?(?P<chroma>{_CHROMA})(?:(?P<p>p){_DEPTH})?")
_GREY = re.compile(rf"(?:gray|grey|mono){_DEPTH}")
_ALIASES = {
    "iyuv": "yuv420p",
    "yv12": "yvu420p",
    "yv16": "yvu422p",
    "yv24": "yvu444p",
    "y800": "gray",
    "yuy2": "yuyv422",
    "yuyv": "yuyv422",
    "uyvy": "uyvy422",
    "yvyu": "yvyu422",
    "gbr": "gbrp",
    "bgr": "bgr24",
}
_V210 = "v210"  # a codec of its own in FFmpeg


@dataclass(frozen=True)
class Layout:
    """A pixel format. We read planes of Y, Cb and Cr at any depth, and FFmpeg unpacks the others.

    Attributes:
        name: FFmpeg's name. For planes it is that of the 8-bit format, with `yvu` if Cr comes first.
        states_depth: Whether its spelling was a whole format, as `yuv444p` is and `444` is not.
    """

    name: str
    bits: int = 8
    big_endian: bool = False
    states_depth: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        order = "be" if self.big_endian else "le"
        return f"{self.name}{self.bits}{order}" if self._is_planar and self.bits > 8 else self.name

    @property
    def _is_planar(self) -> bool:
        return self.name == "gray" or bool(re.fullmatch(r"(yuva?|yvu)\d{3}p", self.name))

    @property
    def subsampling(self) -> Size | None:
        """How many pixels across and down share their chroma. `None` where there is none."""
        if self._is_planar:
            return _SUBSAMPLING.get(self.name[-4:-1])  # the digits of a name such as yuv420p
        # FFmpeg tells how many chroma samples a given length has, and every subsampling divides 16.
        pixels = _pixel_format(self.name)
        return 16 // pixels.chroma_width(16), 16 // pixels.chroma_height(16)

    def has_depth(self, bits: int) -> bool:
        """Whether the same arrangement exists with samples of this depth."""
        return self._is_planar or self._packed_name(bits) is not None

    def with_depth(self, bits: int) -> "Layout":
        """The same arrangement with samples of this depth."""
        if not self.has_depth(bits):
            raise ValueError(f"the layout {self} does not exist with {bits} bits")
        return replace(self, name=self._packed_name(bits) or self.name, bits=bits)

    def _packed_name(self, bits: int) -> str | None:
        """FFmpeg's name for this arrangement at another depth, if it has one."""
        if bits == self.bits:
            return self.name
        deeper = {"nv12": f"p0{bits}le", "gbrp": f"gbrp{bits}le"}.get(self.name)
        return deeper if deeper in av.video.format.names else None

    def frame_bytes(self, size: Size) -> int:
        """The length of one picture."""
        if not self._is_planar:
            return _packed_bytes(self.name, size)
        return sum(rows * columns for rows, columns in self._shapes(size)) * self._sample.itemsize

    def unpack(self, data: bytes, size: Size) -> Picture:
        """The 8-bit planes of one picture."""
        if not self._is_planar:
            (frame,) = _codec(self.name, size, "r").decode(av.Packet(data))
            return planes_of(frame)
        samples = to_8_bits(np.frombuffer(data, self._sample), self.bits)
        shapes = self._shapes(size)
        planes = []
        start = 0
        for rows, columns in shapes[:3]:  # A fourth plane is alpha.
            stop = start + rows * columns
            planes.append(samples[start:stop].reshape(rows, columns))
            start = stop
        if self.name.startswith("yvu"):
            luma, cr, cb = planes
            return [luma, cb, cr]
        return planes

    def overflows(self, data: bytes) -> bool:
        """Whether a picture has a sample above the range of this depth."""
        if not self._is_planar or self.bits <= 8:
            return False
        largest = int(np.frombuffer(data, self._sample).max())
        return largest >= 2**self.bits

    @property
    def _sample(self) -> np.dtype[Any]:
        return sample_dtype(self.bits, self.big_endian)

    def _shapes(self, size: Size) -> list[tuple[int, int]]:
        """The rows and columns of each plane."""
        width, height = size
        full = (height, width)
        if self.subsampling is None:
            return [full]
        across, down = self.subsampling
        chroma = (ceil_div(height, down), ceil_div(width, across))
        has_alpha = self.name.startswith("yuva")
        return [full, chroma, chroma, full] if has_alpha else [full, chroma, chroma]


def checked_layout(word: str) -> Layout:
    """`find_layout` for a word that must name one."""
    layout = find_layout(word)
    if layout is None:
        raise ValueError(f"the layout {word!r} is unknown; give a pixel format of FFmpeg, such as yuv420p10le or nv12")
    return layout


def find_layout(word: str) -> Layout | None:
    """The layout that a word names: a pixel format of FFmpeg, a four-character code, or a subsampling.

    >>> [str(find_layout(word)) for word in ("yuv422p10le", "444", "YV12", "p010", "foreman")]
    ['yuv422p10le', 'yuv444p', 'yvu420p', 'p010le', 'None']
    """
    name = str(word).lower().replace(":", "")
    name = _ALIASES.get(name, name)
    match = _PLANAR.fullmatch(name) or _GREY.fullmatch(name)
    if match:
        return _planar(match.groupdict())
    for spelling in (f"{name}le", name):
        if spelling == _V210 or (spelling in av.video.format.names and _holds_samples(spelling)):
            bits = _pixel_format(spelling).components[0].bits
            return Layout(spelling, max(8, bits), states_depth=True)
    return None


def _planar(parts: dict[str, Any]) -> Layout:
    """The layout for the groups of `_PLANAR` or `_GREY`."""
    chroma = parts.get("chroma", "400")
    planes = parts["planes"] if parts.get("planes") in ("yuva", "yvu") else "yuv"
    name = "gray" if chroma == "400" else f"{planes}{chroma}p"
    states_depth = "chroma" not in parts or bool(parts["p"])
    return Layout(name, bits=int(parts["bits"] or 8), big_endian=parts["order"] == "be", states_depth=states_depth)


def _pixel_format(name: str) -> av.VideoFormat:
    return av.VideoFormat("yuv422p10le" if name == _V210 else name)


def _holds_samples(name: str) -> bool:
    """FFmpeg also lists the surfaces of graphics cards, palettes and pictures of one bit."""
    pixels = av.VideoFormat(name)
    return bool(pixels.components) and not pixels.has_palette and not pixels.is_bit_stream


def _codec(name: str, size: Size, mode: Literal["r", "w"]) -> Any:
    context: Any = av.CodecContext.create(_V210 if name == _V210 else "rawvideo", mode)
    context.width, context.height = size
    context.pix_fmt = _pixel_format(name).name
    context.thread_count = 1
    return context


@lru_cache(maxsize=16)
def _packed_bytes(name: str, size: Size) -> int:
    """PyAV has no call for this, so a blank picture is packed."""
    try:
        encoder = _codec(name, size, "w")
        blank = av.VideoFrame(*size, _pixel_format(name).name)
        packets = encoder.encode(blank) + encoder.encode(None)
    except av.FFmpegError:
        raise ValueError(f"the layout {name} cannot hold pictures of {size[0]}x{size[1]}") from None
    return int(packets[0].size)
