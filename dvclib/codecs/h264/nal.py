"""H.264's NAL units: start codes, and the escapes that keep start codes out of the data."""

import re
from collections.abc import Iterable

from dvclib.coding.bitstream import BitReader, BitWriter

SLICE = 1
IDR = 5
SPS = 7
PPS = 8
_NEEDS_ESCAPE = re.compile(b"\0\0(?=[\0-\3])")


def nal_type(unit: bytes) -> int:
    """The `nal_unit_type`."""
    return unit[0] & 31


def split(data: bytes) -> list[bytes]:
    """The NAL units of an Annex B byte stream, without their start codes."""
    return [unit for part in data.split(b"\0\0\1")[1:] if (unit := part.rstrip(b"\0"))]


def join(units: Iterable[bytes]) -> bytes:
    """The Annex B byte stream of these NAL units."""
    return b"".join(b"\0\0\0\1" + unit for unit in units)


def escape(data: bytes) -> bytes:
    """Insert the emulation prevention bytes."""
    return _NEEDS_ESCAPE.sub(b"\0\0\3", data)


def unescape(data: bytes) -> bytes:
    """Remove the emulation prevention bytes."""
    return data.replace(b"\0\0\3", b"\0\0")


def payload(unit: bytes) -> BitReader:
    """A reader of the fields after a unit's first byte."""
    return BitReader(unescape(unit[1:]))


def finish(kind: int, fields: BitWriter, ref_idc: int = 3) -> bytes:
    """The NAL unit that holds these fields. This appends the stop bit to them."""
    fields.uint(1, 1)
    return bytes([(ref_idc << 5) | kind]) + escape(bytes(fields))
