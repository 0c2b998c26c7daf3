"""The length that a container states for itself. FFmpeg takes a file that is cut short for one that has ended."""

import struct
from typing import BinaryIO

_MATROSKA = b"\x1a\x45\xdf\xa3"
_SEGMENT = b"\x18\x53\x80\x67"
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")


def stated_length(file: BinaryIO) -> int:
    """The fewest bytes that a whole MP4, QuickTime, Matroska, WebM or AVI file has, or 0 if it does not say."""
    head = file.read(256).ljust(256, b"\0")
    if head[4:8] in _FIRST_BOXES:
        return _end_of_boxes(file)
    if head.startswith(_MATROSKA) and (start := head.find(_SEGMENT, 0, 200) + 4) >= 4:
        # The count of leading zeros gives the number's width, and all ones mean "written as a stream".
        width = 9 - head[start].bit_length()
        unknown = (1 << (7 * width)) - 1
        length = int.from_bytes(head[start : start + width]) & unknown
        return 0 if length == unknown else start + width + length
    if head.startswith(b"RIFF") and head[4:8] != b"\xff" * 4:
        return 8 + int.from_bytes(head[4:8], "little")
    return 0


def _end_of_boxes(file: BinaryIO) -> int:
    position = end = file.seek(0)
    while len(header := file.read(16)) >= 8:
        length, kind, long_length = struct.unpack(">I4sQ", header.ljust(16, b"\0"))
        length = long_length if length == 1 else length
        if length < 8:
            break
        position += length
        # Phones append data of their own, which need not parse as a box.
        if kind in (b"moov", b"moof", b"mdat"):
            end = position
        file.seek(min(position, 1 << 40))
    return end
