"""What every version of the file has: the magic and the version at its start, and a CRC-32 of it all at its end."""

import io
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from dvclib.coding.bitstream import BitReader
from dvclib.wz.codec.stream import WZStream
from dvclib.wz.codec.syntax import Packets

MAGIC = b"DVWZ"
VERSION = 2
BODY_START = len(MAGIC) + 1
CRC_BYTES = 4
_CHUNK = 1 << 16  # bytes
_LONGEST_NUMBER = 1100  # bits. The denominator of the smallest float has 1,075.


class Report(NamedTuple):
    """What the encoder saw of the decoded video."""

    psnr: float  # the mean of the frames' luma, in dB
    checksum: int  # the CRC-32 of all pictures


@dataclass(frozen=True)
class Stored:
    """An open file.

    Attributes:
        stream: How its frames are coded. It holds none of them.
        count: Their number.
        frames: Reads them one by one, from the first, each time that it is called.
        report: If the encoder left one.
    """

    stream: WZStream
    count: int
    frames: Callable[[], Iterator[Packets]]
    report: Report | None = None


def check_envelope(file: BinaryIO) -> tuple[int, int]:
    """The version, and where the body ends. A foreign, newer or damaged file raises `ValueError`."""
    end = file.seek(0, io.SEEK_END) - CRC_BYTES
    file.seek(0)
    start = file.read(BODY_START)
    if not start.startswith(MAGIC):
        raise ValueError("this is not a Wyner–Ziv stream of dvclib")
    if end < BODY_START:
        raise ValueError("the stream is damaged or cut short")
    version = start[-1]
    if not 1 <= version <= VERSION:
        raise ValueError(f"the stream has version {version}, and this dvclib reads versions 1 to {VERSION}")
    crc = zlib.crc32(start)
    for place in range(BODY_START, end, _CHUNK):
        crc = zlib.crc32(file.read(min(_CHUNK, end - place)), crc)
    if file.read(CRC_BYTES) != crc.to_bytes(CRC_BYTES):
        raise ValueError("the stream is damaged or cut short")
    return version, end


class FileFields(BitReader):
    """Reads the fields between two places of a file, and holds only the one at hand.

    A field that would pass the end is refused before anything is read, so no length in a file can exhaust the memory.
    """

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self.left = 8 * max(end - start, 0)
        self._file = file
        self._place = start
        self._held = 0
        self._held_bits = 0

    def uint(self, width: int) -> int:
        if not 0 <= width <= self.left:
            raise ValueError("the stream holds less than it announces")
        if width > self._held_bits:
            missing = (width - self._held_bits + 7) // 8
            self._file.seek(self._place)  # Several readers may share the file.
            self._held = (self._held << 8 * missing) | int.from_bytes(self._file.read(missing))
            self._held_bits += 8 * missing
            self._place += missing
        self.left -= width
        self._held_bits -= width
        field = self._held >> self._held_bits
        self._held ^= field << self._held_bits
        return field

    def ue(self) -> int:
        for zeros in range(_LONGEST_NUMBER):
            if self.uint(1):
                return (1 << zeros) + self.uint(zeros) - 1
        raise ValueError("the stream holds an impossible number")

    def take(self, length: int) -> bytes:
        return self.uint(8 * length).to_bytes(length)
