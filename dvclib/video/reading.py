"""From a file to a clip."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain, islice
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from dvclib._files import errors_naming
from dvclib.video._compressed import open_compressed
from dvclib.video._layouts import find_layout
from dvclib.video._pictures import is_series, is_stack, open_series, open_stack
from dvclib.video._planes import Fitter
from dvclib.video._source import Picture, Size, Source, ceil_div, check_length, checked_size, chroma_size
from dvclib.video._uncompressed import Y4M_MAGIC, open_raw, open_y4m
from dvclib.video.clip import Clip, printable

_RAW_SUFFIXES = {".yuv", ".raw", ".rgb", ".qcif", ".cif", ".sif"}
_VAGUE_SUFFIXES = {"", ".bin", ".dat"}  # raw only if the caller describes the format
_SAME_RATE = 0.002  # so that 29.97 fps passes for 30


def read_video(
    path: str | os.PathLike[str],
    size: Size | None = None,
    *,
    frames: int | None = None,
    layout: str | None = None,
    bits: int | None = None,
    fps: float | None = None,
) -> Clip:
    """Read Y4M, raw video, numbered pictures or anything that FFmpeg opens, with the coded luma values unchanged.

    Deeper samples keep their top 8 bits, and chroma is brought to 4:2:0. Edit lists, crops, turns and flips are
    applied. A raw file's format comes from its name, as in `tango_3840x2160_60fps_10bit_420.yuv`, and the arguments
    override that.

    Args:
        path: A file, a folder of numbered pictures, or a pattern such as `im%03d.png`.
        size: `(width, height)` of a raw file. This does not scale: `load_sequence` does.
        frames: Stop after this many frames.
        layout: The pixel format of a raw file, such as `"yuv422p10le"`, `"nv12"` or `"444"`. By default I420.
        bits: The depth of a raw file's samples, from 8 to 16.
        fps: The rate at which the frames were taken, in place of what the file says. No frame is dropped.

    Raises:
        ValueError: The file is missing, empty, truncated or not a video, its name can be read in two ways, or it is
            past the limits of 8192 pixels a side and 2 GiB of frames in memory. The message names the file and the
            cause.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "blank_qcif_15fps.yuv")
        ...     np.zeros((10, 176 * 144 * 3 // 2), np.uint8).tofile(path)  # 4:2:0 has 1.5 samples a pixel
        ...     read_video(path)
        <Clip blank_qcif_15fps.yuv: 10 frames of 176x144 at 15 fps>
    """
    path = Path(path).expanduser()
    with open_video(path, size, layout, bits, fps) as source:
        clip = collect(replace(source, fps=fps or source.fps), clip_name(path), frames=frames)
        if size is not None and clip.size != checked_size(size):
            raise ValueError(f"its size is {clip.size}, not {size}; to scale it, use load_sequence")
    return clip


def clip_name(path: Path) -> str:
    """The name of a file or a folder. A pattern gets its folder's too, since most are called alike."""
    whole = Path(os.path.abspath(path))
    return f"{whole.parent.name}/{whole.name}" if is_series(path) and not path.is_dir() else whole.name


def rate_differs(found: float, asked: float | None) -> bool:
    """Whether a clip's frame rate is not the one that was asked for."""
    return asked is not None and abs(found / asked - 1) > _SAME_RATE


@contextmanager
def open_video(
    path: Path, size: Size | None = None, layout: str | None = None, bits: int | None = None, fps: float | None = None
) -> Iterator[Source]:
    """Open a file with the reader that suits it. Errors raised while it is open get the file's name."""
    with errors_naming(path), ExitStack() as opened:
        _check_rate(fps)
        if bits is not None:
            if bits not in range(8, 17):
                raise ValueError(f"bits must be a whole number from 8 to 16, not {bits!r}")
            bits = int(bits)
        yield _open(opened, path, size, layout, bits, fps)


def _open(
    opened: ExitStack, path: Path, size: Size | None, layout: str | None, bits: int | None, fps: float | None
) -> Source:
    if is_series(path):
        _refuse_raw_arguments(layout, bits)
        return open_series(path)
    if not path.is_file():
        raise ValueError("not a file" if path.exists() else "no such file")
    file = opened.enter_context(path.open("rb"))
    head = file.read(len(Y4M_MAGIC))
    file.seek(0)
    if not head:
        raise ValueError("the file is empty")
    described = size is not None or layout is not None or bits is not None
    if head != Y4M_MAGIC and _is_raw(path.suffix.lower(), described):
        return open_raw(file, path.name, size, layout, bits, fps)
    _refuse_raw_arguments(layout, bits)
    if head == Y4M_MAGIC:
        return open_y4m(file)
    return opened.enter_context(open_stack(path) if is_stack(path, head) else open_compressed(path))


def _is_raw(suffix: str, described: bool) -> bool:
    names_layout = find_layout(suffix.removeprefix(".")) is not None  # as in clip.nv12
    return suffix in _RAW_SUFFIXES or names_layout or (described and suffix in _VAGUE_SUFFIXES)


def _refuse_raw_arguments(layout: str | None, bits: int | None) -> None:
    if layout or bits:
        raise ValueError("layout and bits are for raw video, and this states its own")


def _check_rate(fps: float | None) -> None:
    if fps is not None and not (isinstance(fps, Real) and 0 < fps < np.inf):
        raise ValueError(f"fps must be a positive number, not {fps!r}")


def of_one_size(pictures: Iterator[Picture], step: int = 1) -> tuple[Size, Iterator[Picture]]:
    """The first picture's size, and all the pictures, which must keep it. They are every `step`-th of a file."""
    first = next(pictures, None)
    if first is None:
        raise ValueError("the file holds no frames")
    shape = first[0].shape

    def checked() -> Iterator[Picture]:
        for number, picture in enumerate(chain([first], pictures)):
            if picture[0].shape != shape:
                raise ValueError(f"the picture size changes at frame {number * step}")
            yield picture

    return checked_size(shape[::-1]), checked()


def collect(
    source: Source,
    name: str,
    *,
    frames: int | None = None,
    size: Size | None = None,
    fps: float | None = None,
    crop: bool = True,
) -> Clip:
    """Gather a source's pictures into a clip, holding only one at a time at its original size."""
    if frames is not None and not (isinstance(frames, Integral) and frames > 0):
        raise ValueError(f"frames must be a positive whole number, not {frames!r}")
    _check_rate(fps)
    step = max(1, round(source.fps / fps)) if fps else 1
    pictures: Iterator[Picture] = islice(source.pictures, 0, None, step)
    expected = ceil_div(source.frames, step)
    if frames is not None:
        pictures = islice(pictures, min(frames, sys.maxsize))
        expected = min(expected, frames)
    original, pictures = of_one_size(pictures, step)
    size = original if size is None else checked_size(size)
    check_length(expected, size)

    fit = Fitter(original, size, crop)
    # These grow in place, where stacking a list of frames would need twice the memory.
    luma = bytearray()
    chroma = bytearray()
    for count, picture in enumerate(pictures, 1):
        check_length(count, size)
        y, cb, cr = fit(picture)
        luma += y.tobytes()
        chroma += cb.tobytes()
        chroma += cr.tobytes()

    rate = source.fps / step
    changes = [fit.changes] if fit.changes else []
    if fps is not None and rate_differs(rate, fps):
        changes.append(f"at {rate:.4g} fps instead of {float(fps):g}")
    width, height = size
    chroma_width, chroma_height = chroma_size(size)
    return Clip(
        np.frombuffer(luma, np.uint8).reshape(count, height, width),
        np.frombuffer(chroma, np.uint8).reshape(count, 2, chroma_height, chroma_width),
        fps=rate,
        name=printable(name),
        changes=", ".join(changes),
    )
