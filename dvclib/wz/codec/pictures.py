"""From pictures of any size to whole macroblocks, and from two chroma planes to one picture."""

from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.video import Clip
from dvclib.video._source import Size, chroma_size

FULL_HD = (1920, 1080)


def coded_size(size: Size) -> Size:
    """A size rounded up to whole macroblocks."""
    width, height = size
    return width + -width % MACROBLOCK, height + -height % MACROBLOCK


def check_size(size: Size) -> None:
    """Refuse more macroblocks than 1080p has, since a receiver takes about 500 bytes of memory for each pixel."""
    if np.prod(coded_size(size)) > np.prod(coded_size(FULL_HD)):
        raise ValueError(f"its pictures are {size[0]}x{size[1]}, and the codec takes at most 1920x1080")


def padded(clip: Clip) -> Clip:
    """The clip at its coded size, with its last row and column repeated."""
    size = coded_size(clip.size)
    return replace(clip, luma=_pad(clip.luma, size), chroma=_pad(clip.chroma, chroma_size(size)))


def cropped(planes: Array, size: Size) -> Array:
    """The top left part of the last two axes."""
    width, height = size
    return planes[..., :height, :width]


def stacked(chroma: Array) -> Array:
    """Cb above Cr, as one picture of whole macroblocks, which a receiver treats like luma."""
    picture = np.concatenate(chroma)
    height, width = picture.shape
    return _pad(picture, coded_size((width, height)))


def unstacked(picture: Array, size: Size) -> Array:
    """The two chroma planes of a frame of this size."""
    return cropped(picture.reshape(2, -1, picture.shape[1]), chroma_size(size))


def _pad(planes: Array, size: Size) -> Array:
    width, height = size
    leading = [(0, 0)] * (planes.ndim - 2)
    return np.pad(planes, [*leading, (0, height - planes.shape[-2]), (0, width - planes.shape[-1])], mode="edge")
