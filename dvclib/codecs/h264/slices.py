"""H.264's slice header (clause 7.3.3), for streams whose frames each refer to the one before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import Pps, parse_header, refuse
from dvclib.codecs.stream import Stream
from dvclib.coding.bitstream import BitReader

P_SLICE, B_SLICE, I_SLICE = range(3)


@dataclass(frozen=True)
class SliceHeader:
    """A slice header.

    Attributes:
        first: The number of the first macroblock, in raster order.
        intra: Whether this is an I slice.
        idr: Whether it belongs to an IDR picture.
        pps: Its picture parameter set.
        frame_num: The frame's number, which wraps around.
        poc: The low bits of the picture order count, or zero for POC type 2.
        qp: The QP that the slice starts with.
        deblocked: Whether the deblocking filter is on.
        bits: The header's length, counted in `nal.payload`.
    """

    first: int
    intra: bool
    idr: bool
    pps: Pps
    frame_num: int
    poc: int
    qp: int
    deblocked: bool
    bits: int


@lru_cache(maxsize=1 << 14)
def parse_slice(header: bytes, packet: bytes) -> SliceHeader:
    """Read the slice header of a packet, given `Stream.header`. One that cannot be served raises `ValueError`."""
    sps, sets = parse_header(header)
    refuse(nal.nal_type(packet) not in (nal.SLICE, nal.IDR), "a packet that is not a whole slice")
    fields = nal.payload(packet[:256])
    idr = nal.nal_type(packet) == nal.IDR
    length = fields.left
    first = fields.ue()
    kind = fields.ue() % 5
    number = fields.ue()
    refuse(kind == B_SLICE, "B frames")
    refuse(kind > I_SLICE, "switching slices")
    refuse(not packet[0] >> 5, "frames that are not kept as references")
    refuse(number not in sets or first >= sps.rows * sps.columns, "a slice that does not fit its header")
    pps = sets[number]
    frame_num = fields.uint(sps.frame_num_bits)
    if idr:
        fields.ue()
    poc = fields.uint(sps.poc_bits)
    if sps.poc_bits and pps.bottom_field_poc:
        fields.se()
    if kind == P_SLICE:
        _check_prediction(fields, pps)
    _check_marking(fields, idr)
    if pps.cabac and kind == P_SLICE:
        fields.ue()
    qp = pps.qp + fields.se()
    deblocked = True
    if pps.deblocking_control and (deblocked := fields.ue() != 1):
        fields.se(), fields.se()
    return SliceHeader(first, kind == I_SLICE, idr, pps, frame_num, poc, qp, deblocked, length - fields.left)


def slice_type(packet: bytes) -> int:
    """`P_SLICE`, `B_SLICE`, `I_SLICE` or a switching type. Unlike the rest of the header, it needs no parameter set."""
    fields = nal.payload(packet[:16])
    fields.ue()  # the first macroblock
    return fields.ue() % 5


def h264_gops(stream: Stream) -> list[range]:
    """The frames from each intra picture up to the next. Frame 0 always starts a group, and a lost frame never does."""

    def intra(packets: Sequence[bytes | None]) -> bool:
        return any(packets) and all(parse_slice(stream.header, packet).intra for packet in packets if packet)

    starts = [number for number, packets in enumerate(stream.frames) if number == 0 or intra(packets)]
    return [range(*ends) for ends in pairwise([*starts, len(stream.frames)])]


def _check_prediction(fields: BitReader, pps: Pps) -> None:
    refuse((fields.ue() + 1 if fields.uint(1) else pps.references) > 1, "several reference frames")
    if fields.uint(1) and (operation := fields.ue()) != 3:
        # Some encoders name the previous frame, though it heads the list anyway.
        refuse((operation, fields.ue(), fields.ue()) != (0, 0, 3), "references other than the previous frame")
    if pps.weighted:
        fields.ue(), fields.ue()
        for planes in (1, 2):
            for _ in range(2 * planes * fields.uint(1)):
                fields.se()


def _check_marking(fields: BitReader, idr: bool) -> None:
    if idr:
        refuse(fields.uint(2) & 1, "long-term references")
    elif fields.uint(1):
        while operation := fields.ue():
            refuse(operation != 1, "long-term references or a reset of the references")
            fields.ue()
