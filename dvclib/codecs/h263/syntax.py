"""What one H.263 packet says: its modes, vectors and residual, read out of FFmpeg's decoder.

FFmpeg gives pictures and vectors but no residual. Decoded against a black reference a packet shows the positive part
of its residual, and against a white one the negative part. No other packet is needed, so this works under loss.
"""

import re
from collections import OrderedDict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import av
import numpy as np

from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import MACROBLOCK

# The sizes whose groups of blocks (GOBs) are one row of macroblocks, with their code in the picture header.
FORMATS = {(128, 96): 1, (176, 144): 2, (352, 288): 3}
INVERSE_DCT = "simple"  # H.263 leaves its rounding open, so the encoder and the decoder must agree on one.
ROW_LINES = MACROBLOCK + MACROBLOCK // 2  # of a row's residual
_KEPT_ROWS = 8192
_BLACK = 0
_WHITE = 255

# Bits are written as text here, with the names that H.263 gives to the fields.
_START_CODE = "0" * 16 + "1"
_COARSEST_QUANTISER = "11111"
_BLOCKS = 6  # in a macroblock: four of luma and two of chroma


def _flat_macroblock(level: int) -> str:
    mcbpc = "1"  # intra, with no AC in the chroma
    cbpy = "0011"  # nor in the luma
    intradc = f"{level:08b}"
    return mcbpc + cbpy + intradc * _BLOCKS


def _dc_step_macroblock(negative: bool) -> str:
    cod = "0"  # not skipped
    mcbpc = "000101"  # inter, with levels in both chroma blocks
    cbpy = "0011"  # and in all four luma blocks
    mvd = "11"  # a zero vector
    tcoef = "0111"  # one level, a DC of size 1
    sign = "1" if negative else "0"
    return cod + mcbpc + cbpy + mvd + (tcoef + sign) * _BLOCKS


_DARK = _flat_macroblock(1)
_LIGHT = _flat_macroblock(254)
_DARKER = _dc_step_macroblock(negative=True)
_LIGHTER = _dc_step_macroblock(negative=False)
_SKIPPED = "1"


class Row(NamedTuple):
    """One row of macroblocks. In an intra macroblock the residual is the picture itself."""

    intra: Array
    vectors: Array
    residual: Array  # the lines of luma, and under them those of Cb and Cr side by side


# The rows read last, by packet and picture size. Every realisation of a channel meets the same packets.
_rows: OrderedDict[tuple[bytes, tuple[int, int]], Row] = OrderedDict()


def split(picture: bytes) -> list[bytes]:
    """Cut a coded picture at its start codes."""
    return re.split(b"(?=\x00\x00[\x80-\xff])", picture)[1:]


@cache
def blank_row(width: int) -> Row:
    """What stands for a lost packet: inter macroblocks with no vector and no residual."""
    count = width // MACROBLOCK
    return Row(
        intra=np.zeros(count, bool),
        vectors=np.zeros((count, 2), np.int16),
        residual=np.zeros((ROW_LINES, width), np.int16),
    )


def parse(packets: Sequence[bytes | None], size: tuple[int, int]) -> list[Row]:
    """Read the packets of a frame. A lost one gives the `blank_row`."""
    unread = [packet for packet in packets if packet is not None and (packet, size) not in _rows]
    while unread:
        # One decoding serves all the packets that fit into one picture.
        intra = _in_intra_picture(unread[0])
        by_number = {_number(packet): packet for packet in unread if _in_intra_picture(packet) == intra}
        for packet, row in zip(by_number.values(), _read(by_number, intra, size), strict=True):
            _rows[packet, size] = row
        unread = [packet for packet in unread if (packet, size) not in _rows]
    blank = blank_row(size[0])
    rows = [blank if packet is None else _rows[packet, size] for packet in packets]
    while len(_rows) > _KEPT_ROWS:
        _rows.popitem(last=False)
    return rows


