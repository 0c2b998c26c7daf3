"""A video one frame at a time, from any file that can be read and into Y4M, for clips that memory cannot hold."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from dvclib._types import Array
from dvclib.video._planes import Fitter
from dvclib.video._source import Size, frame_rate
from dvclib.video._uncompressed import Y4M_MAGIC
from dvclib.video.clip import Clip, printable
from dvclib.video.reading import clip_name, of_one_size, open_video
from dvclib.video.sequences import load_sequence, resolve


@dataclass(frozen=True)
class Frames:
    """An open video. Each of its `pictures` is the luma and the chroma of a frame, as in a `Clip`."""

    pictures: Iterator[tuple[Array, Array]]
    size: Size
    fps: float
    expected: int  # the number of frames that the file suggests, or 0
    label: str


@contextmanager
def open_frames(name_or_path: str | os.PathLike[str]) -> Iterator[Frames]:
    """A file, whose errors get its name, or a sequence of the catalogue, which is short enough to load whole."""
    wanted = resolve(name_or_path)
    if not isinstance(wanted, Path):
        clip = load_sequence(name_or_path)
        yield Frames(zip(clip.luma, clip.chroma, strict=True), clip.size, clip.fps, len(clip), clip.label)
        return
    with open_video(wanted) as source:
        size, _ = of_one_size(source.pictures)
    with closing(_pictures(wanted)) as pictures:
        yield Frames(pictures, size, source.fps, source.frames, printable(clip_name(wanted)))


def _pictures(path: Path) -> Generator[tuple[Array, Array], None, None]:
    """The file is open inside this generator alone, so that the caller's own errors do not get its name."""
    with open_video(path) as source:
        size, planes = of_one_size(source.pictures)
        for luma, *chroma in map(Fitter(size, size), planes):
            yield luma, np.array(chroma)


def write_y4m_header(file: BinaryIO, size: Size, fps: float) -> None:
    width, height = size
    rate = frame_rate(fps)
    if not 0 < rate.numerator < 2**31:
        raise ValueError(f"a Y4M file cannot have {fps:g} frames a second")
    file.write(Y4M_MAGIC + f" W{width} H{height} F{rate.numerator}:{rate.denominator} Ip C420jpeg\n".encode())


def write_y4m_frames(file: BinaryIO, clip: Clip) -> None:
    for luma, chroma in zip(clip.luma, clip.chroma, strict=True):
        file.write(b"FRAME\n" + luma.tobytes() + chroma.tobytes())
