"""A packet as macroblocks, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import parse_header, refuse
from dvclib.codecs.h264.rewriter.macroblocks import get_slice_data, put_slice_data
from dvclib.codecs.h264.slices import SliceHeader, parse_slice
from dvclib.codecs.h264.writer.residual import COARSEST_QP
from dvclib.codecs.h264.writer.syntax import MACROBLOCK_RECORD


@dataclass(frozen=True)
class ParsedSlice:
    """A slice down to its levels.

    Attributes:
        first_byte: The header of its NAL unit.
        header: Its slice header.
        header_bits: The same as it was written, one bit an entry.
        columns: The picture's width in macroblocks.
        records: An empty record, and then one for each macroblock.
    """

    first_byte: bytes
    header: SliceHeader
    header_bits: Array
    columns: int
    records: Array

    @property
    def macroblocks(self) -> int:
        return len(self.records) - 1

    @property
    def layout(self) -> tuple[int, int, int]:
        """What the kernels need besides the records: the first macroblock, the columns, and the slice's QP."""
        return self.header.first, self.columns, self.header.qp

    def __bytes__(self) -> bytes:
        """The packet."""
        length = put_slice_data(self.header_bits[:0], self.header.bits, self.records, self.layout)
        bits = np.empty(length + 1, np.uint8)
        bits[: self.header.bits] = self.header_bits
        put_slice_data(bits, self.header.bits, self.records, self.layout)
        bits[-1] = 1  # rbsp_stop_one_bit
        return self.first_byte + nal.escape(np.packbits(bits).tobytes())


def obstacle_to_parsing(header: bytes) -> str | None:
    """What a stream has beyond the macroblocks of the baseline profile, if anything, given `Stream.header`."""
    sps, pps_by_id = parse_header(header)
    if any(pps.cabac for pps in pps_by_id.values()):
        return "CABAC"
    return None if sps.is_plain else "a high profile"


def parse_frame(header: bytes, packets: Sequence[bytes]) -> list[ParsedSlice]:
    """Read all the slices of a frame. Since each must end where the next one starts, every cut shows."""
    sps, _ = parse_header(header)
    slices = [parse(header, packet) for packet in packets]
    starts = [each.header.first for each in slices]
    ends = [each.header.first + each.macroblocks for each in slices]
    if [0, *ends] != [*starts, sps.rows * sps.columns]:
        raise ValueError("a slice is cut, damaged or missing: together they do not cover the picture")
    return slices


def parse(header: bytes, packet: bytes) -> ParsedSlice:
    """Read a slice, given `Stream.header`. One that breaks the syntax raises `ValueError`.

    CAVLC has no checksum. Damage that leaves a valid slice cannot show, such as a flipped sign, or a cut that happens
    to end the slice after a whole macroblock.
    """
    obstacle = obstacle_to_parsing(header)
    refuse(bool(obstacle), f"{obstacle}, and only CAVLC in the baseline or main profile can be parsed")
    if len(packet) < 2 or not packet[-1]:
        raise ValueError("the slice is cut: it has no stop bit")
    sps, _ = parse_header(header)
    slice_header = parse_slice(header, packet)
    bits = np.unpackbits(np.frombuffer(nal.unescape(packet[1:]), np.uint8))
    stop_bit = bits.tobytes().rfind(1)
    if stop_bit <= slice_header.bits:
        raise ValueError("the slice is cut: it has no macroblocks")
    if not 0 <= slice_header.qp <= COARSEST_QP:
        raise ValueError(f"the slice is damaged: its QP is {slice_header.qp}")

    layout = (slice_header.first, sps.columns, slice_header.qp)
    # Most slices are a row, and to clear a whole picture's records would take longer than to read one.
    rest_of_picture = sps.rows * sps.columns - slice_header.first
    for room in min(sps.columns, rest_of_picture), rest_of_picture:
        records = np.zeros(1 + room, MACROBLOCK_RECORD)
        records["in_i_slice"] = slice_header.intra
        records["unconstrained"] = not slice_header.pps.constrained_intra
        count = get_slice_data(bits[:stop_bit], slice_header.bits, records, layout)
        if count > 0:
            return ParsedSlice(packet[:1], slice_header, bits[: slice_header.bits], sps.columns, records[: 1 + count])
    raise ValueError("the slice is damaged: it goes on beyond the picture")
