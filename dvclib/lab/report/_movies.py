"""Schemes side by side, as a short video that any browser plays."""

import io
import math
from collections.abc import Mapping

import av
import numpy as np
from matplotlib import font_manager
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from dvclib._types import Array

MAX_FRAMES = 90
_PANEL_WIDTH = 352
_TITLE_HEIGHT = 26
_GAP = 4
_LOST = np.array([213, 94, 0])


def side_by_side(panels: Mapping[str, ArrayLike], lost: Mapping[str, ArrayLike], fps: float) -> bytes:
    """A WebM file of the first `MAX_FRAMES` frames of each panel, under its name, with its lost packets marked."""
    videos = {name: np.asarray(luma)[:MAX_FRAMES] for name, luma in panels.items()}
    shapes = {video.shape for video in videos.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 3:
        raise ValueError("the panels of a video must all have one shape (frames, height, width)")
    if extra := lost.keys() - videos.keys():
        raise ValueError(f"{min(extra)!r} has lost packets but no panel")
    frames = shape[0]
    height = 2 * max(1, round(shape[1] * _PANEL_WIDTH / shape[2] / 2))
    columns = 2 if len(videos) == 4 else min(len(videos), 3)
    down = height + _TITLE_HEIGHT
    across = _PANEL_WIDTH + _GAP
    corners = {name: (k // columns * down + _TITLE_HEIGHT, k % columns * across) for k, name in enumerate(videos)}
    canvas = _titles(corners, math.ceil(len(videos) / columns) * down, columns * across)
    with av.open(file := io.BytesIO(), "w", format="webm", options={"fflags": "+bitexact"}) as container:
        options = {"crf": "26", "b": "0", "deadline": "realtime", "cpu-used": "8", "threads": "1"}
        stream = container.add_stream("libvpx-vp9", rate=max(1, round(fps)), options=options)
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.height, codec.width = canvas.shape[:2]
        codec.pix_fmt = "yuv420p"
        for frame in range(frames):
            for name, (top, left) in corners.items():
                packets = np.asarray(lost[name][frame]) if name in lost else None  # type: ignore[index]
                canvas[top : top + height, left : left + _PANEL_WIDTH] = _panel(videos[name][frame], packets, height)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(canvas, format="rgb24")))
        container.mux(stream.encode())
    return file.getvalue()


def _titles(corners: Mapping[str, tuple[int, int]], height: int, width: int) -> Array:
    page = Image.new("RGB", (width, height), "white")
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 15)
    for name, (top, left) in corners.items():
        ImageDraw.Draw(page).text((left + 2, top - 5), name, "black", font, anchor="ld")
    return np.array(page)


def _panel(luma: Array, lost: Array | None, height: int) -> Array:
    grey = Image.fromarray(np.clip(luma, 0, 255).astype(np.uint8)).resize((_PANEL_WIDTH, height), Image.Resampling.BOX)
    picture = np.array(grey.convert("RGB"))
    if lost is not None and lost.size:
        # For row slices, each mark then stands beside the rows that it lost.
        marked = lost.astype(bool).ravel()[np.arange(height) * lost.size // height]
        picture[:, :10] = np.where(marked[:, None, None], _LOST, 235)
    return picture
