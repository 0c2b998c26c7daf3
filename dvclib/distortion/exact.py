"""The full covariance of a tiny clip: what ROPE and EDDD would give with no approximation."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from dvclib._types import Array
from dvclib.distortion.model import FILTERS, PACKET_HEIGHT, CodedFrame
from dvclib.video.blocks import block_dct, dct_basis, to_blocks

MOST_PIXELS = 2048
MOST_PACKETS = 4


def exact_dct_distortion(frames: Sequence[CodedFrame], loss: float) -> Iterator[Array]:
    """The expected squared error of each 8×8 DCT coefficient against the loss-free frame, under independent loss.

    Carries the covariance of every pair of pixels, so a picture may have at most 2,048 pixels in four packets.
    """
    shape = frames[0].decoded.shape
    pixels = frames[0].decoded.size
    packets = shape[0] // PACKET_HEIGHT
    if pixels > MOST_PIXELS or packets > MOST_PACKETS:
        raise ValueError(f"the full covariance takes at most {MOST_PIXELS} pixels in {MOST_PACKETS} rows, not {shape}")
    blocks = to_blocks(np.arange(pixels).reshape(shape), 8)
    basis = dct_basis(8)
    mean = np.zeros(pixels)
    product_mean = np.zeros((pixels, pixels))
    yield block_dct(mean.reshape(shape))
    for previous, frame in pairwise(frames):
        next_mean = np.zeros_like(mean)
        next_product = np.zeros_like(product_mean)
        for pattern in product((False, True), repeat=packets):
            chance = np.prod(np.where(pattern, loss, 1 - loss))
            motion, fresh = _drift_step(frame, previous.decoded, np.array(pattern))
            moved = motion @ mean
            next_mean += chance * (moved + fresh)
            cross = np.outer(moved + fresh / 2, fresh)
            next_product += chance * (motion @ (motion @ product_mean).T + cross + cross.T)
        mean = next_mean
        product_mean = next_product
        within = product_mean[blocks[:, :, None], blocks[:, None, :]]
        yield ((basis @ within) * basis).sum(axis=-1)


def _drift_step(frame: CodedFrame, previous: Array, lost: Array) -> tuple[sparse.csr_array, Array]:
    """The matrix A and vector d of e[n] = A e[n-1] + d, for one pattern of losses."""
    height, width = previous.shape
    y, x = np.indices(previous.shape).reshape(2, -1)
    block = y // frame.block, x // frame.block
    gone = lost[y // PACKET_HEIGHT]
    above_gone = np.r_[False, lost][y // PACKET_HEIGHT]
    vectors = np.where(gone[:, None], frame.concealment[block] * ~above_gone[:, None], frame.vectors[block])
    (down, right), (phase_y, phase_x) = np.divmod(vectors.T, frame.precision)
    filters = FILTERS[frame.precision]
    reach = np.arange(filters.shape[1]) - (filters.shape[1] - 1) // 2
    rows = np.clip((y + down)[:, None] + reach, 0, height - 1)
    columns = np.clip((x + right)[:, None] + reach, 0, width - 1)
    weights = filters[phase_y][:, :, None] * filters[phase_x][:, None, :] * (gone | ~frame.intra[block])[:, None, None]
    sources = rows[:, :, None] * width + columns[:, None, :]
    entries = weights.ravel(), (np.arange(y.size).repeat(reach.size**2), sources.ravel())
    motion = sparse.csr_array(entries, shape=(y.size, y.size))
    return motion, gone * (motion @ previous.ravel() - frame.decoded.ravel())
