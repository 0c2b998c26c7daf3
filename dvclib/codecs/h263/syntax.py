"""What one H.263 packet says: its modes, vectors and residual, read out of FFmpeg's decoder.

FFmpeg gives pictures and vectors but no residual. Decoded against a black reference a packet shows the positive part
of its residual, and against a white one the negative part. No other packet is needed, so this works under loss.
"""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

import av
import numpy as np

from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import MACROBLOCK

# The sizes whose groups of blocks (GOBs) are one row of macroblocks, with their code in the picture header.
FORMATS = {(128, 96): 1, (176, 144): 2, (352, 288): 3}
_START = "0" * 16 + "1"
_BLACK = 0
_WHITE = 255
# Whole macroblocks: intra with one level, inter with a zero vector and a DC of ∓1 in each block, and skipped.
_DARK, _LIGHT = ("1" + "0011" + f"{level:08b}" * 6 for level in (1, 254))
_DARKER, _LIGHTER = ("0" + "000101" + "0011" + "11" + f"0111{sign}" * 6 for sign in (1, 0))
_SKIPPED = "1"


class Row(NamedTuple):
    """One row of macroblocks. In an intra macroblock the residual is the picture itself."""

    intra: Array
    vectors: Array
    luma: Array
    chroma: Array


def split(picture: bytes) -> list[bytes]:
    """Cut a coded picture at its start codes."""
    return re.split(b"(?=\x00\x00[\x80-\xff])", picture)[1:]


@cache
def blank_row(width: int) -> Row:
    """What stands for a lost packet: inter macroblocks with no vector and no residual."""
    count = width // MACROBLOCK
    shapes = (count, 2), (MACROBLOCK, width), (2, MACROBLOCK // 2, width // 2)
    return Row(np.zeros(count, bool), *(np.zeros(shape, np.int16) for shape in shapes))


@lru_cache(maxsize=8192)
def parse(packet: bytes, size: tuple[int, int]) -> Row:
    """Read one packet. Results are kept, since every realisation of a channel meets the same packets."""
    number = (packet[2] >> 2) & 31
    is_intra = bool(packet[2] & 1) if number else not packet[4] & 2
    rows = [*_uniform_rows(size, _DARK if is_intra else _SKIPPED)]
    rows[number] = packet
    dark, light = (_decode_after(level, b"".join(rows), size) for level in (_BLACK, _WHITE))
    intra, vectors = (field[number] for field in _ffmpeg.motion(dark, MACROBLOCK))
    residuals = []
    for side, low, high in zip((16, 8), _ffmpeg.planes(dark), _ffmpeg.planes(light), strict=True):
        low, high = (plane[..., number * side : (number + 1) * side, :].astype(np.int16) for plane in (low, high))
        residual = np.where(low > _BLACK, low - _BLACK, high - _WHITE)
        residuals.append(np.where(np.repeat(intra, side), low, residual))
    return Row(intra, vectors, *residuals)


def _decode_after(level: int, picture: bytes, size: tuple[int, int]) -> Any:
    decoder = _decoder(size)
    # An intra DC stops at 1 and 254, so a second picture pushes the reference to the end of the range.
    for macroblock in (_DARK, _DARKER) if level == _BLACK else (_LIGHT, _LIGHTER):
        decoder.decode(av.Packet(b"".join(_uniform_rows(size, macroblock))))
    return decoder.decode(av.Packet(picture))[0]


@cache
def _decoder(size: tuple[int, int]) -> Any:
    return _ffmpeg.decoder("h263")


@cache
def _uniform_rows(size: tuple[int, int], macroblock: str) -> tuple[bytes, ...]:
    """The packets of a picture that repeats one macroblock."""
    predicted = macroblock not in (_DARK, _LIGHT)
    quantiser = "11111"
    headers = [f"{_START}{0:05b}{0:08b}10000{FORMATS[size]:03b}{predicted:b}0000{quantiser}00"]
    headers += [f"{_START}{row:05b}{not predicted:02b}{quantiser}" for row in range(1, size[1] // MACROBLOCK)]
    rows = (header + macroblock * (size[0] // MACROBLOCK) for header in headers)
    return tuple(np.packbits([bit == "1" for bit in row]).tobytes() for row in rows)
