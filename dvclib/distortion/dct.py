"""The expected distortion of DCT coefficients: EDDD, and the coarser DCT-ROPE that it replaces."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.distortion.fates import MarkovChannel
from dvclib.distortion.model import FILTERS, CodedFrame
from dvclib.distortion.moments import MEAN, PLANES, compensate
from dvclib.distortion.rope import Moments, rope
from dvclib.video.blocks import block_dct, dct_matrix, from_blocks, to_blocks, zigzag

BLOCK = 8  # the side of a DCT block


def eddd(moments: Moments, target: Array) -> Array:
    """The expected squared error of each 8×8 DCT coefficient against those of the picture `target`.

    A coefficient is the sum of T(r) f(r) over a block's pixels, so its variance is

        sum over r, s of  T(r) T(s) σ(r) σ(s) ρ(r, s)

    where ρ(r, s) is the mean of the products of adjacent correlations along the two L-shaped paths from r to s.
    Those products need not form a valid covariance, so a small coefficient can come out below zero. A block's sum
    is always ROPE's.

    Returns:
        `(blocks, 64)`, in the order of `block_dct`.

    Examples:
        If all pixels of a block err together, the whole error is in DC. If they err independently, it spreads evenly.

        >>> zeros = np.zeros((8, 8))
        >>> ones = np.ones((8, 8))
        >>> together = eddd(Moments(mean=zeros, deviation=ones, right=ones, below=ones), target=zeros)
        >>> apart = eddd(Moments(mean=zeros, deviation=ones, right=zeros, below=zeros), target=zeros)
        >>> [round(float(error)) for error in together[0, :4]], [round(float(error)) for error in apart[0, :4]]
        ([64, 0, 0, 0], [1, 1, 1, 1])
    """
    deviation, right, below = map(_by_place, (moments.deviation, moments.right, moments.below))
    basis = np.ascontiguousarray(dct_matrix(BLOCK).T)
    along_rows = _sums_along_lines(deviation, right, basis)
    along_columns = _sums_along_lines(deviation.swapaxes(0, 1).copy(), below.swapaxes(0, 1).copy(), basis)
    variances = _variances(along_rows, along_columns).reshape(BLOCK**2, -1)
    bias = block_dct(target - moments.mean)
    return bias**2 + variances[zigzag(BLOCK)].T


def _by_place(picture: Array) -> Array:
    """A picture as `[y, x, block]`. With the blocks last, the kernels work on many at a time."""
    return np.ascontiguousarray(to_blocks(picture, BLOCK).T, float).reshape(BLOCK, BLOCK, -1)


@kernel
def _sums_along_lines(deviation: Array, adjacent: Array, basis: Array) -> Array:
    """out[line, j, u] = basis[j, u] times the sum over i of basis[i, u] deviation[line, i] ρ(i, j), for each block.

    `adjacent[line, j]` is ρ(j, j + 1). One pass forwards sums the pixels up to j, and one backwards those after it.
    """
    blocks = deviation.shape[2]
    out = np.empty((BLOCK, BLOCK, BLOCK, blocks))
    for line in range(BLOCK):
        for u in range(BLOCK):
            carried = np.zeros(blocks)
            for j in range(BLOCK):
                weight = basis[j, u]
                for block in range(blocks):
                    total = carried[block] + weight * deviation[line, j, block]
                    out[line, j, u, block] = total
                    carried[block] = total * adjacent[line, j, block]
            carried = np.zeros(blocks)
            for j in range(BLOCK - 1, -1, -1):
                weight = basis[j, u]
                for block in range(blocks):
                    after = carried[block] * adjacent[line, j, block]
                    out[line, j, u, block] = weight * (out[line, j, u, block] + after)
                    carried[block] = after + weight * deviation[line, j, block]
    return out


@kernel
def _variances(along_rows: Array, along_columns: Array) -> Array:
    """The variance of each coefficient, as `[vertical frequency, horizontal frequency, block]`."""
    # Every path has one corner. Summing each arm up to the corner first takes 8⁴ steps a block instead of 8⁶.
    # The second path from r to s is the first from s to r, so one kind is enough.
    blocks = along_rows.shape[3]
    out = np.zeros((BLOCK, BLOCK, blocks))
    for corner in range(BLOCK * BLOCK):
        y, x = divmod(corner, BLOCK)
        for u in range(BLOCK):
            for v in range(BLOCK):
                for block in range(blocks):
                    out[u, v, block] += along_columns[x, y, u, block] * along_rows[y, x, v, block]
    return out


def dct_rope(
    frames: Iterable[CodedFrame],
    channel: MarkovChannel,
    targets: Iterable[Array],
    *,
    grid: int = BLOCK,
    coded_residual: bool = False,
) -> Iterator[Array]:
    """The expected squared error of each 8×8 DCT coefficient, by ROPE run on the coefficients themselves.

    Coefficients can only move by whole blocks, so each vector is rounded to the nearest block. Yields `(blocks, 64)`
    for each frame and its picture in `targets`, as `eddd` does.

    Args:
        frames: The stream, in order.
        channel: What the sender knows of the losses.
        targets: For each frame, the picture against which the error counts.
        grid: Vectors are rounded to this many pixels: 8 for the nearest DCT block, or 16 for the nearest macroblock.
        coded_residual: Add the stream's own residual to the block that the rounded vector finds. That predicts an
            error even without loss. By default the residual is whatever turns that block into the loss-free one.

    Examples:
        A still picture grows brighter by 10, which is 80 in DC. A loss, one time in five, leaves that as the error.

        >>> from dvclib.coding import IndependentLoss
        >>> pictures = [np.full((16, 16), 100.0), np.full((16, 16), 110.0)]
        >>> no_motion = np.zeros((1, 1, 2), int)
        >>> frames = [CodedFrame(picture, np.zeros((1, 1), bool), no_motion, no_motion) for picture in pictures]
        >>> first, second = dct_rope(frames, IndependentLoss(0.2), targets=pictures)
        >>> [round(float(error)) for error in second[0, :3]]
        [1280, 0, 0]
    """
    if grid <= 0 or grid % BLOCK:
        raise ValueError(f"coefficients move by whole blocks, so the grid is a multiple of {BLOCK}, not {grid}")
    rounded = _with_coded_residual(frames, grid) if coded_residual else (_rounded(frame, grid) for frame in frames)
    estimates = rope((replace(frame, decoded=_coefficient_picture(frame.decoded)) for frame in rounded), channel)
    for moments, target in zip(estimates, targets, strict=True):
        distortion = moments.distortion(_coefficient_picture(target))
        yield to_blocks(distortion, BLOCK)


def _coefficient_picture(picture: Array) -> Array:
    """Each block's coefficients in the place of its pixels."""
    return from_blocks(block_dct(picture), picture.shape)


