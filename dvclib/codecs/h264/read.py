"""A finished H.264 file as packets."""

import os
import shlex
import subprocess
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from math import ceil
from numbers import Integral
from pathlib import Path
from typing import Any

import av
from av.bitstream import BitStreamFilterContext

from dvclib._files import errors_naming
from dvclib.codecs import _ffmpeg
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import parse_header, refuse
from dvclib.codecs.h264.slices import B_SLICE, I_SLICE, parse_slice, slice_type
from dvclib.codecs.stream import Stream
from dvclib.coding.bitstream import BitReader
from dvclib.coding.packet.symbols import LONGEST
from dvclib.video._demux import open_stream, read_timing

LARGEST = (704, 576)  # width and height
MOST_SLICES = 255  # Reed–Solomon has 256 packets in a block.


def read_h264(path: str | os.PathLike[str], frames: int | None = None) -> Stream:
    """Read the H.264 stream of a `.264`, `.mp4` or other file, without coding it again.

    Each frame must refer only to the one before it. Any slicing, CABAC, the 8x8 transform and weighted prediction are
    served. The stream has the frames and the frame rate that `read_video` finds. Its pictures are the coded ones,
    before any crop, turn or flip. `H264Decoder` states the limit for partitions below 8x8.

    Args:
        path: The file.
        frames: Stop after this many frames. Only those read have to be fit.

    Raises:
        ValueError: The file is missing or not a video; or it has another codec, B frames, several references,
            interlace, samples other than 8-bit 4:2:0, more pixels than 704x576, a cut between intra pictures, damage
            or a rarer obstacle. Then the message gives the reason and an FFmpeg command that converts the file.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> sent = encode_h264(load_sequence("carphone_qcif", frames=3), qp=30)
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "carphone.264")
        ...     _ = path.write_bytes(sent.header + b"".join(map(nal.join, sent.frames)))
        ...     stream = read_h264(path)
        >>> stream.frames == sent.frames
        True
    """
    return _read(path, frames, _check_whole)


def read_for_packet_codes(path: str | os.PathLike[str], frames: int | None = None) -> Stream:
    """`read_h264`, which also refuses slices that are too long or too many for the packet codes."""

    def check(stream: Stream) -> None:
        longest = max(len(packet or b"") for frame in stream.frames for packet in frame)
        refuse(longest > LONGEST, f"a slice of {longest} bytes, and a packet holds at most {LONGEST}")
        refuse(stream.shape[1] > MOST_SLICES, f"{stream.shape[1]} slices in a frame, more than {MOST_SLICES}")
        _check_whole(stream)

    return _read(path, frames, check)


def _read(path: str | os.PathLike[str], frames: int | None, check: Callable[[Stream], None]) -> Stream:
    if frames is not None and not (isinstance(frames, Integral) and frames > 0):
        raise ValueError(f"frames must be a positive whole number, not {frames!r}")
    path = Path(path).expanduser().absolute()  # In the command, an absolute path is never taken for an option.
    with errors_naming(path):
        if not path.is_file():
            raise ValueError("not a file" if path.exists() else "no such file")
        with open_stream(path) as (container, video):
            timing = read_timing(path)
            codec = video.codec_context
            try:
                refuse(codec.name != "h264", f"the codec {codec.name}, not H.264")
                _check_size(codec.width, codec.height)
                stream = assemble(_units(container, video), timing.fps, frames)
                _check_size(*stream.size)
                check(stream)
            except (av.FFmpegError, ValueError) as error:
                command = _conversion(path, video, timing.fps)
                raise ValueError(f"{_reason(error, timing.hidden_frames)}. Convert it with:\n{command}") from None
    return stream


def assemble(units: Iterable[bytes], fps: float, frames: int | None = None) -> Stream:
    """Sort NAL units into a header and the slices of the first `frames` frames. Other units are dropped."""
    parameter_sets: dict[bytes, None] = {}  # each once, in order
    pictures: list[list[bytes]] = []
    pending: list[bytes] = []  # parameter sets count only once a slice that is kept follows them
    for unit in units:
        if nal.nal_type(unit) in (nal.SPS, nal.PPS):
            pending.append(unit)
        elif nal.SLICE <= nal.nal_type(unit) <= nal.IDR:
            if not pictures or _starts_picture(unit):
                if len(pictures) == frames:
                    break
                pictures.append([])
            pictures[-1].append(unit)
            parameter_sets |= dict.fromkeys(pending)
            pending.clear()
    refuse(not pictures, "no frames")
    _check_order(pictures)
    header = nal.join(parameter_sets)
    sps, _ = parse_header(header)
    for packets in pictures:
        for packet in packets:
            parse_slice(header, packet)  # raises if the slice cannot be served
    return Stream(tuple(map(tuple, pictures)), sps.size, fps, header)


def _starts_picture(unit: bytes) -> bool:
    first_mb_in_slice = nal.payload(unit[:8]).ue()
    return first_mb_in_slice == 0


