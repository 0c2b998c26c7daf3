"""Packets of block motion, in Exp-Golomb codes. A block's motion is its mode and two vectors: five numbers."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from dvclib._types import Array
from dvclib.coding.bitstream import BitReader, BitWriter

PAST, FUTURE, BOTH = range(3)
"""The modes: which references a block is predicted from."""
MODE, PAST_DOWN, PAST_RIGHT, FUTURE_DOWN, FUTURE_RIGHT = range(5)
"""The fields of a block's motion. Vectors are in half samples."""
MOTION_FIELDS = 5

_LONGEST_RUN_BYTES = 12


def still(blocks: int, references: int) -> Array:
    """The motion with which a packet starts, and which conceals a lost one: none, from all references."""
    motion = np.zeros((blocks, MOTION_FIELDS), np.int64)
    motion[:, MODE] = BOTH if references == 2 else PAST
    return motion


def write_vectors(motion: Array, references: int, packet_bytes: int) -> list[bytes]:
    """Each packet covers blocks in raster order: its first block, then each run of equal motion and its length."""
    changes = np.diff(motion, axis=0).any(axis=1)
    starts = np.flatnonzero(np.r_[True, changes]).tolist()
    full_bits = 8 * (packet_bytes - _LONGEST_RUN_BYTES)
    writers: list[BitWriter] = []
    for start, end in pairwise([*starts, len(motion)]):
        if not writers or writers[-1].length > full_bits:
            writer = BitWriter()
            writers.append(writer)
            writer.uint(1, 1)  # marks a vector packet
            writer.ue(start)
            previous = [0] * MOTION_FIELDS
        current = motion[start].tolist()
        writer.ue(end - start - 1)
        if references == 2:
            writer.ue(BOTH - current[MODE])
        for field in _vector_fields(current[MODE]):
            writer.se(current[field] - previous[field])
            previous[field] = current[field]
    return [bytes(writer) for writer in writers]


@lru_cache(maxsize=2048)
def read_vectors(packet: bytes, references: int) -> tuple[int, Array]:
    """The packet's first block, and the motion of each of its blocks."""
    # Each run has a set bit, so none starts among the zeros at the end.
    bits = f"{int.from_bytes(packet):b}"
    padding = 8 * len(packet) - len(bits.rstrip("0"))

    reader = BitReader(packet)
    reader.uint(1)  # the mark of a vector packet
    first = reader.ue()
    current = [0] * MOTION_FIELDS
    rows = []
    while reader.left > padding:
        run_length = reader.ue() + 1
        current[MODE] = BOTH - reader.ue() if references == 2 else PAST
        for field in _vector_fields(current[MODE]):
            current[field] += reader.se()
        rows += [current.copy()] * run_length
    return first, np.array(rows)


def _vector_fields(mode: int) -> range:
    """The fields of the vectors that a mode uses."""
    first = FUTURE_DOWN if mode == FUTURE else PAST_DOWN
    last = PAST_RIGHT if mode == PAST else FUTURE_RIGHT
    return range(first, last + 1)