def _rounded(frame: CodedFrame, grid: int) -> CodedFrame:
    """The frame with vectors that move by multiples of `grid` pixels, within the picture."""
    corners = np.indices(frame.intra.shape).transpose(1, 2, 0) * frame.block
    last_corner = np.array(frame.decoded.shape) - frame.block

    def rounded(vectors: Array) -> Array:
        steps = np.rint(vectors / (grid * frame.precision)).astype(int)
        return np.clip(corners + grid * steps, 0, last_corner) - corners

    return CodedFrame(frame.decoded, frame.intra, rounded(frame.vectors), rounded(frame.concealment))


def _with_coded_residual(frames: Iterable[CodedFrame], grid: int) -> Iterator[CodedFrame]:
    """The frames that a decoder would show without loss, if it rounded the vectors and kept the residuals."""
    references = None  # the previous picture of the true decoder, and of this one
    for frame in frames:
        rounded = _rounded(frame, grid)
        if references is not None:
            true_reference, own_reference = references
            residual = frame.decoded - _prediction(true_reference, frame)
            rounded = replace(rounded, decoded=residual + _prediction(own_reference, rounded))
        references = frame.decoded, rounded.decoded
        yield rounded


def _prediction(reference: Array, frame: CodedFrame) -> Array:
    """The reference moved by the frame's vectors, and zero in its intra blocks."""
    field = np.zeros((PLANES, *reference.shape))
    field[MEAN] = reference
    moved = np.empty_like(field)
    compensate(field, frame.vectors.astype(int), FILTERS[frame.precision], 0.0, moved)
    return moved[MEAN] * ~frame.intra.repeat(frame.block, axis=0).repeat(frame.block, axis=1)