def _check_order(pictures: list[list[bytes]]) -> None:
    """These show without the parameter sets, which a stream that was cut out of another often lacks too."""
    has_b_frames = any(slice_type(packet) == B_SLICE for packets in pictures for packet in packets)
    starts_intra = all(slice_type(packet) == I_SLICE for packet in pictures[0])
    refuse(has_b_frames and nal.nal_type(pictures[0][0]) != nal.IDR, "B frames, and no IDR picture at its start")
    refuse(has_b_frames, "B frames")
    refuse(not starts_intra, "no intra picture at its start")


def _units(container: Any, video: Any) -> Iterator[bytes]:
    """The NAL units of the frames that are shown, and all parameter sets."""
    annex_b = BitStreamFilterContext("h264_mp4toannexb", video)
    start = None  # the time stamp of the first frame shown
    follows_cut = False
    packets = (packet for packet in container.demux(video) if packet.size)
    for number, packet in enumerate(packets):
        hidden = packet.is_discard  # by an edit list
        refuse(follows_cut and not hidden and not packet.is_keyframe, "a cut between intra pictures")
        units = []
        for converted in annex_b.filter(packet):
            units += nal.split(bytes(converted))
        if number == 0 and not any(nal.nal_type(unit) == nal.SPS for unit in units):
            yield from _parameter_sets(video.codec_context.extradata or b"")
        yield from (unit for unit in units if not hidden or nal.nal_type(unit) in (nal.SPS, nal.PPS))
        if start is None and not hidden:
            start = packet.pts
        follows_cut = hidden and start is not None and packet.pts > start


def _parameter_sets(extradata: bytes) -> Iterator[bytes]:
    """The container's SPS and PPS. FFmpeg puts them only before an IDR picture, and a stream may start at another."""
    if not extradata.startswith(b"\1"):
        yield from nal.split(extradata)
        return
    record = BitReader(extradata[5:])  # an AVCDecoderConfigurationRecord, after its version, profile and level
    sps_count = record.uint(8) & 0b11111
    yield from _units_with_lengths(record, sps_count)
    pps_count = record.uint(8)
    yield from _units_with_lengths(record, pps_count)


def _units_with_lengths(record: BitReader, count: int) -> Iterator[bytes]:
    for _ in range(count):
        length = record.uint(16)
        unit = record.uint(8 * length).to_bytes(length).rstrip(b"\0")
        if unit:
            yield unit


def _check_size(width: int, height: int) -> None:
    refuse(width * height > LARGEST[0] * LARGEST[1], f"{width}x{height} pixels, more than {LARGEST[0]}x{LARGEST[1]}")


def _check_whole(stream: Stream) -> None:
    """The decoder takes whatever is not marked as lost for complete, so the file itself must have no gaps."""
    _check_numbering(stream)
    _check_decoding(stream)


def _check_numbering(stream: Stream) -> None:
    first_slices = []
    for number, packets in enumerate(stream.frames):
        headers = [parse_slice(stream.header, packet or b"") for packet in packets]
        in_order = all(a.first < b.first and a.frame_num == b.frame_num for a, b in pairwise(headers))
        refuse(not in_order or headers[0].first > 0, f"slices missing or out of order near frame {number}")
        first_slices.append(headers[0])
    sps, _ = parse_header(stream.header)
    max_frame_num = 1 << sps.frame_num_bits
    for number, (before, now) in enumerate(pairwise(first_slices), 1):
        step = (now.frame_num - before.frame_num) % max_frame_num
        refuse(step != 1 and not now.idr, f"frames missing before frame {number}")


def _check_decoding(stream: Stream) -> None:
    context = _ffmpeg.decoder("h264", err_detect="explode", log_level_offset="100")
    for number, packets in enumerate(stream.frames):
        decoded = context.decode(av.Packet(stream.header + nal.join(filter(None, packets))))
        if number == len(stream.frames) - 1:
            decoded += context.decode(None)  # those that the decoder still holds
        refuse(any(frame.is_corrupt for frame in decoded), f"damage near frame {number}")


def _reason(error: Exception, hidden_frames: int) -> str:
    reason = f"the stream is damaged (FFmpeg: {error.strerror})" if isinstance(error, av.FFmpegError) else str(error)
    return f"{reason} (an edit list hides {hidden_frames} of its frames)" if hidden_frames else reason


def _conversion(path: Path, video: Any, fps: float) -> str:
    """A command that keeps the mean frame rate, and the size where it can. It makes each row of macroblocks a slice."""
    width = video.codec_context.width or LARGEST[0]
    height = video.codec_context.height or LARGEST[1]
    scale = min(1, LARGEST[0] / width, LARGEST[1] / height)
    width = _even(width * scale)
    height = _even(height * scale)
    columns = ceil(width / _ffmpeg.MACROBLOCK)
    parameters = f"ref=1:constrained-intra=1:keyint=15:scenecut=0:slice-max-mbs={columns}"
    command = ["ffmpeg", "-noautorotate", "-i", str(path), "-map", f"0:{video.index}", "-pix_fmt", "yuv420p"]
    command += ["-s", f"{width}x{height}", "-r", f"{fps:.6g}"]
    command += ["-c:v", "libx264", "-profile:v", "baseline", "-x264-params", parameters]
    command.append(str(path.with_name(f"{path.stem}_baseline.mp4")))
    return subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)


def _even(side: float) -> int:
    """4:2:0 needs even sides."""
    return max(round(side) // 2 * 2, 2)
