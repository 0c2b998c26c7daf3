"""Reading version 1, which has the paper's layout only, and does not name its receiver.

After the magic and the version come the width and the height in 2 bytes each, the frame rate as a double, and the
number of frames. Then the H.264 header, and each frame's number of packets with the packets themselves, each behind its
length. Those numbers have 4 bytes each. All is big-endian.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from dvclib.wz.codec.receivers.records import UNRECORDED
from dvclib.wz.codec.storage.envelope import BODY_START, FileFields, Stored
from dvclib.wz.codec.stream import WZStream
from dvclib.wz.codec.syntax import Packets

_START = struct.Struct(">HHdI")  # width, height, frames a second, number of frames
_NUMBER_BITS = 32
_LOST = 2**_NUMBER_BITS - 1  # the length that marks a lost packet


def read(file: BinaryIO, end: int) -> Stored:
    def start() -> tuple[FileFields, WZStream, int]:
        fields = FileFields(file, BODY_START, end)
        width, height, fps, count = _START.unpack(fields.take(_START.size))
        header = _read_packet(fields) or b""
        if count * _NUMBER_BITS > fields.left:
            raise ValueError("the stream holds less than it announces")
        return fields, WZStream((), (width, height), fps, header, receiver=UNRECORDED), count

    def frames() -> Iterator[Packets]:
        fields, _, count = start()
        for _ in range(count):
            yield tuple(_read_packet(fields) for _ in range(fields.uint(_NUMBER_BITS)))

    _, stream, count = start()
    return Stored(stream, count, frames)


def _read_packet(fields: FileFields) -> bytes | None:
    length = fields.uint(_NUMBER_BITS)
    return None if length == _LOST else fields.take(length)
