"""What every file reader hands over, and the limits that all of them keep."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from numbers import Integral
from typing import Any

from dvclib._types import Array

Size = tuple[int, int]  # width and height
# 8-bit planes: luma alone, or luma, Cb and Cr with any subsampling.
Picture = list[Array]

DEFAULT_FPS = 30.0
MAX_SIDE = 8192  # pixels
MAX_BYTES = 2 * 2**30  # of one clip in memory
NO_COLOUR = 128  # the chroma of a grey picture
_LARGEST_TERM = 2**31 - 1


@dataclass(frozen=True)
class Source:
    """An open video. `frames` is what the file suggests without decoding it, and 0 if it says nothing."""

    pictures: Iterator[Picture]
    fps: float
    frames: int


def ceil_div(numerator: int, denominator: int) -> int:
    """Division of whole numbers that rounds up."""
    return -(-numerator // denominator)


def chroma_size(size: Size) -> Size:
    """The size of each chroma plane of a 4:2:0 picture."""
    width, height = size
    return ceil_div(width, 2), ceil_div(height, 2)


def frame_rate(fps: float) -> Fraction:
    """The nearest fraction whose terms FFmpeg can hold, such as 30000/1001."""
    return Fraction(float(fps)).limit_denominator(max(_LARGEST_TERM // ceil(fps), 1))


def checked_size(size: Any) -> Size:
    """`size` as two plain integers within the limit."""
    sides = list(size) if hasattr(size, "__iter__") else []
    if len(sides) != 2 or not all(isinstance(side, Integral) and int(side) > 0 for side in sides):
        raise ValueError(f"the size must be (width, height) in positive whole numbers, not {size!r}")
    width, height = map(int, sides)
    if max(width, height) > MAX_SIDE:
        raise ValueError(f"{width}x{height} is past the limit of {MAX_SIDE} pixels a side")
    return width, height


def check_length(frames: int, size: Size) -> None:
    """Refuse a clip that would take more memory than the limit."""
    width, height = size
    chroma_width, chroma_height = chroma_size(size)
    frame_bytes = width * height + 2 * chroma_width * chroma_height
    most = MAX_BYTES // frame_bytes
    if frames > most:
        raise ValueError(
            f"{frames} frames of {width}x{height} are past the limit of {MAX_BYTES / 2**30:g} GiB in memory; "
            f"ask for at most {most} frames"
        )
