"""H.264's slice header (clause 7.3.3), for streams whose frames each refer to the one before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import Pps, parse_header, refuse
from dvclib.codecs.stream import Stream
from dvclib.coding.bitstream import BitReader

# Values of slice_type, modulo 5. A value from 5 on adds that all the picture's slices have the same type.
P_SLICE, B_SLICE, I_SLICE = range(3)
DEBLOCKING_OFF = 1  # a value of disable_deblocking_filter_idc

# Values of modification_of_pic_nums_idc.
_EARLIER_PICTURE = 0
_END_OF_MODIFICATIONS = 3

# Values of memory_management_control_operation.
_END_OF_OPERATIONS = 0
_DROP_SHORT_TERM_REFERENCE = 1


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


def parse_slice(header: bytes, packet: bytes) -> SliceHeader:
    """Read the slice header of a packet, given `Stream.header`. One that cannot be served raises `ValueError`."""
    return _parse_start(header, packet[:256])  # A cache of whole packets would hold on to the whole video.


@lru_cache(maxsize=1 << 14)
def _parse_start(header: bytes, packet: bytes) -> SliceHeader:
    sps, pps_by_id = parse_header(header)
    refuse(nal.nal_type(packet) not in (nal.SLICE, nal.IDR), "a packet that is not a whole slice")
    fields = nal.payload(packet)
    idr = nal.nal_type(packet) == nal.IDR
    length = fields.left
    first_mb_in_slice = fields.ue()
    kind = fields.ue() % 5  # slice_type
    pic_parameter_set_id = fields.ue()
    refuse(kind == B_SLICE, "B frames")
    refuse(kind > I_SLICE, "switching slices")
    refuse(nal.nal_ref_idc(packet) == 0, "frames that are not kept as references")
    fits = pic_parameter_set_id in pps_by_id and first_mb_in_slice < sps.rows * sps.columns
    refuse(not fits, "a slice that does not fit its header")
    pps = pps_by_id[pic_parameter_set_id]

    frame_num = fields.uint(sps.frame_num_bits)
    if idr:
        fields.ue()  # idr_pic_id
    pic_order_cnt_lsb = fields.uint(sps.poc_bits)
    if sps.poc_bits and pps.bottom_field_poc:
        fields.se()  # delta_pic_order_cnt_bottom
    if kind == P_SLICE:
        _check_reference_count(fields, pps)
        _check_ref_pic_list_modification(fields)
        if pps.weighted:
            _skip_pred_weight_table(fields)
    _check_dec_ref_pic_marking(fields, idr)
    if pps.cabac and kind == P_SLICE:
        fields.ue()  # cabac_init_idc
    slice_qp_delta = fields.se()
    deblocked = _read_deblocking(fields) if pps.deblocking_control else True
    return SliceHeader(
        first=first_mb_in_slice,
        intra=kind == I_SLICE,
        idr=idr,
        pps=pps,
        frame_num=frame_num,
        poc=pic_order_cnt_lsb,
        qp=pps.qp + slice_qp_delta,
        deblocked=deblocked,
        bits=length - fields.left,
    )


def slice_type(packet: bytes) -> int:
    """`P_SLICE`, `B_SLICE`, `I_SLICE` or a switching type. Unlike the rest of the header, it needs no parameter set."""
    fields = nal.payload(packet[:16])
    fields.ue()  # first_mb_in_slice
    return fields.ue() % 5


def h264_gops(stream: Stream) -> list[range]:
    """The frames from each intra picture up to the next. Frame 0 always starts a group, and a lost frame never does.

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> h264_gops(encode_h264(load_sequence("carphone_qcif", frames=5), qp=30, gop=3))
    [range(0, 3), range(3, 5)]
    """

    def intra(packets: Sequence[bytes | None]) -> bool:
        return any(packets) and all(parse_slice(stream.header, packet).intra for packet in packets if packet)

    starts = [number for number, packets in enumerate(stream.frames) if number == 0 or intra(packets)]
    return [range(start, stop) for start, stop in pairwise([*starts, len(stream.frames)])]


def _check_reference_count(fields: BitReader, pps: Pps) -> None:
    num_ref_idx_active_override_flag = fields.uint(1)
    num_ref_idx_l0_active = fields.ue() + 1 if num_ref_idx_active_override_flag else pps.references
    refuse(num_ref_idx_l0_active > 1, "several reference frames")


def _check_ref_pic_list_modification(fields: BitReader) -> None:
    ref_pic_list_modification_flag_l0 = fields.uint(1)
    if not ref_pic_list_modification_flag_l0:
        return
    modification_of_pic_nums_idc = fields.ue()
    if modification_of_pic_nums_idc == _END_OF_MODIFICATIONS:
        return
    # Some encoders name the previous frame, though it heads the list anyway.
    abs_diff_pic_num = fields.ue() + 1
    is_last = fields.ue() == _END_OF_MODIFICATIONS
    names_previous = modification_of_pic_nums_idc == _EARLIER_PICTURE and abs_diff_pic_num == 1
    refuse(not (names_previous and is_last), "references other than the previous frame")


def _skip_pred_weight_table(fields: BitReader) -> None:
    fields.ue()  # luma_log2_weight_denom
    fields.ue()  # chroma_log2_weight_denom
    luma_weight_l0_flag = fields.uint(1)
    if luma_weight_l0_flag:
        fields.se()  # luma_weight_l0
        fields.se()  # luma_offset_l0
    chroma_weight_l0_flag = fields.uint(1)
    if chroma_weight_l0_flag:
        for _ in range(2):
            fields.se()  # chroma_weight_l0
            fields.se()  # chroma_offset_l0


def _check_dec_ref_pic_marking(fields: BitReader, idr: bool) -> None:
    if idr:
        fields.uint(1)  # no_output_of_prior_pics_flag
        long_term_reference_flag = fields.uint(1)
        refuse(long_term_reference_flag, "long-term references")
        return
    adaptive_ref_pic_marking_mode_flag = fields.uint(1)
    if adaptive_ref_pic_marking_mode_flag:
        operation = fields.ue()  # memory_management_control_operation
        while operation != _END_OF_OPERATIONS:
            refuse(operation != _DROP_SHORT_TERM_REFERENCE, "long-term references or a reset of the references")
            fields.ue()  # difference_of_pic_nums_minus1
            operation = fields.ue()


def _read_deblocking(fields: BitReader) -> bool:
    """Whether the deblocking filter is on."""
    disable_deblocking_filter_idc = fields.ue()
    if disable_deblocking_filter_idc == DEBLOCKING_OFF:
        return False
    fields.se()  # slice_alpha_c0_offset_div2
    fields.se()  # slice_beta_offset_div2
    return True
