"""From a video file to a DVWZ file and back, a group of pictures at a time."""

import os
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from tqdm import tqdm

from dvclib._files import errors_naming, whole_file
from dvclib._types import Array
from dvclib.coding.blocks import check_integer
from dvclib.video import Clip, psnr
from dvclib.video._frames import open_frames, write_y4m_frames, write_y4m_header
from dvclib.wz.codec.choice import DecodingWarning, choose_receiver, failure_message
from dvclib.wz.codec.codes import CodeName
from dvclib.wz.codec.decoder import GroupDecoder, Received, as_clip
from dvclib.wz.codec.frame import Receiver
from dvclib.wz.codec.groups import distances, groups
from dvclib.wz.codec.pictures import check_size
from dvclib.wz.codec.receivers.neural import NeuralReceiver
from dvclib.wz.codec.receivers.records import record_of
from dvclib.wz.codec.sender import send
from dvclib.wz.codec.storage.access import open_stored
from dvclib.wz.codec.storage.envelope import Report
from dvclib.wz.codec.storage.version2 import Writer
from dvclib.wz.codec.stream import WZStream, check_layout
from dvclib.wz.codec.syntax import band_planes

# For each quality, the median of `matched_qps` on Carphone, Bikes, Stefan, Silent and Akiyo.
USUAL_QPS = {1: 40, 2: 39, 3: 39, 4: 36, 5: 36, 6: 34, 7: 30, 8: 25}

_LOG_PAUSE = 15  # seconds between the updates of a progress bar that goes into a log

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Summary:
    """What a DVWZ file holds. `str` makes one line of it.

    Attributes:
        frames: Their number.
        size: `(width, height)`.
        fps: Frames a second.
        file_bytes: The size of the whole file.
        psnr: The mean of the frames' luma PSNR in dB, as the encoder measured it. It is `None` for a file from
            `to_bytes`, and if the decoded pictures are not those that the encoder saw.

    Examples:
        >>> print(Summary(frames=30, size=(176, 144), fps=15, file_bytes=50_000, psnr=35.2))
        30 frames of 176x144 at 15 fps, 50,000 bytes, 200.0 kb/s, luma PSNR 35.20 dB
    """

    frames: int
    size: tuple[int, int]
    fps: float
    file_bytes: int
    psnr: float | None

    @property
    def kbps(self) -> float:
        """The rate of the whole file in kb/s."""
        return 8 * self.file_bytes * self.fps / self.frames / 1000

    def __str__(self) -> str:
        width, height = self.size
        video = f"{self.frames} frame{'s' * (self.frames != 1)} of {width}x{height} at {self.fps:.4g} fps"
        quality = "PSNR unknown" if self.psnr is None else f"luma PSNR {self.psnr:.2f} dB"
        return f"{video}, {self.file_bytes:,} bytes, {self.kbps:.1f} kb/s, {quality}"


def encode_file(
    source: FilePath,
    target: FilePath,
    *,
    quality: int = 4,
    qp: int | None = None,
    gop: int = 2,
    code: CodeName = "ldpca",
    colour: bool = True,
    receiver: Receiver | None = None,
    progress: bool = False,
) -> Summary:
    """Encode a video, play the feedback channel, and store only the parity that the receiver asks for.

    This is `dvclib encode`. It runs the whole receiver, and so takes as long as decoding.

    Args:
        source: A file that `read_video` takes, of any length and up to 1080p, or a name of the catalogue.
        target: Ends in `.dvwz`. It appears, or is replaced, only when all is done.
        quality: As for `send`, like `gop`, `code` and `colour`.
        qp: That of the key frames. By default it is about as good as the Wyner–Ziv frames at this quality.
        receiver: By default a `NeuralReceiver`.
        progress: Show a bar on standard error.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     source = Path(folder, "grey_32x32.yuv")
        ...     np.full((3, 32 * 32 * 3 // 2), 128, np.uint8).tofile(source)
        ...     encoded = encode_file(source, Path(folder, "grey.dvwz"))
        ...     encoded == decode_file(Path(folder, "grey.dvwz"), Path(folder, "grey.y4m"))
        True
    """
    check_layout(gop, code)
    band_planes(quality)  # Refuses an unknown quality.
    qp = USUAL_QPS[quality] if qp is None else qp
    check_integer("qp", qp, 1, 51)
    receiver = receiver or NeuralReceiver()
    path = _checked_target(source, target, ".dvwz")
    with open_frames(source) as video, whole_file(path) as file:
        check_size(video.size)
        sent = (
            (originals, send(with_key, quality, qp, gop=gop, code=code, colour=colour))
            for originals, with_key in _clips(video.pictures, gop)
        )
        first = next(sent)
        stream = replace(first[1], frames=(), fps=video.fps, receiver=record_of(receiver))
        decoder = GroupDecoder(stream, receiver)
        writer = Writer(file, stream, with_report=True)
        tally = _Tally()
        psnr_sum = 0.0
        with _bar(video.label, video.expected, progress) as bar:
            for originals, buffer in chain([first], sent):
                results = decoder.decode(list(buffer.frames[-len(originals) :]), bar.update)
                for result, distance in zip(results, distances(len(results)), strict=True):
                    writer.add(result.used, distance)
                decoded = tally.add(results, stream)
                psnr_sum += psnr(originals, decoded.luma).sum()
        mean_psnr = round(float(psnr_sum) / tally.frames, 2)
        writer.finish(Report(mean_psnr, tally.checksum))
        file_bytes = file.tell()
    if tally.failed:
        warnings.warn(failure_message(tally.failed, stream, receiver), DecodingWarning, stacklevel=2)
    return Summary(tally.frames, stream.size, stream.fps, file_bytes, mean_psnr)


