"""Version 2, which is written and read a frame at a time.

The body is one string of bits, in which a number has an Exp-Golomb code, and bytes follow their number.

- The header: the width, the height, the frame rate's numerator and denominator, the places of the GOP, the code and the
  receiver in their lists, whether there is colour, and whether a report follows. Then the receiver's settings as JSON,
  and the H.264 header, deflated.
- Each frame, in the order of display: the lengths of its packets, in the code of `lengths`, and then the packets.
- After zeros up to a whole byte, what is known only at the end: the report, if any, and the number of frames.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import BinaryIO, TypeVar

from dvclib.coding.bitstream import BitWriter
from dvclib.video._source import checked_size, frame_rate
from dvclib.wz.codec.codes import CODES
from dvclib.wz.codec.groups import GOPS, frame_distances
from dvclib.wz.codec.storage.envelope import BODY_START, CRC_BYTES, MAGIC, FileFields, Report, Stored
from dvclib.wz.codec.stream import ReceiverRecord, WZStream, length_code
from dvclib.wz.codec.syntax import Packets

_VERSION = 2
_RECEIVERS = (None, "base", "progressive", "neural", "own", "unrecorded")
_REPORT = struct.Struct(">HI")  # the PSNR in hundredths of a dB, and the checksum
_COUNT_BYTES = 4
# The H.264 header is deflated with two usual ones as the dictionary, since its 33 bytes would be 1 % of a short file.
_USUAL_HEADERS = bytes.fromhex(
    "00000001674d400ddc16096840000003004000000f03c50ae00000000168ee021e80"  # CIF at 30 frames a second
    "00000001674d400adc2c4e84000003000400000300783c489e0000000168ee021e80"  # QCIF at 15
)
_LONGEST_HEADER = 1 << 16  # bytes

Choice = TypeVar("Choice")


class Writer:
    """Call `add` for each frame, and then `finish`.

    Args:
        file: Open for writing.
        stream: Says how the frames are coded. Its own `frames` are not written.
        with_report: Whether `finish` will get one.
    """

    def __init__(self, file: BinaryIO, stream: WZStream, with_report: bool = False) -> None:
        self._file = file
        self._lengths = length_code(stream)
        self._fields = BitWriter()
        self._crc = 0
        self._count = 0
        self._write(MAGIC + bytes([_VERSION]))
        _write_header(self._fields, stream, with_report)

    def add(self, packets: Packets, distance: int) -> None:
        """Append a frame, which is at this distance from those that it is guessed from."""
        self._lengths.write(self._fields, packets, distance)
        _write_bytes(self._fields, b"".join(filter(None, packets)))
        self._write(self._fields.take_bytes())
        self._count += 1

    def finish(self, report: Report | None = None) -> None:
        self._write(bytes(self._fields))
        if report:
            self._write(_REPORT.pack(round(100 * report.psnr), report.checksum))
        self._write(self._count.to_bytes(_COUNT_BYTES))
        self._file.write(self._crc.to_bytes(CRC_BYTES))

    def _write(self, data: bytes) -> None:
        self._crc = zlib.crc32(data, self._crc)
        self._file.write(data)


def read(file: BinaryIO, end: int) -> Stored:
    fields = FileFields(file, BODY_START, end - _COUNT_BYTES)
    stream, with_report = _read_header(fields)
    trailer_bytes = with_report * _REPORT.size + _COUNT_BYTES
    frame_bits = fields.left - 8 * with_report * _REPORT.size
    if frame_bits < 0:
        raise ValueError("the stream holds less than it announces")
    trailer = FileFields(file, end - trailer_bytes, end)
    report = None
    if with_report:
        hundredths, checksum = _REPORT.unpack(trailer.take(_REPORT.size))
        report = Report(hundredths / 100, checksum)
    count = trailer.uint(8 * _COUNT_BYTES)
    if count > frame_bits:
        raise ValueError("the stream holds less than it announces")

    def frames() -> Iterator[Packets]:
        fields = FileFields(file, BODY_START, end - trailer_bytes)
        _read_header(fields)
        code = length_code(stream)
        for distance in frame_distances(count, stream.gop):
            lengths = code.read(fields, distance)
            yield tuple(None if length is None else fields.take(length) for length in lengths)
        if fields.left >= 8:
            raise ValueError("the stream holds more than it announces")

    return Stored(stream, count, frames, report)


def _write_header(fields: BitWriter, stream: WZStream, with_report: bool) -> None:
    rate = frame_rate(stream.fps)
    if float(rate) != stream.fps:
        rate = Fraction(float(stream.fps))
    name, settings = stream.receiver or (None, "")
    for number in *stream.size, rate.numerator, rate.denominator:
        fields.ue(number)
    fields.ue(GOPS.index(stream.gop))
    fields.ue(list(CODES).index(stream.code))
    fields.ue(_RECEIVERS.index(name))
    fields.uint(stream.colour, 1)
    fields.uint(with_report, 1)
    for data in settings.encode(), _deflate(stream.header):
        fields.ue(len(data))
        _write_bytes(fields, data)


def _read_header(fields: FileFields) -> tuple[WZStream, bool]:
    size = checked_size((fields.ue(), fields.ue()))
    frames = fields.ue()
    seconds = fields.ue()
    gop = _read_choice(fields, GOPS, "a GOP")
    code = _read_choice(fields, list(CODES), "a code")
    name = _read_choice(fields, _RECEIVERS, "a receiver")
    colour = bool(fields.uint(1))
    with_report = bool(fields.uint(1))
    settings = fields.take(fields.ue()).decode("ascii", "replace")
    header = _inflate(fields.take(fields.ue()))
    try:
        fps = frames / seconds
    except (ZeroDivisionError, OverflowError):
        raise ValueError("the stream has an impossible frame rate") from None
    receiver = ReceiverRecord(name, settings) if name else None
    return WZStream((), size, fps, header, gop=gop, code=code, colour=colour, receiver=receiver), with_report


def _read_choice(fields: FileFields, choices: Sequence[Choice], what: str) -> Choice:
    place = fields.ue()
    if place >= len(choices):
        raise ValueError(f"the stream names {what} that only a newer dvclib knows")
    return choices[place]


def _write_bytes(fields: BitWriter, data: bytes) -> None:
    fields.uint(int.from_bytes(data), 8 * len(data))


def _deflate(header: bytes) -> bytes:
    if len(header) > _LONGEST_HEADER:
        raise ValueError(f"a stream's header has at most {_LONGEST_HEADER:,} bytes, not {len(header):,}")
    deflater = zlib.compressobj(zlib.Z_BEST_COMPRESSION, wbits=-zlib.MAX_WBITS, zdict=_USUAL_HEADERS)
    return deflater.compress(header) + deflater.flush()


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS, zdict=_USUAL_HEADERS)
    with suppress(zlib.error):
        header = inflater.decompress(data, _LONGEST_HEADER + 1)
        if inflater.eof:
            return header
    raise ValueError("the stream's H.264 header is damaged")
