"""Still pictures as video: the pages of a TIFF file, and numbered files in a folder."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from itertools import count
from pathlib import Path

import av
import numpy as np
from PIL import Image

from dvclib._files import errors_naming
from dvclib.video._compressed import read_still
from dvclib.video._planes import planes_of, to_8_bits
from dvclib.video._raw_names import rates_in_name
from dvclib.video._source import DEFAULT_FPS, Picture, Source, checked_size

_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".pnm", ".webp", ".jp2", ".tga", ".dpx"}
_COUNTER = re.compile(r"%(?P<width>\d*)d")  # as in im%03d.png
_TIFF_MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SUBFILE_TYPE = 254  # the TIFF tag whose lowest bit marks a thumbnail
_PILLOW_ERRORS = (OSError, SyntaxError, TypeError, ValueError, EOFError, Image.DecompressionBombError)


def is_series(path: Path) -> bool:
    """Whether this is a folder, or a pattern such as `im%03d.png` or `im*.png` and no file's own name."""
    is_pattern = bool(_COUNTER.search(path.name) or re.search(r"[*?]", path.name))
    return path.is_dir() or (is_pattern and not path.exists())


def open_series(path: Path) -> Source:
    """The numbered pictures of a folder or a pattern, with 10 after 9."""
    folder = path if path.is_dir() else path.parent
    files = [file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")]
    files = _only_series(files) if path.is_dir() else _matching(files, path.name)
    if not files:
        raise ValueError("the folder holds no numbered pictures" if path.is_dir() else "no file fits this pattern")
    files.sort(key=lambda file: (_natural_order(file.name), file.name))
    return Source(map(_read_named, files), _rate(folder.absolute().name), len(files))


def _matching(files: list[Path], pattern: str) -> list[Path]:
    counter = _COUNTER.search(pattern)
    if not counter:
        wildcards = pattern.replace("[", "[[]")  # Only * and ? are special.
        return [file for file in files if fnmatch(file.name, wildcards)]
    before = re.escape(pattern[: counter.start()])
    after = re.escape(pattern[counter.end() :])
    least_digits = int(counter["width"] or 1)
    numbered = re.compile(rf"{before}\d{{{least_digits},}}{after}")
    return [file for file in files if numbered.fullmatch(file.name)]


def _only_series(files: list[Path]) -> list[Path]:
    """A folder may also hold notes or a cover, but two series would interleave."""
    series = defaultdict(list)
    for file in files:
        if file.suffix.lower() in _SUFFIXES and re.search(r"\d", file.stem):
            pattern = re.sub(r"\d+", "*", file.stem) + file.suffix.lower()
            series[pattern].append(file)
    if len(series) > 1:
        first, second, *_ = sorted(series)
        raise ValueError(f"the folder holds several series of pictures; add one to its path, as {first} or {second}")
    return next(iter(series.values()), [])


def _natural_order(name: str) -> list[str | int]:
    parts = re.split(r"(\d+)", name)  # text and numbers in turn
    return [int(part) if part.isdecimal() else part.lower() for part in parts]


def _rate(name: str) -> float:
    rates = rates_in_name(name)
    if len(rates) > 1:
        raise ValueError(f"its name can be read as {rates[0]:g} fps or as {rates[1]:g} fps; rename it")
    return rates[0] if rates else DEFAULT_FPS


def _read_named(file: Path) -> Picture:
    with errors_naming(file.name):
        return read_still(file)


def is_stack(path: Path, head: bytes) -> bool:
    """Whether this is a TIFF file of several pages, of which FFmpeg would read only the first."""
    if not head.startswith(_TIFF_MAGICS):
        return False
    try:
        with Image.open(path) as image:
            return bool(getattr(image, "is_animated", False))
    except _PILLOW_ERRORS:
        return False


@contextmanager
def open_stack(path: Path) -> Iterator[Source]:
    """The pages of a TIFF file."""
    with Image.open(path) as image:
        yield Source(_pages(image), _rate(path.name), frames=0)


def _pages(image: Image.Image) -> Iterator[Picture]:
    for index in count():
        with _reporting_damage(index):
            try:
                image.seek(index)
            except EOFError:
                return
        tags = getattr(image, "tag_v2", {})
        is_thumbnail = tags.get(_SUBFILE_TYPE, 0) & 1
        if not is_thumbnail:
            checked_size(image.size)
            with _reporting_damage(index):
                image.load()
            yield _page_planes(image)


@contextmanager
def _reporting_damage(index: int) -> Iterator[None]:
    try:
        yield
    except _PILLOW_ERRORS as error:
        raise ValueError(f"the file is damaged or truncated near frame {index} ({error})") from None


def _page_planes(page: Image.Image) -> Picture:
    if page.mode in ("I", "F"):
        raise ValueError("its samples are signed, of 32 bits or floating-point; save it with 8 or 16 bits")
    if page.mode.startswith("I;16"):
        return [to_8_bits(np.asarray(page), 16)]
    if page.mode in ("1", "L", "LA"):  # Pillow's modes without colour
        return [np.asarray(page.convert("L"))]
    rgb = np.asarray(page.convert("RGB"))
    return planes_of(av.VideoFrame.from_ndarray(rgb, format="rgb24"))