def decode_file(
    source: FilePath, target: FilePath, *, receiver: Receiver | None = None, progress: bool = False
) -> Summary:
    """Decode a DVWZ file of any version into Y4M. This is `dvclib decode`, and `encode_file` has an example.

    Args:
        source: The DVWZ file.
        target: Ends in `.y4m`. It appears, or is replaced, only when all is done.
        receiver: Needed only if the file was made with a receiver, side information or networks of your own.
        progress: Show a bar on standard error.

    Raises:
        ValueError: The file is missing, damaged, cut, foreign or newer, or it needs a `receiver`, or its
            pictures are larger than 1080p.

    Warns:
        RuntimeWarning: A bitplane failed although no packet is missing, or the pictures are not the encoder's.
    """
    path = _checked_target(source, target, ".y4m")
    source = Path(source).expanduser()
    with errors_naming(source), source.open("rb") as coded:
        stored = open_stored(coded)
        stream = stored.stream
        check_size(stream.size)
        if not stored.count:
            raise ValueError("the stream holds no frames")
        if receiver is None:
            receiver, complaint = choose_receiver(stream, stored.frames)
            if complaint:
                raise ValueError(complaint)
        decoder = GroupDecoder(stream, receiver)
        tally = _Tally()
        with whole_file(path) as file, _bar(source.name, stored.count, progress) as bar:
            write_y4m_header(file, stream.size, stream.fps)
            for group in groups(stored.frames(), stream.gop):
                write_y4m_frames(file, tally.add(decoder.decode(group, bar.update), stream))
        file_bytes = coded.seek(0, os.SEEK_END)

    report = stored.report
    as_encoded = report is not None and report.checksum == tally.checksum
    if tally.failed:
        warnings.warn(failure_message(tally.failed, stream, receiver), DecodingWarning, stacklevel=2)
    elif report and not as_encoded:
        message = "every bitplane was decoded, but the pictures are not exactly those that the encoder saw"
        warnings.warn(message, DecodingWarning, stacklevel=2)
    return Summary(stored.count, stream.size, stream.fps, file_bytes, report.psnr if report and as_encoded else None)


class _Tally:
    """What is kept of the frames decoded so far."""

    def __init__(self) -> None:
        self.frames = 0
        self.checksum = 0
        self.failed: list[int] = []

    def add(self, results: list[Received], stream: WZStream) -> Clip:
        """Count a group, and give its pictures."""
        clip = as_clip(results, stream)
        self.failed += [number for number, result in enumerate(results, self.frames) if result.failed]
        self.frames += len(results)
        self.checksum = zlib.crc32(clip.luma.tobytes() + clip.chroma.tobytes(), self.checksum)
        return clip


def _clips(pictures: Iterable[tuple[Array, Array]], gop: int) -> Iterator[tuple[Array, Clip]]:
    """Each group's luma, and the clip that `send` needs for it, which begins with the key frame before."""
    earlier_key: list[tuple[Array, Array]] = []
    for group in groups(pictures, gop):
        luma, chroma = map(np.array, zip(*earlier_key, *group, strict=True))
        yield luma[len(earlier_key) :], Clip(luma, chroma)
        earlier_key = group[-1:]


def _checked_target(source: FilePath, target: FilePath, suffix: str) -> Path:
    """Each refusal guards a file that a slip of the hand would overwrite."""
    path = Path(target).expanduser()
    original = Path(source).expanduser()
    with errors_naming(path):
        if path.exists() and original.exists() and path.samefile(original):
            raise ValueError("this is the input, and is not overwritten")
        if path.suffix.lower() != suffix:
            raise ValueError(f"the output's name must end in {suffix}")
        if path.exists() and not path.is_file():
            raise ValueError("this is not a plain file")
        if not path.resolve().parent.is_dir():
            raise ValueError("its folder does not exist")
    return path


def _bar(name: str, frames: int, shown: bool) -> tqdm:
    """A log gets a line only now and then, and none from a short run."""
    pauses = {} if shown and sys.stderr.isatty() else {"delay": _LOG_PAUSE, "mininterval": _LOG_PAUSE}
    return tqdm(desc=name, total=frames or None, unit="frame", leave=False, disable=not shown, **pauses)
