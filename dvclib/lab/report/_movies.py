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

# In pixels.
_PANEL_WIDTH = 352
_TITLE_HEIGHT = 26
_GAP = 4
_STRIPE_WIDTH = 10

# The stripe's colours, in RGB.
_LOST = np.array([213, 94, 0])
_ARRIVED = np.array([235, 235, 235])


def side_by_side(panels: Mapping[str, ArrayLike], lost: Mapping[str, ArrayLike], fps: float) -> bytes:
    """A WebM file of the first `MAX_FRAMES` frames of each panel, under its name, with its lost packets marked."""
    videos = {name: np.asarray(luma)[:MAX_FRAMES] for name, luma in panels.items()}
    shapes = {video.shape for video in videos.values()}
    if len(shapes) != 1 or any(len(shape) != 3 for shape in shapes):
        raise ValueError("the panels of a video must all have one shape (frames, height, width)")
    without_panel = lost.keys() - videos.keys()
    if without_panel:
        raise ValueError(f"{min(without_panel)!r} has lost packets but no panel")
    frames, source_height, source_width = shapes.pop()
    height = 2 * max(1, round(source_height * _PANEL_WIDTH / source_width / 2))  # even, for 4:2:0
    canvas, corners = _lay_out(list(videos), height)

    file = io.BytesIO()
    with av.open(file, "w", format="webm", options={"fflags": "+bitexact"}) as container:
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


def _lay_out(titles: list[str], panel_height: int) -> tuple[Array, dict[str, tuple[int, int]]]:
    """A white picture that holds the titles, and the `(top, left)` of the panel below each."""
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    rows = math.ceil(len(titles) / columns)
    row_height = panel_height + _TITLE_HEIGHT
    column_width = _PANEL_WIDTH + _GAP
    page = Image.new("RGB", (columns * column_width, rows * row_height), "white")
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 15)
    corners = {}
    for index, title in enumerate(titles):
        row, column = divmod(index, columns)
        top = row * row_height + _TITLE_HEIGHT
        left = column * column_width
        ImageDraw.Draw(page).text((left + 2, top - 5), title, "black", font, anchor="ld")
        corners[title] = top, left
    return np.array(page), corners


def _panel(luma: Array, lost: Array | None, height: int) -> Array:
    """One frame in RGB at the panel's size, with the stripe of its packets."""
    grey = Image.fromarray(np.clip(luma, 0, 255).astype(np.uint8))
    grey = grey.resize((_PANEL_WIDTH, height), Image.Resampling.BOX)
    picture = np.array(grey.convert("RGB"))
    if lost is not None and lost.size:
        # For row slices, each mark then stands beside the rows that it lost.
        packet_of_row = np.arange(height) * lost.size // height
        marked = lost.astype(bool).ravel()[packet_of_row]
        picture[:, :_STRIPE_WIDTH] = np.where(marked[:, None, None], _LOST, _ARRIVED)
    return picture
