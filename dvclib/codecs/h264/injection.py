"""FFmpeg's H.264 decoder, made to predict from a picture of our choice.

If FFmpeg has just decoded the frame before, the picture is written over that one. Otherwise it goes in as an ordinary
frame of I_PCM macroblocks, which hold their samples as they are, numbered as the frame before the one to decode.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import av
import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import Sps, parse_header
from dvclib.codecs.h264.slices import DEBLOCKING_OFF, I_SLICE, SliceHeader, parse_slice
from dvclib.codecs.stream import Picture
from dvclib.coding.bitstream import BitWriter

_I_PCM = 25  # its mb_type in an I slice
_MB_TYPE_BYTES = 2  # the code of that type, filled up with zeros to whole bytes
_PCM_BYTES = _MB_TYPE_BYTES + MACROBLOCK**2 + 2 * BLOCK**2
_TRAILING_BITS = b"\x80"  # rbsp_trailing_bits


class _Held(NamedTuple):
    """The picture that FFmpeg decoded last, and will predict from."""

    header: SliceHeader
    frame: Any


class InjectingDecoder:
    """Decodes the slices that it is given. What it returns for the other macroblocks is arbitrary."""

    def __init__(self, header: bytes) -> None:
        self._header = header
        self._sps, pps_by_id = parse_header(header)
        self._pps_id = min(set(range(len(pps_by_id) + 1)) - set(pps_by_id))  # the first that the stream leaves free
        self._context = _ffmpeg.decoder("h264", ec="0", log_level_offset="100")  # no concealment, and no messages
        own_pps = [pps.unit for pps in pps_by_id.values()]
        self._unsent = [_plain_sps(self._sps), *own_pps, _pcm_pps(self._sps, self._pps_id)]
        self._held: _Held | None = None

    def decode(self, packets: Sequence[bytes], slices: Sequence[SliceHeader], reference: Picture) -> Picture:
        """The samples, intra flags and vectors, from the packets and their slice headers."""
        if len({(slice_header.idr, slice_header.frame_num, slice_header.poc) for slice_header in slices}) > 1:
            raise ValueError("the packets belong to different frames")
        held = self._held
        self._held = None
        if held and self._follows(held.header, slices[0]):
            _ffmpeg.overwrite(held.frame, reference.luma, reference.chroma)
        else:
            self._context.flush_buffers()
            if not all(slice_header.intra for slice_header in slices):
                self._send([self._as_pcm(reference, slices[0])])
        frame = self._send(packets)
        self._held = _Held(slices[0], frame)
        return Picture(*_ffmpeg.planes(frame), *_ffmpeg.motion(frame, BLOCK))

    def _follows(self, last: SliceHeader, now: SliceHeader) -> bool:
        """Whether FFmpeg will take the frame of `last` as the reference for that of `now`."""
        max_poc = 1 << self._sps.poc_bits
        max_frame_num = 1 << self._sps.frame_num_bits
        # FFmpeg drops a frame whose order count goes backwards.
        later = self._sps.poc_bits == 0 or 0 < (now.poc - last.poc) % max_poc < max_poc // 2
        return not now.idr and later and (now.frame_num - last.frame_num) % max_frame_num == 1

    def _send(self, units: Sequence[bytes]) -> Any:
        try:
            frames = self._context.decode(av.Packet(nal.join([*self._unsent, *units])))
        except av.FFmpegError:
            frames = []
        if len(frames) != 1:
            raise ValueError("the packets are not the slices of one H.264 frame")
        self._unsent = []
        return frames[0]

    def _as_pcm(self, picture: Picture, following: SliceHeader) -> bytes:
        """The picture as one slice of I_PCM macroblocks, numbered as the frame before `following`."""
        sps = self._sps
        frame_num = (following.frame_num - 1) % (1 << sps.frame_num_bits)
        pic_order_cnt_lsb = (following.poc - 1) % (1 << sps.poc_bits)
        fields = BitWriter()
        fields.ue(0)  # first_mb_in_slice
        fields.ue(I_SLICE)  # slice_type
        fields.ue(self._pps_id)  # pic_parameter_set_id
        fields.uint(frame_num, sps.frame_num_bits)
        fields.uint(pic_order_cnt_lsb, sps.poc_bits)
        fields.uint(0, 1)  # adaptive_ref_pic_marking_mode_flag: references slide out as usual
        fields.se(0)  # slice_qp_delta
        fields.ue(DEBLOCKING_OFF)  # disable_deblocking_filter_idc
        fields.ue(_I_PCM)  # the first mb_type, which unlike the others need not start a byte
        body = _pcm_macroblocks(picture.luma, picture.chroma).tobytes()[_MB_TYPE_BYTES:]
        return nal.escape(nal.first_byte(nal.SLICE) + bytes(fields) + body + _TRAILING_BITS)


@lru_cache(maxsize=1 << 15)
def slice_end(header: bytes, packet: bytes) -> int:
    """The number of the first macroblock after a slice, which no header tells.

    A new FFmpeg decoder starts from zeroed memory, so the slice ends where the samples stay zero. Last macroblocks
    that are themselves zero in all three planes, which is no real colour, pass for lost.
    """
    sps = parse_header(header)[0]
    slice_header = parse_slice(header, packet)
    # Numbered as the very first frames, since FFmpeg would paint stand-ins for any before them.
    unit = _with_frame_num(packet, sps, 0 if slice_header.intra else 1)
    picture = InjectingDecoder(header).decode([unit], [parse_slice(header, unit)], Picture.grey(sps.size))
    samples = _pcm_macroblocks(picture.luma, picture.chroma)[..., _MB_TYPE_BYTES:]
    written = np.flatnonzero(samples.any(axis=2))
    return int(written.max(initial=slice_header.first)) + 1


def _with_frame_num(packet: bytes, sps: Sps, frame_num: int) -> bytes:
    old = nal.payload(packet)
    new = BitWriter()
    new.ue(old.ue())  # first_mb_in_slice
    new.ue(old.ue())  # slice_type
    new.ue(old.ue())  # pic_parameter_set_id
    old.uint(sps.frame_num_bits)
    new.uint(frame_num, sps.frame_num_bits)
    rest = old.left
    new.uint(old.uint(rest), rest)
    return packet[:1] + nal.escape(bytes(new))


@kernel
def _pcm_macroblocks(luma: Array, chroma: Array) -> Array:
    """The bytes of each macroblock as I_PCM: its type, and its samples of Y, U and V."""
    out = np.empty((luma.shape[0] // MACROBLOCK, luma.shape[1] // MACROBLOCK, _PCM_BYTES), np.uint8)
    for row, column in np.ndindex(out.shape[:2]):
        data = out[row, column]
        data[0] = 0b00001101  # the Exp-Golomb code of `_I_PCM` is 000011010
        data[1] = 0
        for y in range(MACROBLOCK):
            line = luma[row * MACROBLOCK + y, column * MACROBLOCK :]
            for x in range(MACROBLOCK):
                data[_MB_TYPE_BYTES + y * MACROBLOCK + x] = line[x]
            plane = y // BLOCK  # the eight lines of U, and then those of V
            line = chroma[plane, row * BLOCK + y % BLOCK, column * BLOCK :]
            for x in range(BLOCK):
                data[_MB_TYPE_BYTES + MACROBLOCK**2 + y * BLOCK + x] = line[x]
    return out


@lru_cache(maxsize=64)
def _plain_sps(sps: Sps) -> bytes:
    """The SPS without cropping, and with the promise of no reordering, so that each frame comes out at once."""
    fields = BitWriter()
    fields.uint(nal.payload(sps.unit).uint(sps.core_bits), sps.core_bits)
    fields.uint(0, 1)  # frame_cropping_flag
    fields.uint(1, 1)  # vui_parameters_present_flag
    fields.uint(0, 8)  # the flags from aspect_ratio_info_present_flag to pic_struct_present_flag
    fields.uint(1, 1)  # bitstream_restriction_flag
    fields.uint(1, 1)  # motion_vectors_over_pic_boundaries_flag
    fields.ue(0)  # max_bytes_per_pic_denom
    fields.ue(0)  # max_bits_per_mb_denom
    fields.ue(15)  # log2_max_mv_length_horizontal
    fields.ue(15)  # log2_max_mv_length_vertical
    fields.ue(0)  # max_num_reorder_frames
    fields.ue(16)  # max_dec_frame_buffering
    return nal.finish(nal.SPS, fields)


@lru_cache(maxsize=64)
def _pcm_pps(sps: Sps, pic_parameter_set_id: int) -> bytes:
    """A PPS for the injected picture, since the stream's own may demand CABAC or deblocking."""
    fields = BitWriter()
    fields.ue(pic_parameter_set_id)
    fields.ue(sps.id)  # seq_parameter_set_id
    fields.uint(0, 1)  # entropy_coding_mode_flag: CAVLC
    fields.uint(0, 1)  # bottom_field_pic_order_in_frame_present_flag
    fields.ue(0)  # num_slice_groups_minus1
    fields.ue(0)  # num_ref_idx_l0_default_active_minus1
    fields.ue(0)  # num_ref_idx_l1_default_active_minus1
    fields.uint(0, 1)  # weighted_pred_flag
    fields.uint(0, 2)  # weighted_bipred_idc
    fields.se(0)  # pic_init_qp_minus26
    fields.se(0)  # pic_init_qs_minus26
    fields.se(0)  # chroma_qp_index_offset
    fields.uint(1, 1)  # deblocking_filter_control_present_flag: the slice may turn the filter off
    fields.uint(0, 1)  # constrained_intra_pred_flag
    fields.uint(0, 1)  # redundant_pic_cnt_present_flag
    return nal.finish(nal.PPS, fields)
