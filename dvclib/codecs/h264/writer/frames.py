"""A small encoder of H.264 P frames that can be told which macroblocks to code as intra, as x264 cannot.

It searches for no motion. It takes the slice headers, vectors, intra flags and QPs of a finished stream, and finds
the levels, the intra modes and the skips anew, for whatever reference picture it is given.
"""

from dataclasses import dataclass

import av
import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.interpolation import predict_chroma, predict_luma
from dvclib.codecs.h264.parameters import parse_header
from dvclib.codecs.h264.slices import parse_slice
from dvclib.codecs.h264.writer.modes import TRIAL_RECORDS, put_row
from dvclib.codecs.h264.writer.residual import CHROMA_QP, COARSEST_QP, WEIGHT_AT_QP_12
from dvclib.codecs.h264.writer.syntax import INTER, INTRA_4, MACROBLOCK_RECORD
from dvclib.codecs.stream import Picture, Stream
from dvclib.coding.bitstream import BitWriter
from dvclib.video._squared_error import squared_error

_MOST_BITS = 1 << 14  # of one macroblock


@dataclass(frozen=True)
class Plan:
    """The decisions for one P frame.

    Attributes:
        header: The stream's header.
        slices: The frame's packets, whose slice headers are kept.
        intra: For each macroblock, whether it is intra.
        qp: For each macroblock, its QP. The fraction of one acts through the weight of a bit.
        vectors: For each 8x8 block, `(down, right)` in quarters of a pixel.
    """

    header: bytes
    slices: tuple[bytes, ...]
    intra: Array
    qp: Array
    vectors: Array


def read_plans(stream: Stream) -> list[Plan | None]:
    """The decisions that a stream's encoder took in each P frame, and `None` for each I frame."""
    _check(stream)
    decoder = _ffmpeg.decoder("h264", export_side_data="venc_params", flags2="+export_mvs+ignorecrop")
    plans: list[Plan | None] = []
    for packets in stream.frames:
        slices = tuple(filter(None, packets))
        try:
            (frame,) = decoder.decode(av.Packet(stream.header + nal.join(slices)))
        except (av.FFmpegError, ValueError):
            raise ValueError(f"frame {len(plans)} of the stream does not decode") from None
        intra, vectors = _ffmpeg.motion(frame, BLOCK)
        qp = frame.side_data["VIDEO_ENC_PARAMS"].qp_map()
        plan = Plan(stream.header, slices, intra[::2, ::2], qp, vectors)
        plans.append(None if parse_slice(stream.header, slices[0]).intra else plan)
    return plans


def write_frame(plan: Plan, luma: Array, chroma: Array, reference: Picture) -> tuple[bytes, ...]:
    """The packets of a P frame that codes this picture, one for each row of macroblocks."""
    headers = [parse_slice(plan.header, packet) for packet in plan.slices]
    rows, columns = plan.intra.shape
    sources = _tiles(luma, chroma)
    skip_errors = squared_error(sources, _tiles(reference.luma, reference.chroma)).astype(float)

    records = np.zeros((rows, columns), MACROBLOCK_RECORD)
    records["kind"] = np.where(plan.intra, INTRA_4, INTER)
    records["qp"] = np.rint(np.clip(plan.qp, 0, COARSEST_QP))
    offset_qp = np.clip(records["qp"] + headers[0].pps.chroma_qp_offset, 0, COARSEST_QP)
    records["chroma_qp"] = CHROMA_QP[offset_qp]
    records["weight"] = WEIGHT_AT_QP_12 * 2 ** ((plan.qp - 12) / 3)
    vectors_by_macroblock = plan.vectors.reshape(rows, 2, columns, 2, 2).swapaxes(1, 2)
    records["vectors"] = vectors_by_macroblock.reshape(rows, columns, 4, 2)
    records["pixels"] = _tiles(*_predict(reference.luma, reference.chroma, plan.vectors))

    packets = []
    bits = np.empty(columns * _MOST_BITS, np.uint8)
    for row, (packet, header) in enumerate(zip(plan.slices, headers, strict=True)):
        records["previous_qp"][row, 0] = header.qp
        trials = np.zeros(TRIAL_RECORDS, MACROBLOCK_RECORD)
        count = put_row(bits, sources[row], skip_errors[row], records[row], trials)
        packets.append(_slice(plan.header, packet, bits[:count]))
    return tuple(packets)


def _slice(header: bytes, packet: bytes, data: Array) -> bytes:
    """The packet with other bits after its slice header."""
    fields = BitWriter()
    length = parse_slice(header, packet).bits
    fields.uint(nal.payload(packet).uint(length), length)
    fields.bits(data)
    return nal.finish(nal.SLICE, fields, nal.nal_ref_idc(packet))


@kernel
def _predict(luma: Array, chroma: Array, vectors: Array) -> tuple[Array, Array]:
    """The motion-compensated picture. A quarter of a luma sample is an eighth of a chroma sample."""
    moved_luma = np.empty_like(luma)
    moved_chroma = np.empty_like(chroma)
    for row, column in np.ndindex(vectors.shape[:2]):
        y = row * BLOCK
        x = column * BLOCK
        down = 4 * y + vectors[row, column, 0]
        right = 4 * x + vectors[row, column, 1]
        predict_luma(luma, down, right, moved_luma[y : y + BLOCK, x : x + BLOCK])
        for plane in range(2):
            predict_chroma(chroma[plane], down, right, moved_chroma[plane, y // 2 : y // 2 + 4, x // 2 : x // 2 + 4])
    return moved_luma, moved_chroma


def _tiles(luma: Array, chroma: Array) -> Array:
    """Each macroblock as `[row, column, 24, 16]`: the luma, and below it U beside V."""
    rows = luma.shape[0] // MACROBLOCK
    columns = luma.shape[1] // MACROBLOCK
    upper = luma.reshape(rows, MACROBLOCK, columns, MACROBLOCK).swapaxes(1, 2)
    blocks = chroma.reshape(2, rows, BLOCK, columns, BLOCK)  # [plane, row, y, column, x]
    lower = blocks.transpose(1, 3, 2, 0, 4).reshape(rows, columns, BLOCK, -1)
    return np.ascontiguousarray(np.concatenate([upper, lower], axis=2))


def _check(stream: Stream) -> None:
    def need(met: bool, what: str) -> None:
        if not met:
            raise ValueError(f"recoding needs {what}; encode_h264 makes such a stream")

    sps, pps_by_id = parse_header(stream.header)
    need(not any(pps.cabac for pps in pps_by_id.values()), "CAVLC, not CABAC")
    need(sps.is_plain, "the baseline, main or extended profile")
    need(not any(pps.weighted for pps in pps_by_id.values()), "prediction without weights")
    need(all(pps.constrained_intra for pps in pps_by_id.values()), "constrained intra prediction")
    for number, packets in enumerate(stream.frames):
        need(all(packets), "all of the packets")
        headers = [parse_slice(stream.header, packet) for packet in packets if packet]
        starts = [header.first for header in headers]
        need(starts == [row * sps.columns for row in range(sps.rows)], "one slice for each row of macroblocks")
        need(len({(header.intra, header.pps) for header in headers}) == 1, "slices of one kind in each frame")
        need(number > 0 or headers[0].intra, "an I frame at the start")
