"""Vectors for the macroblocks of lost packets."""

import numpy as np

from dvclib._types import Array


def vectors_from_above(vectors: Array, rows: int) -> Array:
    """For each block, the nearest vector of the packet above, in a picture of `rows` packets. The top one gets zero.

    >>> vectors = np.array([[[1, 2]], [[3, 4]], [[5, 6]]])  # three rows of one block
    >>> vectors_from_above(vectors, rows=3).tolist()
    [[[0, 0]], [[1, 2]], [[3, 4]]]
    """
    packet_height = len(vectors) // rows  # in blocks
    bottom_rows = vectors[packet_height - 1 : -1 : packet_height]  # of each packet but the last
    above = np.zeros_like(vectors)
    above[packet_height:] = np.repeat(bottom_rows, packet_height, axis=0)
    return above


def conceal_vectors(vectors: Array, lost: Array) -> Array:
    """Give each lost macroblock the vectors above it, or zero if that one is lost too.

    This is the rule that ROPE assumes. `vectors` is `(block rows, block columns, 2)`, and zero in intra blocks.
    `lost` marks rows of macroblocks or, with two axes, single ones.
    """
    lost = np.reshape(lost, (len(lost), -1, 1))
    blocks_down = vectors.shape[0] // lost.shape[0]
    blocks_across = vectors.shape[1] // lost.shape[1]
    missing = lost.repeat(blocks_down, axis=0).repeat(blocks_across, axis=1)
    known = np.where(missing, 0, vectors)
    return np.where(missing, vectors_from_above(known, len(lost)), known)
