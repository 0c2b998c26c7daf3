"""The length that a container states for itself. FFmpeg takes a file that is cut short for one that has ended."""

import struct
from typing import BinaryIO

_HEAD_BYTES = 256

_MATROSKA_MAGIC = b"\x1a\x45\xdf\xa3"
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"  # the id of the element that holds all the rest
_RIFF_HEADER_BYTES = 8  # "RIFF" and the length of the rest
_RIFF_UNKNOWN_LENGTH = b"\xff\xff\xff\xff"

# MP4 and QuickTime files are a row of boxes. Each starts with its length and its kind. A length of 1 means that the
# true one follows in 64 bits.
_BOX_HEADER = struct.Struct(">I4sQ")
_SHORT_BOX_HEADER_BYTES = 8
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
_VIDEO_BOXES = (b"moov", b"moof", b"mdat")
_FURTHEST_SEEK = 1 << 40  # A damaged length may be more than the system can seek to.


def stated_length(file: BinaryIO) -> int:
    """The fewest bytes that a whole MP4, QuickTime, Matroska, WebM or AVI file has, or 0 if it does not say."""
    head = file.read(_HEAD_BYTES).ljust(_HEAD_BYTES, b"\0")
    if head[4:8] in _FIRST_BOXES:
        return _end_of_boxes(file)
    if head.startswith(_MATROSKA_MAGIC):
        return _end_of_segment(head)
    if head.startswith(b"RIFF") and head[4:8] != _RIFF_UNKNOWN_LENGTH:
        return _RIFF_HEADER_BYTES + int.from_bytes(head[4:8], "little")
    return 0


def _end_of_segment(head: bytes) -> int:
    segment = head.find(_MATROSKA_SEGMENT, 0, 200)  # early enough for its length to lie in the head too
    if segment < 0:
        return 0
    start = segment + len(_MATROSKA_SEGMENT)
    # The length takes one byte more than it has leading zeros, and each of its bytes adds 7 bits to its value.
    leading_zeros = 8 - head[start].bit_length()
    width = leading_zeros + 1
    all_ones = (1 << (7 * width)) - 1
    length = int.from_bytes(head[start : start + width]) & all_ones
    written_as_stream = length == all_ones
    return 0 if written_as_stream else start + width + length


def _end_of_boxes(file: BinaryIO) -> int:
    position = 0
    end = 0
    while True:
        file.seek(min(position, _FURTHEST_SEEK))
        header = file.read(_BOX_HEADER.size)
        if len(header) < _SHORT_BOX_HEADER_BYTES:
            return end
        length, kind, long_length = _BOX_HEADER.unpack(header.ljust(_BOX_HEADER.size, b"\0"))
        if length == 1:
            length = long_length
        if length < _SHORT_BOX_HEADER_BYTES:
            return end
        position += length
        # Phones append data of their own, which need not parse as a box.
        if kind in _VIDEO_BOXES:
            end = position
