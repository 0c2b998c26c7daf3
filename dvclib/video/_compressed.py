"""Whatever FFmpeg opens."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import av
import numpy as np
from av.container import InputContainer
from av.sidedata.sidedata import SideDataContainer

from dvclib._types import Array
from dvclib.video._demux import check_not_truncated, container_crop, open_stream, read_timing
from dvclib.video._planes import cropped, planes_of
from dvclib.video._source import Picture, Source, checked_size


@contextmanager
def open_compressed(path: Path) -> Iterator[Source]:
    """The file's first video stream, cropped, turned and flipped as a player shows it."""
    with _open_checked(path) as (container, stream):
        timing = read_timing(path)
        yield Source(_decode(container, stream, timing.starts_open), timing.fps, timing.frames)


def read_still(path: Path) -> Picture:
    """The file's first picture. It needs no timing, which would open and probe the file again."""
    with _open_checked(path) as (container, stream):
        picture = next(_decode(container, stream, starts_open=False), None)
    if picture is None:
        raise ValueError("the file holds no picture")
    return picture


@contextmanager
def _open_checked(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    check_not_truncated(path)
    with open_stream(path) as (container, stream):
        checked_size((stream.codec_context.width or 1, stream.codec_context.height or 1))
        yield container, stream


def _decode(container: InputContainer, stream: av.VideoStream, starts_open: bool) -> Iterator[Picture]:
    # By default the decoder skips a crop at the left that would leave its rows unaligned in memory.
    options = {"flags": "+unaligned"}
    # It also conceals damage, and concealed pictures would pass for originals. But in an open GOP it takes the
    # missing reference for damage, so there only the pictures' own flags tell.
    if not starts_open:
        options["err_detect"] = "explode"
    stream.codec_context.options = options
    left, right, top, bottom = container_crop(container, stream)
    index = 0
    try:
        for packet in container.demux(stream):
            for frame in packet.decode():
                if packet.is_corrupt or frame.is_corrupt:
                    raise ValueError(f"the file is damaged or truncated near frame {index}")
                size = frame.width, frame.height
                box = left, top, frame.width - left - right, frame.height - top - bottom
                matrix = _display_matrix(frame)
                yield [_upright(cropped(plane, size, box), matrix) for plane in planes_of(frame)]
                index += 1
    except av.FFmpegError as error:
        raise ValueError(f"the file is damaged or truncated near frame {index} (FFmpeg: {error.strerror})") from None


def _display_matrix(frame: av.VideoFrame) -> Array:
    """The matrix M that shows the pixel (x, y) at (x, y) M."""
    # `frame.side_data` makes a cycle, which would keep the frame in memory until the next collection.
    stored = cast(Any, SideDataContainer)(frame).get("DISPLAYMATRIX")
    if stored is None:
        return np.eye(2)
    matrix = np.frombuffer(bytes(stored), np.int32).reshape(3, 3)
    return matrix[:2, :2]  # The rest is for shifts and perspective.


def _upright(plane: Array, matrix: Array) -> Array:
    """The plane under the nearest of the eight quarter turns and flips."""
    x_to_x, x_to_y = matrix[0].tolist()
    y_to_x, y_to_y = matrix[1].tolist()
    if abs(x_to_y) > abs(x_to_x):
        return _flipped(plane.T, upside_down=x_to_y < 0, mirrored=y_to_x < 0)
    return _flipped(plane, upside_down=y_to_y < 0, mirrored=x_to_x < 0)


def _flipped(plane: Array, upside_down: bool, mirrored: bool) -> Array:
    plane = np.flipud(plane) if upside_down else plane
    return np.fliplr(plane) if mirrored else plane
