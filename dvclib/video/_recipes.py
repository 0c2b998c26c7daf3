"""How the lossy copies are scaled down from their public sources. Luma and chroma are treated alike."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from PIL import Image

from dvclib._types import Array
from dvclib.video._source import Size
from dvclib.video.reading import open_video


class Filter(NamedTuple):
    """Output i is the weighted mean of the inputs from 2i − `lead` on."""

    taps: tuple[int, ...]
    lead: int


class Recipe(NamedTuple):
    """Which frames to keep, and what to do to each plane."""

    frame_step: int
    scale: Callable[[Array, Size], Array]


FILTER_A = Filter((2, 0, -4, -3, 5, 19, 26, 19, 5, -3, -4, 0, 2), lead=6)
FILTER_B = Filter((-2, 2, -16, -2, 49, 97, 97, 49, -2, -16, 2, -2), lead=5)


def halve(plane: Array, down: Filter, across: Filter) -> Array:
    """Half the width and height, with one rounding after both directions. Edges repeat."""
    half_height = _filter_columns(plane.astype(np.int32), down)
    sums = _filter_columns(half_height.T, across).T
    weight = sum(down.taps) * sum(across.taps)
    return np.clip((sums + weight // 2) // weight, 0, 255).astype(np.uint8)


def _filter_columns(plane: Array, kernel: Filter) -> Array:
    """The weighted sums down each column, at every second row."""
    padded = np.pad(plane, ((kernel.lead, len(kernel.taps)), (0, 0)), mode="edge")
    sums = np.zeros_like(plane[::2])
    for offset, tap in enumerate(kernel.taps):
        sums += tap * padded[offset : offset + len(plane) : 2]
    return sums


def _lanczos(plane: Array, size: Size) -> Array:
    image = Image.fromarray(np.ascontiguousarray(plane))
    return np.asarray(image.resize(size, Image.Resampling.LANCZOS))


def _halve_once(plane: Array, _: Size) -> Array:
    return halve(plane, down=FILTER_A, across=FILTER_B)


def _halve_twice(plane: Array, _: Size) -> Array:
    half = halve(plane, down=FILTER_A, across=FILTER_A)
    return halve(half, down=FILTER_A, across=FILTER_A)


RECIPES = {
    "lanczos": Recipe(frame_step=1, scale=_lanczos),
    "halve": Recipe(frame_step=1, scale=_halve_once),
    "even frames, halve twice": Recipe(frame_step=2, scale=_halve_twice),
}


def rebuild(source: Path, recipe: Recipe, size: Size, fps: float, target: Path) -> None:
    """Scale a 4:2:0 video to `size`, and store it without loss as FFV1 in Matroska."""
    width, height = size
    sizes = [size, (width // 2, height // 2), (width // 2, height // 2)]
    with open_video(source) as video, target.open("wb") as file, av.open(file, "w", format="matroska") as container:
        stream = container.add_stream("ffv1", round(fps))
        assert isinstance(stream, av.VideoStream)
        stream.codec_context.width, stream.codec_context.height = size
        stream.codec_context.pix_fmt = "yuv420p"
        for picture in islice(video.pictures, 0, None, recipe.frame_step):
            planes = [recipe.scale(plane, plane_size) for plane, plane_size in zip(picture, sizes, strict=True)]
            samples = np.concatenate([plane.ravel() for plane in planes])
            frame = av.VideoFrame.from_ndarray(samples.reshape(-1, width), format="yuv420p")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
