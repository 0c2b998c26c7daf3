"""What the name of a raw file says about its pictures, in the spellings of FFmpeg, the JVET sequences and YUView."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from dvclib.video._layouts import Layout, checked_layout, find_layout
from dvclib.video._source import DEFAULT_FPS, Size, checked_size

_NAMED_SIZES = {"sqcif": (128, 96), "qcif": (176, 144), "sif": (352, 240), "cif": (352, 288), "4cif": (704, 576)}
_LINES = {"720": (1280, 720), "1080": (1920, 1080), "2160": (3840, 2160)}
_NUMBER = r"\d+(?:\.\d+)?"
_NO_UNIT = r"(?![a-z\d]|\.\d|[-_ ](?:bit|frames|fps|hz))"  # The number ends here, and no unit follows.
# Each pattern ends with the bare number that may follow a size, which JVET and YUView take for the frame rate.
_BARE = rf"(?:[-_ @]?(?P<bare>{_NUMBER})(?:[-_ ](?P<depth>8|10|12|14|16))?{_NO_UNIT})?"
_SIZES = (
    re.compile(rf"(?P<width>\d+)[x×](?P<height>\d+)(?!\d)p?{_BARE}"),  # 176x144
    re.compile(rf"(?<![a-z\d])(?P<format>{'|'.join(_NAMED_SIZES)})(?![a-z]){_BARE}"),  # qcif
    re.compile(rf"(?<!\d)(?P<lines>{'|'.join(_LINES)})p(?![a-z]){_BARE}"),  # 720p
)
_RATE = re.compile(rf"(?<![x×\d])({_NUMBER})[-_ ]?(?:fps|hz)(?![a-z])")  # 30fps
_RATE_AFTER_UNIT = re.compile(rf"(?<![a-z\d])fps[-_ =]?({_NUMBER})(?![x×\d])")  # fps30
_DEPTH = re.compile(r"(?<!\d)(8|9|1[0-6])(?:[-_ ]?bits?|b)(?![a-z])")  # 10bit
_DEPTH_AFTER_RATE = re.compile(r"\d(?:fps|hz)[-_ ](8|10|12|14|16)(?![a-z\d])")  # 30fps_10
_WORD = re.compile(r"[a-z\d]+")
# The rates of NTSC are 1000/1001 of a whole number. They are written rounded, and often without their point.
_NTSC_RATES = {"2398": 24, "23976": 24, "2997": 30, "5994": 60}
_CAMERA_RATES = {5, 6, 7.5, 10, 12, 12.5, 15, 16, 20, 24, 25, 30, 48, 50, 60, 100, 120}
_FASTEST = 240  # A larger bare number is no frame rate.
# Before the size, these may as well be words of the title.
_PLAIN_WORDS = {"gray", "grey", "mono", "rgb", "gbr", "bgr", "400", "410", "411", "440"}
_I420 = Layout("yuv420p")


@dataclass(frozen=True)
class RawFormat:
    """All that a raw file does not say about itself."""

    size: Size
    layout: Layout
    fps: float

    def __str__(self) -> str:
        return f"{self.size[0]}x{self.size[1]} {self.layout} at {self.fps:.4g} fps"

    @property
    def file_name(self) -> str:
        """A name that has this reading alone."""
        return f"clip_{self.size[0]}x{self.size[1]}_{self.fps:.4g}fps_{self.layout}.yuv"

    @property
    def frame_bytes(self) -> int:
        return self.layout.frame_bytes(self.size)


@dataclass(frozen=True)
class _Name:
    """What a name states, before any of it is weighed."""

    sizes: list[Size]
    depths: list[int]
    rates: list[float]
    bare_number: str | None  # right after the size
    title_words: list[str]  # before the size
    other_words: list[str]


def readings(
    name: str, length: int, size: Size | None, layout: str | None, bits: int | None, fps: float | None
) -> list[RawFormat]:
    """Each format that a file of this name and `length` in bytes may have. What is given overrides the name.

    >>> print(*readings("Tango2_3840x2160_60fps_10bit_420.yuv", 0, None, None, None, None))
    3840x2160 yuv420p10le at 60 fps
    >>> print(*readings("a_qcif_10.yuv", 0, None, None, None, None), sep=", or ")
    176x144 yuv420p at 10 fps, or 176x144 yuv420p10le at 30 fps
    """
    stated = _parse(name)
    sizes = stated.sizes if size is None else [size]
    if not sizes:
        raise ValueError("a raw file needs its size: put _qcif, _cif or _WIDTHxHEIGHT in its name")
    found: list[RawFormat] = []
    for each_size in map(checked_size, sizes):
        i420_frames = length / _I420.frame_bytes(each_size)
        bases = [checked_layout(layout)] if layout else _layouts(stated, i420_frames)
        for base in bases:
            layout_bits = base.bits if layout and base.states_depth else None
            given_bits = bits or layout_bits
            found += _with_depth_and_rate(stated, each_size, base, given_bits, fps, length)
    return list(dict.fromkeys(found))


def _parse(name: str) -> _Name:
    name = re.sub(r"4:(\d):(\d)", r"4\1\2", name.lower())  # 4:2:0 becomes 420.
    sizes = _find_sizes(name)
    after_size = sizes[-1].groupdict() if sizes else {}
    depths = [*_DEPTH.findall(name), *_DEPTH_AFTER_RATE.findall(name), after_size.get("depth")]
    title_end = sizes[-1].start() if sizes else len(name)
    without_depths = _DEPTH.sub(lambda depth: "_" * len(depth[0]), name)  # Each word keeps its position.
    words = list(_WORD.finditer(without_depths))
    return _Name(
        sizes=[_size(match) for match in sizes],
        depths=[int(depth) for depth in depths if depth],
        rates=rates_in_name(name),
        bare_number=after_size.get("bare"),
        title_words=[word[0] for word in words if word.start() < title_end],
        other_words=[word[0] for word in words if word.start() >= title_end],
    )


def _find_sizes(name: str) -> list[re.Match[str]]:
    """Digits win over a format's name, and that over a number of lines."""
    for pattern in _SIZES:
        matches = list(pattern.finditer(name))
        if matches:
            return matches
    return []


