"""Y4M and raw video. FFmpeg reads both, but drops a truncated last frame silently and refuses long headers."""

import os
import re
from collections.abc import Iterator
from itertools import count
from typing import BinaryIO

from dvclib.video._layouts import Layout, checked_layout
from dvclib.video._raw_names import RawFormat, readings
from dvclib.video._source import DEFAULT_FPS, Picture, Size, Source, checked_size

Y4M_MAGIC = b"YUV4MPEG2"
_MAX_LINE = 1 << 20  # bytes
_Y4M_LAYOUT = re.compile(
    r"(?P<chroma>mono|420|422|444|440|411|410)(?:jpeg|mpeg2|paldv|(?P<alpha>alpha)|p?(?P<bits>8|9|1[0-6]))?"
)
_Y4M_RATE = re.compile(r"(?P<frames>[1-9]\d{0,17})(?::(?P<seconds>[1-9]\d{0,17}))?")


def open_raw(
    file: BinaryIO, name: str, size: Size | None, layout: str | None, bits: int | None, fps: float | None
) -> Source:
    """Frames with nothing between them. What the arguments leave open comes from the file's name."""
    length = os.fstat(file.fileno()).st_size
    possible = readings(name, length, size, layout, bits, fps)
    fitting = [reading for reading in possible if length % reading.frame_bytes == 0]
    if not fitting:
        frames = " or ".join(f"frames of {reading.frame_bytes} bytes ({reading})" for reading in possible)
        raise ValueError(f"{length} bytes do not divide into {frames}: the format is wrong or the file is truncated")
    if len(fitting) > 1:
        either = " or as ".join(map(str, fitting))
        raise ValueError(f"its name can be read as {either}; rename it to say one, as in {fitting[0].file_name}")
    (reading,) = fitting
    frames_held = length // reading.frame_bytes
    return Source(_raw_pictures(file, reading, frames_held), reading.fps, frames_held)


def _raw_pictures(file: BinaryIO, reading: RawFormat, frames: int) -> Iterator[Picture]:
    for index in range(frames):
        data = _read_frame(file, reading.frame_bytes, index)
        if reading.layout.overflows(data):
            raise ValueError(f"frame {index} has samples of more than {reading.layout.bits} bits: it is not {reading}")
        yield reading.layout.unpack(data, reading.size)


def open_y4m(file: BinaryIO) -> Source:
    """A YUV4MPEG2 stream. Only the width and the height must be in its header."""
    header = file.readline(_MAX_LINE)
    if not header.endswith(b"\n"):
        raise ValueError("the Y4M header is truncated")
    # After the magic word, each word is a letter and its value, as in "W176 H144 F30:1 C420".
    words = header.decode("ascii", "replace").split()[1:]
    tags = {word[0]: word[1:] for word in words}
    if not (tags.get("W", "").isdecimal() and tags.get("H", "").isdecimal()):
        raise ValueError("the Y4M header gives no valid width and height")
    size = checked_size((int(tags["W"]), int(tags["H"])))
    layout = _y4m_layout(header, tags)
    rate = _Y4M_RATE.fullmatch(tags.get("F", ""))
    fps = int(rate["frames"]) / int(rate["seconds"] or 1) if rate else DEFAULT_FPS

    body_bytes = os.fstat(file.fileno()).st_size - len(header)
    frame_bytes = len(b"FRAME\n") + layout.frame_bytes(size)
    return Source(_y4m_pictures(file, size, layout), fps, body_bytes // frame_bytes)


def _y4m_layout(header: bytes, tags: dict[str, str]) -> Layout:
    # Older tools give the layout only in an extension tag.
    extension = re.search(rb"\sXYSCSS=(\w+)", header)
    name = tags.get("C", extension[1].decode() if extension else "420")
    match = _Y4M_LAYOUT.fullmatch(name.lower())
    if not match:
        raise ValueError(f"the Y4M chroma layout {name!r} is unknown")
    planes = f"yuva{match['chroma']}" if match["alpha"] else match["chroma"]
    return checked_layout(planes).with_depth(int(match["bits"] or 8))


def _y4m_pictures(file: BinaryIO, size: Size, layout: Layout) -> Iterator[Picture]:
    for index in count():
        line = file.readline(_MAX_LINE)
        if not line:
            return
        if not (line.startswith(b"FRAME") and line.endswith(b"\n")):
            raise ValueError(f"frame {index} has no FRAME line: the file is truncated or its header is wrong")
        yield layout.unpack(_read_frame(file, layout.frame_bytes(size), index), size)


def _read_frame(file: BinaryIO, length: int, index: int) -> bytes:
    data = file.read(length)
    if len(data) < length:
        raise ValueError(f"the file is truncated in frame {index}")
    return data
