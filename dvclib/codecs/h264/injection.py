"""FFmpeg's H.264 decoder, made to predict from a picture of our choice.

The picture goes in as an ordinary frame of I_PCM macroblocks, which hold their samples as they are, numbered as the
frame before the one to decode.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import av
import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import BLOCK, MACROBLOCK
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import Sps, parse_header
from dvclib.codecs.h264.slices import I_SLICE, SliceHeader, parse_slice
from dvclib.codecs.stream import Picture
from dvclib.coding.bitstream import BitWriter

_I_PCM = 25
_PCM_BYTES = 2 + 384


class InjectingDecoder:
    """Decodes the slices that it is given. What it returns for the other macroblocks is arbitrary."""

    def __init__(self, header: bytes) -> None:
        self._header = header
        self._sps, sets = parse_header(header)
        self._pps_id = min(set(range(len(sets) + 1)) - set(sets))
        self._context = _ffmpeg.decoder("h264", ec="0", log_level_offset="100")
        self._unsent = [_plain_sps(self._sps), *(pps.unit for pps in sets.values()), _pcm_pps(self._sps, self._pps_id)]
        self._held: tuple[SliceHeader, bytes, bytes] | None = None

    def decode(self, packets: Sequence[bytes], reference: Picture, whole: bool) -> tuple[Array, Array, Array, Array]:
        """The luma, chroma, intra flags and vectors. `whole` says that the packets cover the picture."""
        slices = [parse_slice(self._header, packet) for packet in packets]
        if len({(part.idr, part.frame_num, part.poc) for part in slices}) > 1:
            raise ValueError("the packets belong to different frames")
        continues = self._holds(reference, slices[0])
        self._held = None
        if not continues:
            self._context.flush_buffers()
            if not all(part.intra for part in slices):
                self._send([self._as_pcm(reference, slices[0])])
        frame = self._send(packets)
        luma, chroma = _ffmpeg.planes(frame)
        if whole:
            self._held = slices[0], luma.tobytes(), chroma.tobytes()
        return luma, chroma, *_ffmpeg.motion(frame, BLOCK)

    def _holds(self, reference: Picture, now: SliceHeader) -> bool:
        if self._held is None or now.idr:
            return False
        last, luma, chroma = self._held
        counts = 1 << self._sps.poc_bits
        # FFmpeg drops a frame whose order count goes backwards.
        later = counts == 1 or 0 < (now.poc - last.poc) % counts < counts // 2
        follows = later and (now.frame_num - last.frame_num) % (1 << self._sps.frame_num_bits) == 1
        return follows and luma == reference.luma.tobytes() and chroma == reference.chroma.tobytes()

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
        sps = self._sps
        fields = BitWriter()
        for value in (0, I_SLICE, self._pps_id):
            fields.ue(value)
        fields.uint((following.frame_num - 1) % (1 << sps.frame_num_bits), sps.frame_num_bits)
        fields.uint((following.poc - 1) % (1 << sps.poc_bits), sps.poc_bits)
        fields.uint(0, 1)  # references slide out as usual
        fields.se(0)  # QP
        fields.ue(1)  # no deblocking
        fields.ue(_I_PCM)
        body = _pcm_macroblocks(picture.luma, picture.chroma).tobytes()[2:]
        return nal.escape(bytes([(3 << 5) | nal.SLICE]) + bytes(fields) + body + b"\x80")


@lru_cache(maxsize=1 << 15)
def slice_end(header: bytes, packet: bytes) -> int:
    """The number of the first macroblock after a slice, which no header tells.

    A new FFmpeg decoder starts from zeroed memory, so the slice ends where the samples stay zero. Last macroblocks
    that are themselves zero in all three planes, which is no real colour, pass for lost.
    """
    sps = parse_header(header)[0]
    part = parse_slice(header, packet)
    # Numbered as the very first frames, since FFmpeg would paint stand-ins for any before them.
    fields = nal.payload(packet)
    renumbered = BitWriter()
    for _ in range(3):
        renumbered.ue(fields.ue())
    fields.uint(sps.frame_num_bits)
    renumbered.uint(not part.intra, sps.frame_num_bits)
    rest = fields.left
    renumbered.uint(fields.uint(rest), rest)
    unit = packet[:1] + nal.escape(bytes(renumbered))
    luma, chroma, _, _ = InjectingDecoder(header).decode([unit], Picture.grey(sps.size), whole=False)
    written = np.flatnonzero(_pcm_macroblocks(luma, chroma)[..., 2:].any(axis=2))
    return int(written.max(initial=part.first)) + 1


@kernel
def _pcm_macroblocks(luma: Array, chroma: Array) -> Array:
    out = np.empty((luma.shape[0] // MACROBLOCK, luma.shape[1] // MACROBLOCK, _PCM_BYTES), np.uint8)
    for row, column in np.ndindex(out.shape[:2]):
        data = out[row, column]
        data[0], data[1] = 0x0D, 0  # the code of I_PCM, filled up to whole bytes
        for y in range(MACROBLOCK):
            line = luma[row * MACROBLOCK + y, column * MACROBLOCK :]
            for x in range(MACROBLOCK):
                data[2 + y * MACROBLOCK + x] = line[x]
            line = chroma[y // BLOCK, row * BLOCK + y % BLOCK, column * BLOCK :]
            for x in range(BLOCK):
                data[2 + MACROBLOCK**2 + y * BLOCK + x] = line[x]
    return out


@lru_cache(maxsize=64)
def _plain_sps(sps: Sps) -> bytes:
    """The SPS without cropping, and with the promise of no reordering, so that each frame comes out at once."""
    fields = BitWriter()
    fields.uint(nal.payload(sps.unit).uint(sps.core_bits), sps.core_bits)
    fields.uint(0b0_1_00000000_1_1, 12)  # no cropping; a VUI that holds only the bitstream restrictions
    for value in (0, 0, 15, 15, 0, 16):
        fields.ue(value)
    return nal.finish(nal.SPS, fields)


@lru_cache(maxsize=64)
def _pcm_pps(sps: Sps, number: int) -> bytes:
    """A PPS for the injected picture, since the stream's own may demand CABAC or deblocking."""
    fields = BitWriter()
    fields.ue(number)
    fields.ue(sps.id)
    fields.uint(0b00_111_000_111_100, 14)  # CAVLC, every default, and deblocking under the slice's control
    return nal.finish(nal.PPS, fields)
