"""The receiver of every scheme, and the Wyner–Ziv decoding of an intra frame."""

from dataclasses import replace
from functools import lru_cache
from math import ceil

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, decode_wavelet, wavelet_gops
from dvclib.codecs.wavelet.decoder import Coefficients, read_coefficients
from dvclib.codecs.wavelet.trees import LUMA_BANDS
from dvclib.coding import ERASED
from dvclib.coding.bitstream import BitReader
from dvclib.papers.wzer.layers import PACKET_BYTES, Cell, packet_code, ring_bands, ring_cells
from dvclib.papers.wzer.mask import read_region
from dvclib.papers.wzer.packet_fec import repair_ldpc, repair_reed_solomon
from dvclib.papers.wzer.side_stream import GopProtection, SideStream
from dvclib.video import Clip

# On an erasure channel a bit is either determined or has even odds, so the exact limit hardly matters.
_SURE_LLR = 8.0


def receive(main: Stream, side: SideStream, *, chroma: bool = True) -> Clip:
    """The pictures shown, from what arrived of both streams. With `chroma=False` the chroma stays grey.

    >>> from dvclib.papers.wzer import send_fec
    >>> from dvclib.codecs import encode_wavelet
    >>> from dvclib.video import load_sequence
    >>> main = encode_wavelet(load_sequence("carphone_qcif", frames=4), step=16)
    >>> lost = np.zeros(main.shape, bool)
    >>> lost[0, 0] = True
    >>> shown = receive(main.without(lost), send_fec(main, 8 / 12))
    >>> bool((shown.luma == decode_wavelet(main).luma).all())
    True
    """
    stream, intra = repair(main, side)
    return decode_wavelet(stream, chroma=chroma, intra=intra)


def repair(main: Stream, side: SideStream, *, eliminate: bool = True) -> tuple[Stream, list[Coefficients]]:
    """The first half of `receive`: the main stream with the packets won back, and each intra frame's coefficients.

    With `eliminate=False`, LDPC-Triangle stops where iterative decoding does.

    >>> from dvclib.papers.wzer import Layers, encode_layers
    >>> from dvclib.codecs import encode_wavelet
    >>> from dvclib.video import load_sequence
    >>> main = encode_wavelet(load_sequence("carphone_qcif", frames=4), step=16)
    >>> everywhere = np.ones((1, 144, 176), bool)
    >>> side = encode_layers(main, everywhere, thresholds=[1]).stream(Layers(threshold=1))
    >>> lost = np.zeros(main.shape, bool)
    >>> lost[0, 0] = True
    >>> stream, (intra,) = repair(main.without(lost), side)
    >>> stream.frames[0][0] is None  # turbo parity wins back no packet,
    True
    >>> bool(intra.known[: 144 * 176].all())  # but the luma coefficients that it held
    True
    """
    gops = wavelet_gops(main)
    if len(gops) != len(side.gops):
        raise ValueError(f"the main stream has {len(gops)} GOPs, and the side stream {len(side.gops)}")
    if side.code == "ldpc":
        gops = [repair_ldpc(gop, protection, eliminate) for gop, protection in zip(gops, side.gops, strict=True)]
    if side.code == "reed-solomon":
        gops = [repair_reed_solomon(gop, protection) for gop, protection in zip(gops, side.gops, strict=True)]
    intra = [read_coefficients(gop.frames[0], main.size) for gop in gops]
    if side.code == "turbo":
        for frame, protection in zip(intra, side.gops, strict=True):
            _correct(frame, protection, main.size, eliminate)
    frames = tuple(frame for gop in gops for frame in gop.frames)
    return replace(main, frames=frames), intra


@lru_cache(maxsize=64)
def read_rings(descriptions: bytes, size: tuple[int, int]) -> list[list[Cell]]:
    """The cells of each ring that a header describes, after its two bytes for the parity and the resolutions.

    >>> from dvclib.papers.wzer import Layers, encode_layers, roi_mask
    >>> from dvclib.codecs import encode_wavelet
    >>> from dvclib.video import load_sequence
    >>> main = encode_wavelet(load_sequence("carphone_qcif", frames=4), step=16)
    >>> face = np.zeros((1, 144, 176), bool)
    >>> face[:, 40:80, 64:104] = True
    >>> side = encode_layers(main, face, thresholds=[1]).stream(Layers(threshold=1))
    >>> (cells,) = read_rings(side.gops[0].header[2:], main.size)
    >>> sum(len(cell.places) for cell in cells) == int(roi_mask(face[0]).sum())
    True
    """
    width, height = size
    reader = BitReader(descriptions)
    regions = []
    steps = []
    widths = []
    while reader.left:
        regions.append(read_region(reader, (height, width)))
        steps.append(_read_for_each_subband(reader))
        widths.append(_read_for_each_subband(reader))
        reader.uint(reader.left % 8)  # each description is padded to whole bytes
    return [ring_cells(*ring) for ring in zip(ring_bands(regions), steps, widths, strict=True)]


def _read_for_each_subband(reader: BitReader) -> Array:
    return np.array([reader.ue() for _ in range(LUMA_BANDS)], np.int32)


def _correct(frame: Coefficients, protection: GopProtection, size: tuple[int, int], eliminate: bool) -> None:
    """Fill in the frame's lost coefficients under the mask, as far as the parity allows."""
    parity, resolutions = protection.header[:2]
    rings = read_rings(protection.header[2:], size)
    cells = [ring[resolution] for resolution in range(resolutions) for ring in rings]
    ends = np.cumsum([cell.parity_bits(parity) for cell in cells])
    received = _parity_bits(protection, int(ends[-1]), eliminate)
    for cell, parity_bits in zip(cells, np.split(received, ends[:-1]), strict=True):
        _correct_cell(frame, cell, parity_bits)


def _correct_cell(frame: Coefficients, cell: Cell, parity_bits: Array) -> None:
    """The coefficients that arrived are the side information: their bits are certain, and the others are erased."""
    lost = ~frame.known.take(cell.places)
    if not lost.any():
        return
    llr = cell.llrs(frame.values, lost)
    bits = (llr < 0).view(np.uint8)
    doubtful = llr == 0
    if doubtful.any() and (parity_bits != ERASED).any():
        by_block = parity_bits.reshape(-1, len(llr)).T
        decoded = cell.code.decode(llr, by_block, error_rate=1e-6)
        bits = decoded.bits
        doubtful &= np.abs(decoded.soft) < _SURE_LLR
    values, sure = cell.collect(bits, doubtful)
    found = np.flatnonzero(lost & sure)
    frame.values[cell.places[found]] = values[found]
    frame.known[cell.places[found]] = True


def _parity_bits(protection: GopProtection, length: int, eliminate: bool) -> Array:
    """The parity bits, with `ERASED` for those of the packets that LDPC-Triangle cannot win back."""
    packet_bits = 8 * PACKET_BYTES
    sources = ceil(length / packet_bits)
    packets = packet_code(sources, eliminate).decode(protection.packets) if sources else []
    bits = np.full((sources, packet_bits), ERASED, np.int8)
    for row, packet in zip(bits, packets, strict=True):
        if packet:
            row[: 8 * len(packet)] = np.unpackbits(np.frombuffer(packet, np.uint8))
    return bits.ravel()[:length]
