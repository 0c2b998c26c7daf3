"""The expected distortion of DCT coefficients: EDDD, and the coarser DCT-ROPE that it replaces."""

from collections.abc import Iterable, Iterator

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.distortion.fates import Channel
from dvclib.distortion.model import CodedFrame
from dvclib.distortion.rope import Moments, rope
from dvclib.video.blocks import block_dct, dct_matrix, from_blocks, to_blocks, zigzag

BLOCK = 8


def eddd(moments: Moments, target: Array) -> Array:
    """The expected squared error of each 8×8 DCT coefficient against those of the picture `target`.

    A coefficient is the sum of T(r) f(r) over a block's pixels, so its variance is

        sum over r, s of  T(r) T(s) σ(r) σ(s) ρ(r, s)

    where ρ(r, s) is the mean of the products of adjacent correlations along the two L-shaped paths from r to s.
    Those products need not form a valid covariance, so a small coefficient can come out below zero. A block's sum
    is always ROPE's.

    Returns:
        `(blocks, 64)`, in the order of `block_dct`.
    """
    fields = (to_blocks(f, BLOCK).reshape(-1, BLOCK, BLOCK) for f in (moments.deviation, moments.right, moments.below))
    deviation, right, below = (np.ascontiguousarray(field) for field in fields)
    variances = _variances(deviation, right, below, np.ascontiguousarray(dct_matrix(BLOCK).T))
    return block_dct(target - moments.mean) ** 2 + variances.reshape(-1, BLOCK**2)[:, zigzag(BLOCK)]


@inline
def _gather(deviation: Array, links: Array, basis: Array, out: Array) -> None:
    """out[j, u] = basis[j, u] times the sum over i of basis[i, u] deviation[i] ρ(i, j), along one line of pixels."""
    for u in range(BLOCK):
        carried = 0.0
        for j in range(BLOCK):
            carried += basis[j, u] * deviation[j]
            out[j, u] = carried
            carried *= links[j]
        carried = 0.0
        for j in range(BLOCK - 1, -1, -1):
            out[j, u] = basis[j, u] * (out[j, u] + carried * links[j])
            carried = carried * links[j] + basis[j, u] * deviation[j]


@kernel
def _variances(deviation: Array, right: Array, below: Array, basis: Array) -> Array:
    # Every path has one corner. Summing each arm up to the corner first takes 8⁴ steps a block instead of 8⁶.
    # The second path from r to s is the first from s to r, so one kind is enough.
    out = np.zeros(deviation.shape)
    along_row = np.empty((BLOCK, BLOCK, BLOCK))
    along_column = np.empty((BLOCK, BLOCK, BLOCK))
    for block in range(len(deviation)):
        for line in range(BLOCK):
            _gather(deviation[block, line], right[block, line], basis, along_row[line])
            _gather(deviation[block, :, line], below[block, :, line], basis, along_column[line])
        for y, x, u in np.ndindex((BLOCK, BLOCK, BLOCK)):
            for v in range(BLOCK):
                out[block, u, v] += along_column[x, y, u] * along_row[y, x, v]
    return out


def dct_rope(frames: Iterable[CodedFrame], channel: Channel, targets: Iterable[Array]) -> Iterator[Array]:
    """The expected squared error of each 8×8 DCT coefficient, by ROPE run on the coefficients themselves.

    Coefficients can only move by whole blocks, so each vector is rounded to the nearest block. Yields `(blocks, 64)`
    for each frame and its picture in `targets`, as `eddd` does.
    """
    for moments, target in zip(rope(map(_in_dct_domain, frames), channel), targets, strict=True):
        yield to_blocks(moments.distortion(_coefficient_picture(target)), BLOCK)


def _coefficient_picture(picture: Array) -> Array:
    return from_blocks(block_dct(picture), picture.shape)


def _in_dct_domain(frame: CodedFrame) -> CodedFrame:
    places = np.indices(frame.intra.shape).transpose(1, 2, 0) * frame.block
    last = np.array(frame.decoded.shape) - frame.block

    def snap(vectors: Array) -> Array:
        return np.clip(places + BLOCK * np.rint(vectors / (BLOCK * frame.precision)).astype(int), 0, last) - places

    return CodedFrame(_coefficient_picture(frame.decoded), frame.intra, snap(frame.vectors), snap(frame.concealment))