def _with_depth_and_rate(
    stated: _Name, size: Size, base: Layout, bits: int | None, fps: float | None, length: int
) -> Iterator[RawFormat]:
    """The formats of one size and layout: each depth that the name allows, at each rate."""
    if bits:
        depths = [bits]
    elif base.bits > 8:
        depths = [base.bits, *stated.depths]
    else:
        depths = stated.depths
    rates = [fps] if fps else stated.rates
    for depth in depths or [8]:
        layout = base.with_depth(depth)
        for rate in rates or _bare_rates(stated.bare_number, length / layout.frame_bytes(size)):
            yield RawFormat(size, layout, rate)

    # Where nothing else gives the depth, a bare 10 may be one.
    bare = int(stated.bare_number) if stated.bare_number in ("10", "12", "16") else None
    if bare and not depths and fps != bare and base.has_depth(bare):
        for rate in rates or [DEFAULT_FPS]:
            yield RawFormat(size, base.with_depth(bare), rate)


def rates_in_name(name: str) -> list[float]:
    """The frame rates that a name states with their unit.

    >>> rates_in_name("a_15fps.yuv"), rates_in_name("a_29.97Hz"), rates_in_name("a_15")
    ([15.0], [29.97002997002997], [])
    """
    numbers = _RATE.findall(name.lower()) or _RATE_AFTER_UNIT.findall(name.lower())
    return list(dict.fromkeys(_rate(number) for number in numbers if float(number)))


def _rate(number: str) -> float:
    whole = _NTSC_RATES.get(number.replace(".", ""))
    return whole * 1000 / 1001 if whole else float(number)


def _size(match: re.Match[str]) -> Size:
    parts = match.groupdict()
    if "width" in parts:
        return int(parts["width"]), int(parts["height"])
    return _NAMED_SIZES[parts["format"]] if "format" in parts else _LINES[parts["lines"]]


def _layouts(stated: _Name, i420_frames: float) -> list[Layout]:
    """The layouts that a name's words allow. `i420_frames` is how many frames the file would hold in I420."""
    found: list[Layout] = []
    for word in [*stated.title_words, *stated.other_words]:
        if word.isdecimal() and int(word) == i420_frames:  # Foreman often comes with 400 frames.
            continue
        # A bare "rgb" means interleaved samples to FFmpeg, and the planes G, B, R to JVET.
        spellings = ["rgb24", "gbrp"] if word == "rgb" else [word]
        found += filter(None, map(find_layout, spellings))
    if _PLAIN_WORDS & set(stated.title_words):
        found.append(_I420)
    # "420" beside "nv12" only repeats its subsampling.
    exact = {layout.subsampling for layout in found if layout.states_depth}
    distinct = [layout for layout in found if layout.states_depth or layout.subsampling not in exact]
    return distinct or [_I420]


def _bare_rates(number: str | None, frames: float) -> list[float]:
    """The frame rates that a bare number after the size allows. It may also count the frames, or number the file."""
    if number is None or number.startswith("0"):
        return [DEFAULT_FPS]
    rate = _rate(number)
    counts_frames = rate > 60 and rate == frames
    if counts_frames or rate > _FASTEST:
        return [DEFAULT_FPS]
    is_ntsc = rate != float(number)
    return [rate] if rate in _CAMERA_RATES or is_ntsc else [rate, DEFAULT_FPS]
