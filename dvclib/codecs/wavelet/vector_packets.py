"""Packets of block motion, in Exp-Golomb codes. A block's motion is its mode and two vectors: five numbers."""

from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.bitstream import BitReader, BitWriter

PAST, FUTURE, BOTH = range(3)
_LONGEST_ENTRY = 12  # bytes


def still(blocks: int, references: int) -> Array:
    """The motion with which a packet starts, and which conceals a lost one: none, from all references."""
    motion = np.zeros((blocks, 5), np.int64)
    motion[:, 0] = BOTH if references == 2 else PAST
    return motion


def write_vectors(motion: Array, references: int, packet_bytes: int) -> list[bytes]:
    """Each packet is a run of blocks in raster order: its first block, then each change and how long it lasts."""
    starts = np.flatnonzero(np.r_[True, np.diff(motion, axis=0).any(axis=1)]).tolist()
    writers: list[BitWriter] = []
    for start, end in zip(starts, [*starts[1:], len(motion)], strict=True):
        if not writers or writers[-1].length > 8 * (packet_bytes - _LONGEST_ENTRY):
            writers.append(writer := BitWriter())
            writer.uint(1, 1)
            writer.ue(start)
            before = [0] * 5
        now = motion[start].tolist()
        writer.ue(end - start - 1)
        if references == 2:
            writer.ue(BOTH - now[0])
        for field in _fields(now[0]):
            writer.se(now[field] - before[field])
            before[field] = now[field]
    return [bytes(writer) for writer in writers]


@lru_cache(maxsize=2048)
def read_vectors(packet: bytes, references: int) -> tuple[int, Array]:
    """The packet's first block, and the motion of each of its blocks."""
    reader = BitReader(packet)
    now = [0] * 5
    rows = []
    padding = len(packet) * 8 - len(f"{int.from_bytes(packet):b}".rstrip("0"))
    reader.uint(1)
    first = reader.ue()
    # Each entry has a set bit, so none starts among the zeros at the end.
    while reader.left > padding:
        count = reader.ue() + 1
        now[0] = BOTH - reader.ue() if references == 2 else PAST
        for field in _fields(now[0]):
            now[field] += reader.se()
        rows += [now.copy()] * count
    return first, np.array(rows)


def _fields(mode: int) -> range:
    return range(3 if mode == FUTURE else 1, 3 if mode == PAST else 5)
