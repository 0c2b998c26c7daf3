"""From a video file to a DVWZ file and back, a group of pictures at a time."""

import os
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from tqdm import tqdm

from dvclib._files import errors_naming, whole_file
from dvclib._types import Array
from dvclib.codecs.h264.writer.residual import COARSEST_QP
from dvclib.coding.blocks import check_integer
from dvclib.video import Clip, psnr
from dvclib.video._frames import open_frames, write_y4m_frames, write_y4m_header
from dvclib.wz.codec.choice import DecodingWarning, Failures, choose_receiver
from dvclib.wz.codec.codes import CodeName
from dvclib.wz.codec.decoder import GroupDecoder, Received, as_clip
from dvclib.wz.codec.frame import Receiver
from dvclib.wz.codec.groups import distances, groups
from dvclib.wz.codec.pictures import check_size, padded
from dvclib.wz.codec.receivers.neural import NeuralReceiver
from dvclib.wz.codec.receivers.records import record_of
from dvclib.wz.codec.sender import send
from dvclib.wz.codec.storage.access import open_stored
from dvclib.wz.codec.storage.envelope import Report, Stored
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
        lost_packets: How many the file marks as lost.
        wrong_frames: In how many a CRC passed a wrong bitplane, which spoils a few blocks. `psnr` includes that. Only
            the encoder can tell.

    Examples:
        >>> print(Summary(frames=30, size=(176, 144), fps=15, file_bytes=50_000, psnr=35.2))
        30 frames of 176x144 at 15 fps, 50,000 bytes, 200.0 kb/s, luma PSNR 35.20 dB
    """

    frames: int
    size: tuple[int, int]
    fps: float
    file_bytes: int
    psnr: float | None
    lost_packets: int = 0
    wrong_frames: int = field(default=0, compare=False)

    @property
    def kbps(self) -> float:
        """The rate of the whole file in kb/s."""
        return 8 * self.file_bytes * self.fps / self.frames / 1000

    def __str__(self) -> str:
        width, height = self.size
        parts = [
            f"{_count(self.frames, 'frame')} of {width}x{height} at {self.fps:.4g} fps",
            f"{self.file_bytes:,} bytes",
            f"{self.kbps:.1f} kb/s",
            "PSNR unknown" if self.psnr is None else f"luma PSNR {self.psnr:.2f} dB",
        ]
        if self.lost_packets:
            parts.append(f"{_count(self.lost_packets, 'packet')} lost")
        if self.wrong_frames:
            parts.append(f"{_count(self.wrong_frames, 'frame')} with a wrong bitplane that passed its CRC")
        return ", ".join(parts)


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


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
    check_integer("qp", qp, 1, COARSEST_QP)
    receiver = receiver or NeuralReceiver()
    path = _checked_target(source, target, ".dvwz")
    encode = partial(send, quality=quality, qp=qp, gop=gop, code=code, colour=colour)
    with open_frames(source) as video, whole_file(path) as file, _bar(video.label, video.expected, progress) as bar:
        with errors_naming(os.fspath(source)):
            check_size(video.size)
        sent = _send_groups(video.pictures, gop, encode)
        first_frame, opening = next(sent)  # It brings the H.264 header, which the file starts with.
        stream = replace(opening, frames=(), fps=video.fps, receiver=record_of(receiver))
        decoder = GroupDecoder(stream, receiver)
        writer = Writer(file, stream, with_report=True)
        tally = _Tally(stream, receiver)
        for originals, buffer in chain([(first_frame, opening)], sent):
            results = decoder.decode(list(buffer.frames), bar.update)
            for result, distance in zip(results, distances(len(results)), strict=True):
                writer.add(result.used, distance)
            tally.add(results, originals)
        mean_psnr = round(tally.psnr_sum / tally.frames, 2)
        writer.finish(Report(mean_psnr, tally.checksum))
        file_bytes = file.tell()
    tally.failures.warn()
    return Summary(tally.frames, stream.size, stream.fps, file_bytes, mean_psnr, wrong_frames=tally.wrong_frames)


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
    with ExitStack() as opened:
        with errors_naming(source):  # A receiver's errors stay outside, since it may be the caller's own.
            coded = opened.enter_context(source.open("rb"))
            stored = open_stored(coded)
            stream = stored.stream
            check_size(stream.size)
            if not stored.count:
                raise ValueError("the stream holds no frames")
            receiver = receiver or _recorded_receiver(stored)
            decoder = GroupDecoder(stream, receiver)
        tally = _Tally(stream, receiver)
        with whole_file(path) as file, _bar(source.name, stored.count, progress) as bar:
            write_y4m_header(file, stream.size, stream.fps)
            for group in groups(stored.frames(), stream.gop):
                write_y4m_frames(file, tally.add(decoder.decode(group, bar.update)))
        file_bytes = coded.seek(0, os.SEEK_END)

    tally.failures.warn()
    report = stored.report
    mean_psnr = report.psnr if report and report.checksum == tally.checksum else None
    if report and mean_psnr is None and not tally.failures.frames:
        message = "every bitplane was decoded, but the pictures are not exactly those that the encoder saw"
        warnings.warn(message, DecodingWarning, stacklevel=2)
    return Summary(stored.count, stream.size, stream.fps, file_bytes, mean_psnr, tally.lost_packets)


class _Tally:
    """What is kept of the frames decoded so far."""

    def __init__(self, stream: WZStream, receiver: Receiver) -> None:
        self._stream = stream
        self.failures = Failures(stream, receiver)
        self.frames = 0
        self.checksum = 0
        self.lost_packets = 0
        self.psnr_sum = 0.0
        self.wrong_frames = 0

    def add(self, results: list[Received], originals: Clip | None = None) -> Clip:
        """Count a group, and give its pictures. The encoder also has their `originals`."""
        clip = as_clip(results, self._stream)
        for number, result in enumerate(results, self.frames):
            self.failures.add(number, result.intact, result.whole)
            self.lost_packets += result.used.count(None)
        self.frames += len(results)
        self.checksum = zlib.crc32(clip.luma.tobytes() + clip.chroma.tobytes(), self.checksum)
        if originals is not None:
            self.psnr_sum += float(psnr(originals.luma, clip.luma).sum())
            coded = padded(originals)
            self.wrong_frames += sum(map(Received.has_wrong_bin, results, coded.luma, coded.chroma))
        return clip


def _send_groups(
    pictures: Iterable[tuple[Array, Array]], gop: int, encode: Callable[[Clip], WZStream]
) -> Iterator[tuple[Clip, WZStream]]:
    """Each group's originals, and the sender's buffer for them."""
    earlier_key: list[tuple[Array, Array]] = []
    for group in groups(pictures, gop):
        luma, chroma = map(np.array, zip(*earlier_key, *group, strict=True))
        clip = Clip(luma, chroma)  # `send` takes a clip that starts with a key frame.
        buffer = encode(clip)
        own = slice(len(earlier_key), None)
        yield clip[own], replace(buffer, frames=buffer.frames[own])
        earlier_key = group[-1:]


def _recorded_receiver(stored: Stored) -> Receiver:
    receiver, complaint = choose_receiver(stored.stream, stored.frames)
    if complaint:
        raise ValueError(complaint)
    return receiver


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
