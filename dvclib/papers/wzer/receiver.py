"""The receiver of every scheme, and the Wyner–Ziv decoding of an intra frame."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, decode_wavelet, wavelet_gops
from dvclib.codecs.wavelet.decoder import Coefficients, read_coefficients
from dvclib.codecs.wavelet.trees import LUMA_BANDS
from dvclib.coding import ERASED
from dvclib.coding.bitstream import BitReader
from dvclib.papers.wzer.layers import PACKET_BYTES, Cell, packet_code, ring_bands, ring_cells
from dvclib.papers.wzer.mask import read_region
from dvclib.papers.wzer.packet_fec import repair_gop
from dvclib.papers.wzer.side_stream import Parcel, SideStream
from dvclib.video import Clip

# On an erasure channel a bit is either determined or has even odds, so the exact limit hardly matters.
_SURE = 8.0


def receive(main: Stream, side: SideStream, *, chroma: bool = True) -> Clip:
    """The pictures shown, from what arrived of both streams. With `chroma=False` the chroma stays grey."""
    stream, intra = repair(main, side)
    return decode_wavelet(stream, chroma=chroma, intra=intra)


def repair(main: Stream, side: SideStream) -> tuple[Stream, list[Coefficients]]:
    """The first half of `receive`: the main stream with the packets won back, and each intra frame's coefficients."""
    gops = wavelet_gops(main)
    if len(gops) != len(side.gops):
        raise ValueError(f"the main stream has {len(gops)} GOPs, and the side stream {len(side.gops)}")
    if side.code != "turbo":
        gops = [repair_gop(gop, parcel, side.code) for gop, parcel in zip(gops, side.gops, strict=True)]
    intra = [read_coefficients(gop.frames[0], main.size) for gop in gops]
    if side.code == "turbo":
        for frame, parcel in zip(intra, side.gops, strict=True):
            _correct(frame, parcel, main.size)
    return replace(main, frames=tuple(frame for gop in gops for frame in gop.frames)), intra


@lru_cache(maxsize=64)
def read_rings(descriptions: bytes, size: tuple[int, int]) -> list[list[Cell]]:
    """The cells of each ring that a header describes."""
    reader = BitReader(descriptions)
    regions = []
    numbers = []
    while reader.left:
        regions.append(read_region(reader, (size[1], size[0])))
        numbers.append(np.array([reader.ue() for _ in range(2 * LUMA_BANDS)], np.int32).reshape(2, -1))
        reader.uint(reader.left % 8)
    return [ring_cells(bands, *pair) for bands, pair in zip(ring_bands(regions), numbers, strict=True)]


def _correct(frame: Coefficients, parcel: Parcel, size: tuple[int, int]) -> None:
    """The coefficients that arrived are the side information: their bits are certain, and the others are erased."""
    steps, resolutions = parcel.header[:2]
    rings = read_rings(parcel.header[2:], size)
    cells = [ring[k] for k in range(resolutions) for ring in rings]
    ends = np.cumsum([cell.parity_bits(steps) for cell in cells])
    for cell, parity in zip(cells, np.split(_parity(parcel, int(ends[-1])), ends[:-1]), strict=True):
        lost = ~frame.known[cell.places]
        bits = cell.binarise(frame.values)
        doubtful = cell.spread(lost)
        if doubtful.any() and (parity != ERASED).any():
            llr = np.where(doubtful, 0, np.where(bits, -np.inf, np.inf)).astype(np.float32)
            decoded = cell.code.decode(llr, parity.reshape(-1, len(bits)).T, error_rate=1e-6)
            bits = decoded.bits
            doubtful = doubtful & (np.abs(decoded.soft) < _SURE)
        values, sure = cell.collect(bits, doubtful)
        frame.values[cell.places[sure]] = values[sure]
        frame.known[cell.places[sure]] = True


def _parity(parcel: Parcel, length: int) -> Array:
    """The parity bits, with `ERASED` for those of the packets that LDPC-Triangle cannot win back."""
    bits = np.full((-(-length // (8 * PACKET_BYTES)), 8 * PACKET_BYTES), ERASED, np.int8)
    for row, packet in zip(bits, packet_code(len(bits)).decode(parcel.packets) if length else [], strict=True):
        if packet:
            row[: 8 * len(packet)] = np.unpackbits(np.frombuffer(packet, np.uint8))
    return bits.ravel()[:length]