def _read(by_number: dict[int, bytes], intra_picture: bool, size: tuple[int, int]) -> list[Row]:
    # FFmpeg decodes only whole pictures, so rows of filler stand for the other packets.
    filler = _uniform_rows(size, _DARK if intra_picture else _SKIPPED)
    picture = b"".join(by_number.get(number, packet) for number, packet in enumerate(filler))
    on_black = _decode_after(_BLACK, picture, size)
    on_white = _decode_after(_WHITE, picture, size)

    numbers = list(by_number)
    intra, vectors = (field[numbers] for field in _ffmpeg.motion(on_black, MACROBLOCK))
    positive = _by_row(*_ffmpeg.planes(on_black))[numbers].astype(np.int16) - _BLACK
    negative = _by_row(*_ffmpeg.planes(on_white))[numbers].astype(np.int16) - _WHITE
    is_intra = np.empty(positive.shape, bool)
    is_intra[:, :MACROBLOCK] = intra.repeat(MACROBLOCK, axis=1)[:, None]
    is_intra[:, MACROBLOCK:] = np.tile(intra.repeat(MACROBLOCK // 2, axis=1), 2)[:, None]
    residuals = positive + negative * (~is_intra & (positive == 0))
    return [Row(*fields) for fields in zip(intra, vectors, residuals, strict=True)]


def _by_row(luma: Array, chroma: Array) -> Array:
    """A picture as `[row of macroblocks, line, sample]`, in the layout of a `Row`'s residual."""
    rows = len(luma) // MACROBLOCK
    width = luma.shape[1]
    return np.concatenate([luma.reshape(rows, -1, width), np.hstack(list(chroma)).reshape(rows, -1, width)], axis=1)


def _number(packet: bytes) -> int:
    """GN, the five bits after the start code."""
    return (packet[2] >> 2) & 0b11111


def _in_intra_picture(packet: bytes) -> bool:
    if _number(packet) == 0:
        return not (packet[4] & 0b10)  # the picture header's coding type
    return bool(packet[2] & 1)  # the GOB header's GFID, which FFmpeg sets to 1 in intra pictures


def _decode_after(level: int, picture: bytes, size: tuple[int, int]) -> Any:
    """Decode a picture against a reference that is `_BLACK` or `_WHITE` throughout."""
    decoder = _decoder(size)
    # An intra DC stops at 1 and 254, so a second picture pushes the reference to the end of the range.
    macroblocks = (_DARK, _DARKER) if level == _BLACK else (_LIGHT, _LIGHTER)
    for macroblock in macroblocks:
        decoder.decode(av.Packet(b"".join(_uniform_rows(size, macroblock))))
    return decoder.decode(av.Packet(picture))[0]


@cache
def _decoder(size: tuple[int, int]) -> Any:
    return _ffmpeg.decoder("h263", idct=INVERSE_DCT)


@cache
def _uniform_rows(size: tuple[int, int], macroblock: str) -> tuple[bytes, ...]:
    """The packets of a picture that repeats one macroblock."""
    width, height = size
    intra = macroblock in (_DARK, _LIGHT)
    packets = []
    for number in range(height // MACROBLOCK):
        header = _picture_header(size, intra) if number == 0 else _gob_header(number, intra)
        bits = header + macroblock * (width // MACROBLOCK)
        packets.append(np.packbits([bit == "1" for bit in bits]).tobytes())
    return tuple(packets)


def _picture_header(size: tuple[int, int], intra: bool) -> str:
    psc = _START_CODE + "00000"
    temporal_reference = "00000000"
    source_format = f"{FORMATS[size]:03b}"
    coding_type = "0" if intra else "1"
    ptype = "10000" + source_format + coding_type + "0000"  # with no indicators and no optional modes
    cpm = "0"  # no multipoint
    pei = "0"  # no extra information
    return psc + temporal_reference + ptype + _COARSEST_QUANTISER + cpm + pei


def _gob_header(number: int, intra: bool) -> str:
    gn = f"{number:05b}"
    gfid = "01" if intra else "00"
    return _START_CODE + gn + gfid + _COARSEST_QUANTISER
