"""The clips, streams and loss patterns of a run. Each is recorded as it is read."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dvclib._files import file_hash
from dvclib.lab import _environment
from dvclib.lab.report._record import UNLIKE_THE_PAPER, Record
from dvclib.lab.runner import _stamp

if TYPE_CHECKING:
    from dvclib.codecs import Stream
    from dvclib.coding import LossPattern
    from dvclib.video import Clip


class Inputs:
    """The part of a `Run` that reads."""

    def __init__(self, record: Record, parameters: dict[str, Any]) -> None:
        self._record = record
        self._requests: list[dict[str, Any]] = []
        self._paths_by_name: dict[str, list[str]] = {}
        for name, value in parameters.items():
            for path in _stamp.paths_in(value):
                if path.is_file():
                    record.files.append({"parameter": name, "name": _name(path), "sha256": file_hash(path)})

    def clip(
        self,
        name: str | Path,
        *,
        frames: int | None = None,
        size: tuple[int, int] | None = None,
        fps: float | None = None,
        min_frames: int = 1,
        fitting: bool = False,
    ) -> "Clip":
        """Load a sequence with `load_sequence`, and record which copy it was.

        A clip with fewer than `min_frames` frames is refused, and one that cannot be had at `fps` is a changed
        condition. A clip for `fitting` constants is not named in footers, and its rate is no condition of the paper.
        """
        from dvclib.video import load_sequence
        from dvclib.video.reading import rate_differs

        options: dict[str, Any] = {"frames": frames, "size": size, "fps": fps}
        clip = load_sequence(name, **options)
        _check_length(name, len(clip), min_frames)
        storing = os.environ.get(_environment.STORING)
        if storing and clip.copy in UNLIKE_THE_PAPER:
            raise ValueError(f"{name} is missing, and results from a stand-in are not stored: run `dvclib data`")
        if rate_differs(clip.fps, fps) and not fitting:
            if storing:
                raise ValueError(f"{name} has {clip.fps:g} fps, not {fps:g}, and is not stored: run `dvclib data`")
            if "frame rate" not in self._record.changed:
                self._record.changed.append("frame rate")
        request = {"name": str(name), "options": options, "identity": _stamp.identity(clip)}
        if request not in self._requests:
            self._requests.append(request)
        return self._recorded(clip, name, fitting)

    def stream(self, path: str | Path, *, frames: int | None = None, min_frames: int = 1) -> "tuple[Clip, Stream]":
        """Read a reader's own H.264 stream with `read_h264`, and record its decoded pictures as a clip.

        A stream with slices too long or too many for the packet codes is refused too.
        """
        from dvclib.codecs import H264Decoder, play
        from dvclib.codecs.h264.read import read_for_packet_codes
        from dvclib.video import Clip

        stream = read_for_packet_codes(path, frames)
        _check_length(path, len(stream.frames), min_frames)
        pictures = list(play(H264Decoder(stream.header), stream))
        luma = np.array([picture.luma for picture in pictures])
        chroma = np.array([picture.chroma for picture in pictures])
        clip = Clip(luma, chroma, stream.fps, _name(path))
        return self._recorded(clip, path, fitting=False), stream

    def loss_pattern(self, path: str | Path, lost: int | None = None) -> "LossPattern":
        """Read a pattern with `LossPattern.read`, and state its rate on the page, on the terminal and in `run.json`."""
        from dvclib.coding import LossPattern

        pattern = LossPattern.read(path, lost)
        self._record.loss_patterns.append({"name": _name(path), "packets": len(pattern.marks), "rate": pattern.rate})
        news = f"{_name(path)} loses {100 * pattern.rate:.2f} % of its {len(pattern.marks):,} packets."
        if pattern.rate > 0.5:
            news += " If that is too many, the other mark stands for a lost packet."
        print(news)
        if _environment.FOLDER in os.environ:  # Under `dvclib run` nobody sees the page until the run has ended.
            print(news, file=sys.__stderr__, flush=True)
        return pattern

    def _recorded(self, clip: "Clip", requested: str | Path, fitting: bool) -> "Clip":
        if clip.copy == "own":
            path = os.path.realpath(os.path.expanduser(requested))
            clip = replace(clip, name=self._distinct(clip.name, path))
        entry = {"requested": str(requested), **_stamp.identity(clip), "fitting": fitting}
        if entry not in self._record.clips:
            self._record.clips.append(entry)
        return clip

    def _distinct(self, name: str, path: str) -> str:
        """Tables tell clips apart by name, and files in two folders may share one."""
        paths = self._paths_by_name.setdefault(name, [])
        if path not in paths:
            paths.append(path)
        number = paths.index(path) + 1
        return name if number == 1 else f"{name} no. {number}"


def _check_length(name: str | Path, frames: int, least: int) -> None:
    if frames < least:
        raise ValueError(f"{name}: this chapter needs at least {least} frames, but got {frames}")


def _name(path: str | Path) -> str:
    from dvclib.video.clip import printable

    return printable(Path(path).name)
