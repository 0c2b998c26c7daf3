"""Opening a file with FFmpeg, and what its container says. Pictures and H.264 packets are both read through here."""

import re
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition

from dvclib._types import Array
from dvclib.video._containers import stated_length
from dvclib.video._source import DEFAULT_FPS

# FFmpeg would draw a text file as a video of a terminal.
_TEXT_CODECS = {"ansi", "bintext", "xbin", "idf"}
# Before version 19, PyAV fails on metadata that is not UTF-8 unless it is told not to.
_PYAV_VERSION = int(av.__version__.split(".")[0])
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "ignore"} if _PYAV_VERSION < 19 else {}
_LOG_LOCK = threading.Lock()  # All threads share FFmpeg's log level.
_LONGEST_PAUSE = 10  # seconds; in a broadcast stream a longer one is a jump of the clock


class Timing(NamedTuple):
    """What a file's time stamps say."""

    fps: float  # the mean over the frames that are shown
    frames: int
    hidden_frames: int  # by an edit list
    starts_open: bool  # in an open GOP, whose leading B frames refer to a picture that was cut off


@contextmanager
def open_stream(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """A file's container and its first video stream."""
    # An absolute path is never taken for an address, and the whitelist keeps playlists off the network.
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    try:
        container = av.open(str(path.absolute()), "r", options=options, **_ANY_METADATA)
    except av.FFmpegError as error:
        raise ValueError(f"not a video, or a truncated one (FFmpeg: {error.strerror})") from None
    with container:
        stream = next(filter(_is_video, container.streams.video), None)
        if stream is None:
            raise ValueError("not a video: it has no video stream that FFmpeg decodes")
        yield container, stream


def _is_video(stream: av.VideoStream) -> bool:
    is_cover_art = stream.disposition & Disposition.attached_pic
    return not is_cover_art and stream.codec_context is not None and stream.codec_context.name not in _TEXT_CODECS


def check_not_truncated(path: Path) -> None:
    """Refuse a file that is shorter than its container says."""
    with path.open("rb") as file:
        stated = stated_length(file)
    length = path.stat().st_size
    if length < stated:
        raise ValueError(f"the file is truncated: it has {length} of at least {stated} bytes")


def read_timing(path: Path) -> Timing:
    """Go through the time stamps of the whole file, without decoding it."""
    with open_stream(path) as (container, stream):
        nominal = float(stream.guessed_rate or stream.average_rate or DEFAULT_FPS)
        tick = float(stream.time_base or 0)  # the unit of the time stamps, in seconds
        clock_may_jump = av.format.Flags.ts_discont in av.format.Flags(container.format.flags)
        packets = []
        with suppress(av.FFmpegError):  # The reader of the pictures reports damage, if it gets that far.
            for packet in container.demux(stream):
                if packet.size:
                    packets.append((packet.dts, packet.pts, packet.is_discard))
    # The decoding and presentation time stamps. A missing one becomes NaN.
    dts, pts, discarded = np.array(packets, float).reshape(-1, 3).T
    shown = discarded == 0
    fps = _mean_rate(tick * dts[shown], tick * pts[shown], nominal, tick, clock_may_jump)
    starts_open = len(packets) > 1 and bool(pts[1] < pts[0])
    return Timing(fps, frames=int(shown.sum()), hidden_frames=int((~shown).sum()), starts_open=starts_open)


def _mean_rate(
    decoding_times: Array, presentation_times: Array, nominal: float, tick: float, clock_may_jump: bool
) -> float:
    """The nominal frame rate if the frames keep to it, and otherwise their mean rate.

    FFmpeg's nominal rate is one on whose ticks all frames fall: 120 fps for a mixture of 30, 24 and 20.
    """
    decoding_pauses = _pauses(decoding_times, clock_may_jump)
    if clock_may_jump or np.isnan(presentation_times).any():
        pauses = decoding_pauses
    else:
        pauses = np.diff(np.sort(presentation_times))
    # Stamps are rounded to the container's tick. A cut among B frames leaves a gap in the order of presentation alone.
    if pauses.sum() <= 0 or _is_steady(pauses, nominal, tick) or _is_steady(decoding_pauses, nominal, tick):
        return nominal
    return float(1 / pauses.mean())


def _pauses(times: Array, clock_may_jump: bool) -> Array:
    pauses = np.diff(times[~np.isnan(times)])
    return pauses[(pauses > 0) & (pauses < _LONGEST_PAUSE)] if clock_may_jump else pauses


def _is_steady(pauses: Array, fps: float, tick: float) -> bool:
    """Whether the pauses add up to what this rate would give, within two ticks and within a quarter of a frame."""
    allowed = min(2 * tick, 0.25 / fps)
    return len(pauses) > 0 and abs(pauses.sum() - len(pauses) / fps) <= allowed


def container_crop(container: InputContainer, stream: av.VideoStream) -> tuple[int, int, int, int]:
    """The pixels that the container hides at the left, right, top and bottom."""
    side_data = getattr(stream.codec_context, "coded_side_data", None)
    if side_data is not None:
        top, bottom, left, right = struct.unpack("<4I", side_data.get("frame_cropping", bytes(16)))
    else:
        found = re.search(r"(?i)Frame cropping: (\d+)/(\d+)/(\d+)/(\d+)", _description(container, stream))
        left, right, top, bottom = map(int, found.groups()) if found else (0, 0, 0, 0)
    return left, right, top, bottom


def _description(container: Any, stream: av.VideoStream) -> str:
    """What FFmpeg logs about a stream. PyAV 18 has no other way to a stream's side data."""
    with _LOG_LOCK:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            log = container.dumps_format()
        finally:
            av.logging.set_level(level)
    # The split gives the text before the first stream, and then each stream's index and text in turn.
    _, *parts = re.split(r"^ +Stream #\d+:(\d+)", log, flags=re.MULTILINE)
    text_by_index = dict(zip(parts[::2], parts[1::2], strict=True))
    return text_by_index.get(str(stream.index), "")
