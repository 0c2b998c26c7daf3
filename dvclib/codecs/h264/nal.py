"""H.264's network abstraction layer (NAL) units: start codes, and the escapes that keep start codes out of the data."""

import re
from collections.abc import Iterable

from dvclib.coding.bitstream import BitReader, BitWriter

# Values of `nal_unit_type`.
SLICE = 1
IDR = 5  # a slice of an intra picture at which decoding can start afresh
SPS = 7  # sequence parameter set
PPS = 8  # picture parameter set

_NEEDS_ESCAPE = re.compile(b"\0\0(?=[\0-\3])")


def nal_type(unit: bytes) -> int:
    """The `nal_unit_type`."""
    return unit[0] & 0b11111


def nal_ref_idc(unit: bytes) -> int:
    """Zero if no other picture refers to this unit's."""
    return unit[0] >> 5


def first_byte(nal_unit_type: int, ref_idc: int = 3) -> bytes:
    """A unit's header, which `nal_type` and `nal_ref_idc` read."""
    return bytes([(ref_idc << 5) | nal_unit_type])


def split(data: bytes) -> list[bytes]:
    """The NAL units of an Annex B byte stream, without their start codes."""
    units = [part.rstrip(b"\0") for part in data.split(b"\0\0\1")[1:]]
    return [unit for unit in units if unit]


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
    fields.uint(1, 1)  # rbsp_stop_one_bit
    return first_byte(kind, ref_idc) + escape(bytes(fields))
