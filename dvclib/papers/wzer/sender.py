"""The WZER sender: one turbo encoding of each intra frame's region, from which every receiver's stream is cut."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream
from dvclib.codecs.wavelet.coefficient_packets import read_trees
from dvclib.codecs.wavelet.decoder import read_coefficients
from dvclib.codecs.wavelet.trees import LUMA_BANDS
from dvclib.coding.bitstream import BitWriter
from dvclib.papers.wzer.layers import (
    PACKET_BYTES,
    PERIOD,
    RESOLUTIONS,
    Cell,
    Layers,
    fold,
    packet_code,
    ring_bands,
    ring_cells,
)
from dvclib.papers.wzer.mask import write_region
from dvclib.papers.wzer.side_stream import Parcel, SideStream, all_packets, duration, gops_with


class _Ring(NamedTuple):
    description: bytes  # its region, and the steps and widths of its subbands
    cells: list[Cell]
    parity: list[Array]  # of each cell, in the order of sending: the first bit of every block, then the second


@dataclass(frozen=True)
class LayeredEncoding:
    """All layers of all GOPs. Made by `encode_layers`.

    Attributes:
        thresholds: The values of F_th on offer, from the largest.
    """

    thresholds: tuple[int, ...]
    _gops: list[list[_Ring]]
    _seconds: float

    def stream(self, layers: Layers) -> SideStream:
        """The parity of these layers, low subbands first, followed by the LDPC-Triangle packets that protect it."""
        parcels = []
        for rings in self._joined(layers):
            resolutions = RESOLUTIONS.index(layers.subbands) + 1
            bits = [r.parity[k][: r.cells[k].parity_bits(layers.parity)] for k in range(resolutions) for r in rings]
            data = np.packbits(np.concatenate(bits)).tobytes()
            packets = [data[first : first + PACKET_BYTES] for first in range(0, len(data), PACKET_BYTES)]
            repairs = packet_code(len(packets)).encode(packets) if packets else []
            header = bytes([layers.parity, resolutions]) + b"".join(ring.description for ring in rings)
            parcels.append(Parcel(header, (*packets, *repairs)))
        return SideStream("turbo", tuple(parcels), self._seconds)

    def sizes(self, layers: Layers) -> tuple[Array, Array]:
        """For each intra frame, the coefficients that these layers protect, and the bits of their indices."""
        count = RESOLUTIONS.index(layers.subbands) + 1
        widths = [np.concatenate([c.widths for r in rings for c in r.cells[:count]]) for rings in self._joined(layers)]
        return np.array([len(each) for each in widths]), np.array([each.sum() for each in widths])

    def layers_for(self, kbps: float, loss: float) -> Layers:
        """The layers for a receiver with this much bandwidth to spare and this packet loss rate.

        It takes enough parity for the loss, then as many subbands as fit, then as large a region as fits. What is left
        goes to more parity. If nothing fits with enough parity it takes less. It passes over empty regions.
        """
        if not 0 <= loss < 1:
            raise ValueError(f"a loss rate is at least 0 and below 1, not {loss}")
        # A share `loss` of the bits is erased. The margin is for short blocks and unlucky frames.
        enough = ceil(PERIOD * 1.25 * loss + 1)
        filled = [least for least in self.thresholds[::-1] if self.sizes(Layers(least))[0].any()] or self.thresholds
        for parity, subbands, threshold in product(range(enough, 0, -1), RESOLUTIONS[::-1], filled):
            if (rate := self.stream(layers := Layers(threshold, subbands, parity)).kbps) <= kbps:
                while layers.parity < 2 * PERIOD:
                    if self.stream(more := replace(layers, parity=layers.parity + 1)).kbps > kbps:
                        break
                    layers = more
                return layers
        raise ValueError(f"no layers fit into {kbps:g} kb/s: the smallest take {rate:.3g} kb/s")

    def _joined(self, layers: Layers) -> list[list[_Ring]]:
        if layers.threshold not in self.thresholds:
            raise ValueError(f"the encoded values of F_th are {self.thresholds}, not {layers.threshold}")
        return [rings[: self.thresholds.index(layers.threshold) + 1] for rings in self._gops]


def encode_layers(main: Stream, moves: Array, thresholds: Iterable[int] = (7, 5, 3, 1)) -> LayeredEncoding:
    """Turbo-code the luma coefficients under the mask in each intra frame, as the main stream has quantised them.

    Args:
        main: From `encode_wavelet`.
        moves: From `count_moves`, with the same GOP length. For a region of your own, pass its booleans and `[1]`.
        thresholds: The values of F_th that receivers can choose from. Each costs a mask of its own.
    """
    offered = tuple(sorted(set(thresholds), reverse=True))
    if not offered:
        raise ValueError("at least one threshold is needed")
    gops = [_encode_gop(gop, [counts >= least for least in offered]) for gop, counts in gops_with(main, moves)]
    return LayeredEncoding(offered, gops, duration(main))


def _encode_gop(gop: Stream, regions: list[Array]) -> list[_Ring]:
    steps = read_trees(all_packets(gop)[0], gop.size).steps[:LUMA_BANDS]
    values = read_coefficients(gop.frames[0], gop.size).values
    rings = []
    for region, bands in zip(regions, ring_bands(regions), strict=True):
        largest = [fold(values[places] // step).max(initial=0) for places, step in zip(bands, steps, strict=True)]
        widths = np.array([int(index).bit_length() for index in largest])
        write_region(writer := BitWriter(), region)
        for number in (*steps.tolist(), *widths.tolist()):
            writer.ue(number)
        cells = ring_cells(bands, steps, widths)
        rings.append(_Ring(bytes(writer), cells, [cell.code.encode(cell.binarise(values)).T.ravel() for cell in cells]))
    return rings
