"""H.264's sequence and picture parameter sets (clauses 7.3.2.1 and 7.3.2.2), as far as this package serves them.

Syntax elements have the standard's names. One that is not needed is read all the same, with its name in a comment.
"""

from dataclasses import dataclass
from functools import lru_cache

from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.codecs.h264 import nal
from dvclib.coding.bitstream import BitReader

# The values of profile_idc whose SPS states its chroma format and bit depths.
_HIGH_PROFILES = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244}
_PLAIN_PROFILES = {66, 77, 88}  # baseline, main and extended
_CHROMA_420 = 1  # a value of chroma_format_idc
_SCALING_LIST_SIZES = [16] * 6 + [64] * 2


@dataclass(frozen=True)
class Sps:
    """A sequence parameter set. Sizes are in macroblocks, and `core_bits` counts the bits before the cropping."""

    unit: bytes
    id: int
    frame_num_bits: int
    poc_bits: int  # of the picture order count (POC), or zero for POC type 2, whose slices carry none
    columns: int
    rows: int
    core_bits: int

    @property
    def size(self) -> tuple[int, int]:
        """The coded `(width, height)` in pixels, before any cropping."""
        return self.columns * MACROBLOCK, self.rows * MACROBLOCK

    @property
    def is_plain(self) -> bool:
        """Whether its profile rules out the 8x8 transform, scaling lists and the longest codewords for levels."""
        profile_idc = self.unit[1]
        return profile_idc in _PLAIN_PROFILES


@dataclass(frozen=True)
class Pps:
    """A picture parameter set."""

    unit: bytes
    id: int
    cabac: bool
    bottom_field_poc: bool
    references: int
    weighted: bool
    qp: int
    chroma_qp_offset: int
    deblocking_control: bool
    constrained_intra: bool


@lru_cache(maxsize=64)
def parse_header(header: bytes) -> tuple[Sps, dict[int, Pps]]:
    """The SPS of a `Stream.header`, and its PPSs by id."""
    units = dict.fromkeys(nal.split(header))
    all_sps = [parse_sps(unit) for unit in units if nal.nal_type(unit) == nal.SPS]
    all_pps = [parse_pps(unit) for unit in units if nal.nal_type(unit) == nal.PPS]
    if not all_sps or not all_pps:
        raise ValueError("the header lacks an H.264 SPS or PPS")
    by_id = {pps.id: pps for pps in all_pps}
    refuse(len(all_sps) > 1 or len(by_id) < len(all_pps), "parameter sets that change on the way")
    return all_sps[0], by_id


def parse_sps(unit: bytes) -> Sps:
    """Read an SPS. One that cannot be served raises `ValueError`."""
    fields = nal.payload(unit)
    length = fields.left
    profile_idc = fields.uint(8)
    fields.uint(16)  # the constraint_set flags and level_idc
    seq_parameter_set_id = fields.ue()
    if profile_idc in _HIGH_PROFILES:
        _check_sample_format(fields)
        _skip_scaling_matrix(fields)
    log2_max_frame_num = fields.ue() + 4
    pic_order_cnt_type = fields.ue()
    refuse(pic_order_cnt_type not in (0, 2), f"picture order counts of type {pic_order_cnt_type}")
    log2_max_pic_order_cnt_lsb = fields.ue() + 4 if pic_order_cnt_type == 0 else 0
    refuse(max(log2_max_frame_num, log2_max_pic_order_cnt_lsb) > 16, "a damaged SPS")
    fields.ue()  # max_num_ref_frames: how many are kept. Each slice says how many it uses.
    fields.uint(1)  # gaps_in_frame_num_value_allowed_flag
    pic_width_in_mbs = fields.ue() + 1
    pic_height_in_map_units = fields.ue() + 1
    frame_mbs_only_flag = fields.uint(1)
    refuse(not frame_mbs_only_flag, "interlace")
    fields.uint(1)  # direct_8x8_inference_flag
    return Sps(
        unit=unit,
        id=seq_parameter_set_id,
        frame_num_bits=log2_max_frame_num,
        poc_bits=log2_max_pic_order_cnt_lsb,
        columns=pic_width_in_mbs,
        rows=pic_height_in_map_units,
        core_bits=length - fields.left,
    )


def parse_pps(unit: bytes) -> Pps:
    """Read a PPS. One that cannot be served raises `ValueError`."""
    fields = nal.payload(unit)
    pic_parameter_set_id = fields.ue()
    fields.ue()  # seq_parameter_set_id
    entropy_coding_mode_flag = fields.uint(1)
    bottom_field_pic_order_in_frame_present_flag = fields.uint(1)
    num_slice_groups = fields.ue() + 1
    refuse(num_slice_groups > 1, "slice groups (FMO)")
    num_ref_idx_l0_default_active = fields.ue() + 1
    fields.ue()  # num_ref_idx_l1_default_active_minus1
    weighted_pred_flag = fields.uint(1)
    fields.uint(2)  # weighted_bipred_idc
    pic_init_qp = fields.se() + 26
    fields.se()  # pic_init_qs_minus26
    chroma_qp_index_offset = fields.se()
    deblocking_filter_control_present_flag = fields.uint(1)
    constrained_intra_pred_flag = fields.uint(1)
    redundant_pic_cnt_present_flag = fields.uint(1)
    refuse(redundant_pic_cnt_present_flag, "redundant slices")
    return Pps(
        unit=unit,
        id=pic_parameter_set_id,
        cabac=bool(entropy_coding_mode_flag),
        bottom_field_poc=bool(bottom_field_pic_order_in_frame_present_flag),
        references=num_ref_idx_l0_default_active,
        weighted=bool(weighted_pred_flag),
        qp=pic_init_qp,
        chroma_qp_offset=chroma_qp_index_offset,
        deblocking_control=bool(deblocking_filter_control_present_flag),
        constrained_intra=bool(constrained_intra_pred_flag),
    )


def _check_sample_format(fields: BitReader) -> None:
    chroma_format_idc = fields.ue()
    bit_depth_luma = fields.ue() + 8
    bit_depth_chroma = fields.ue() + 8
    served = chroma_format_idc == _CHROMA_420 and bit_depth_luma == bit_depth_chroma == 8
    refuse(not served, "samples that are not 8-bit 4:2:0")
    qpprime_y_zero_transform_bypass_flag = fields.uint(1)
    refuse(qpprime_y_zero_transform_bypass_flag, "lossless coding")


def _skip_scaling_matrix(fields: BitReader) -> None:
    seq_scaling_matrix_present_flag = fields.uint(1)
    if seq_scaling_matrix_present_flag:
        for size in _SCALING_LIST_SIZES:
            seq_scaling_list_present_flag = fields.uint(1)
            if seq_scaling_list_present_flag:
                _skip_scaling_list(fields, size)


def _skip_scaling_list(fields: BitReader, size: int) -> None:
    scale = 8
    for _ in range(size):
        delta_scale = fields.se()
        scale = (scale + delta_scale) % 256
        if scale == 0:  # the rest of the list is not sent
            return


def refuse(found: int, feature: str) -> None:
    """Raise `ValueError` if a feature that cannot be served was found."""
    if found:
        raise ValueError(f"the stream has {feature}")
