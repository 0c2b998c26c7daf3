"""The baselines: repair packets over the whole main stream, or over chosen packets of it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from math import ceil

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, wavelet_gops
from dvclib.codecs.wavelet.coefficient_packets import read_trees
from dvclib.codecs.wavelet.trees import layout
from dvclib.coding import LDPCTriangle, ReedSolomon
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.coding.packet.symbols import LENGTH_BYTES
from dvclib.papers.wzer.mask import roi_mask
from dvclib.papers.wzer.side_stream import Parcel, SideStream, all_packets, duration, gops_with

_LONGEST_CODE, _MOST_REPAIRS = 256, 3  # packets in a Reed–Solomon block, and repairs for each of its sources
Blocks = list[tuple[Array, int]]
"""For each Reed–Solomon block, the numbers of its source packets in the GOP, and how many repairs it has."""


def send_fec(main: Stream, rate: float) -> SideStream:
    """The paper's baseline: LDPC-Triangle over all packets of each GOP, at a code rate such as 8/10."""
    if not 0 < rate <= 1:
        raise ValueError(f"a code rate is above 0 and at most 1, not {rate}")
    parcels = []
    for packets in map(all_packets, wavelet_gops(main)):
        code = LDPCTriangle(len(packets), ceil(round(len(packets) * (1 / rate - 1), 9)))
        parcels.append(Parcel(b"", tuple(code.encode(packets))))
    return SideStream("ldpc", tuple(parcels), duration(main))


def send_roi_fec(main: Stream, regions: Array, kbps: float) -> SideStream:
    """The baseline that the paper omits: Reed–Solomon over the intra packets that hold a coefficient under the mask.

    Args:
        main: From `encode_wavelet`.
        regions: One boolean picture a GOP.
        kbps: The most to add. All GOPs get about the same code rate.
    """
    gops = []
    places = layout(main.size).places
    for gop, region in gops_with(main, regions):
        packets = all_packets(gop)
        wanted = np.pad(roi_mask(region).ravel(), (0, region.size // 2))
        intra = packets[: len(gop.frames[0])]
        gops.append((packets, np.flatnonzero([wanted[places[read_trees(p, main.size).span]].any() for p in intra])))
    budgets = share_out(main, kbps, [sum(len(packets[k]) for k in chosen) for packets, chosen in gops])
    parcels = []
    for (packets, chosen), budget in zip(gops, budgets, strict=True):
        parcels.append(encode_blocks(packets, plan_blocks(np.array([*map(len, packets)]), chosen, budget)))
    return SideStream("reed-solomon", tuple(parcels), duration(main))


def share_out(main: Stream, kbps: float, weights: Sequence[float]) -> Array:
    """The bytes that each GOP gets of a rate."""
    if not 0 <= kbps < np.inf:
        raise ValueError(f"the added rate must be 0 kb/s or more, not {kbps}")
    return 125 * kbps * duration(main) * np.array(weights) / max(sum(weights), 1)


def plan_blocks(lengths: Array, chosen: Array, budget: float, least_blocks: int = 1) -> Blocks:
    """Blocks of one code rate over the chosen packets, within a budget of bytes that includes the header.

    A repair packet is as long as its block's longest source, so packets of like length share a block.
    """
    chosen = chosen[np.argsort(lengths[chosen], kind="stable")]
    for count in range(least_blocks, len(chosen) + 1):
        parts = np.array_split(chosen, count)
        spare = budget - (len(lengths) * count.bit_length() + 7) // 8 - count - 2
        ratio = min(spare / sum(len(part) * (lengths[part[-1]] + LENGTH_BYTES) for part in parts), _MOST_REPAIRS)
        if len(parts[0]) * (1 + ratio) <= _LONGEST_CODE and len(parts[0]) < _LONGEST_CODE:
            return [(np.sort(part), int(ratio * len(part))) for part in parts if ratio * len(part) >= 1]
    return []


def encode_blocks(packets: Sequence[bytes], blocks: Blocks) -> Parcel:
    """The header gives each block's number of repairs, and each packet's block."""
    if not blocks:
        return Parcel(b"", ())
    writer = BitWriter()
    labels = np.zeros(len(packets), int)
    repairs = []
    writer.uint(len(blocks), 16)
    for label, (members, count) in enumerate(blocks, 1):
        writer.uint(count, 8)
        labels[members] = label
        repairs += ReedSolomon(len(members), count).encode([packets[k] for k in members])
    for label in labels.tolist():
        writer.uint(label, len(blocks).bit_length())
    return Parcel(bytes(writer), tuple(repairs))


def repair_gop(gop: Stream, parcel: Parcel, code: str) -> Stream:
    """The GOP with the packets that its repair packets win back."""
    packets = [packet for frame in gop.frames for packet in frame]
    if code == "ldpc":
        packets = LDPCTriangle(len(packets), len(parcel.packets), eliminate=True).decode([*packets, *parcel.packets])
    elif parcel.header:
        reader = BitReader(parcel.header)
        repairs = iter(parcel.packets)
        counts = [reader.uint(8) for _ in range(reader.uint(16))]
        labels = np.array([reader.uint(len(counts).bit_length()) for _ in packets])
        for label, count in enumerate(counts, 1):
            members = np.flatnonzero(labels == label).tolist()
            decoded = ReedSolomon(len(members), count).decode([*(packets[k] for k in members), *islice(repairs, count)])
            for k, packet in zip(members, decoded, strict=True):
                packets[k] = packet
    remaining = iter(packets)
    return replace(gop, frames=tuple(tuple(islice(remaining, len(frame))) for frame in gop.frames))
