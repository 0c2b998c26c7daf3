"""The full covariance of a tiny clip: what ROPE and EDDD would give with no approximation."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from dvclib._types import Array
from dvclib.distortion.model import FILTERS, PACKET_HEIGHT, CodedFrame
from dvclib.video.blocks import block_dct, dct_basis, to_blocks

MOST_PIXELS = 2048  # Memory grows with their square.
MOST_PACKETS = 4  # Time doubles with each.


def exact_dct_distortion(frames: Sequence[CodedFrame], loss: float) -> Iterator[Array]:
    """The expected squared error of each 8×8 DCT coefficient against the loss-free frame, under independent loss.

    Carries the covariance of every pair of pixels, so a picture may have at most 2,048 pixels in four packets.

    Examples:
        A still picture grows brighter by 10, which is 80 in DC. A loss, one time in five, leaves that as the error.

        >>> intra = np.zeros((1, 1), bool)
        >>> no_motion = np.zeros((1, 1, 2), int)
        >>> frames = [CodedFrame(np.full((16, 16), luma), intra, no_motion, no_motion) for luma in (100.0, 110.0)]
        >>> first, second = exact_dct_distortion(frames, loss=0.2)
        >>> [round(float(error)) for error in second[0, :3]]
        [1280, 0, 0]
    """
    shape = frames[0].decoded.shape
    pixels = frames[0].decoded.size
    packets = shape[0] // PACKET_HEIGHT
    if pixels > MOST_PIXELS or packets > MOST_PACKETS:
        raise ValueError(f"the full covariance takes at most {MOST_PIXELS} pixels in {MOST_PACKETS} rows, not {shape}")
    block_pixels = to_blocks(np.arange(pixels).reshape(shape), 8)
    basis = dct_basis(8)
    mean = np.zeros(pixels)  # E[e], for the drift e as one long vector
    second_moment = np.zeros((pixels, pixels))  # E[e eᵀ]
    yield block_dct(mean.reshape(shape))  # The first frame always arrives.
    for previous, frame in pairwise(frames):
        next_mean = np.zeros_like(mean)
        next_second_moment = np.zeros_like(second_moment)
        for pattern in product((False, True), repeat=packets):
            probability = np.prod(np.where(pattern, loss, 1 - loss))
            motion, new_error = _drift_step(frame, previous.decoded, np.array(pattern))
            moved = motion @ mean
            next_mean += probability * (moved + new_error)
            # E[(A e + d)(A e + d)ᵀ] = A E[e eᵀ] Aᵀ + C + Cᵀ, with C = (A E[e] + d/2) dᵀ
            cross = np.outer(moved + new_error / 2, new_error)
            next_second_moment += probability * (motion @ (motion @ second_moment).T + cross + cross.T)
        mean = next_mean
        second_moment = next_second_moment
        within_blocks = second_moment[block_pixels[:, :, None], block_pixels[:, None, :]]
        yield ((basis @ within_blocks) * basis).sum(axis=-1)  # the diagonal of T E[e eᵀ] Tᵀ


def _drift_step(frame: CodedFrame, previous: Array, lost: Array) -> tuple[sparse.csr_array, Array]:
    """The matrix A and vector d of e[n] = A e[n-1] + d, for one pattern of losses."""
    y, x = np.indices(previous.shape).reshape(2, -1)
    block = y // frame.block, x // frame.block
    packet = y // PACKET_HEIGHT
    concealed = lost[packet]
    above_lost = np.r_[False, lost][packet]
    concealment = np.where(above_lost[:, None], 0, frame.concealment[block])
    vectors = np.where(concealed[:, None], concealment, frame.vectors[block])
    predicted = concealed | ~frame.intra[block]
    motion = _motion_matrix(previous.shape, vectors, predicted, frame.precision)
    concealment_error = motion @ previous.ravel() - frame.decoded.ravel()
    return motion, concealed * concealment_error


def _motion_matrix(shape: tuple[int, ...], vectors: Array, predicted: Array, precision: int) -> sparse.csr_array:
    """Motion compensation by a vector for each pixel, as a matrix. A pixel that is not `predicted` gets zeros."""
    height, width = shape
    y, x = np.indices(shape).reshape(2, -1)
    down, phase_y = np.divmod(vectors[:, 0], precision)
    right, phase_x = np.divmod(vectors[:, 1], precision)
    filters = FILTERS[precision]
    taps = filters.shape[1]
    offsets = np.arange(taps) - (taps - 1) // 2
    rows = np.clip((y + down)[:, None] + offsets, 0, height - 1)
    columns = np.clip((x + right)[:, None] + offsets, 0, width - 1)
    # Both are indexed [pixel, vertical tap, horizontal tap].
    weights = filters[phase_y][:, :, None] * filters[phase_x][:, None, :] * predicted[:, None, None]
    sources = rows[:, :, None] * width + columns[:, None, :]
    targets = np.arange(y.size).repeat(taps**2)
    return sparse.csr_array((weights.ravel(), (targets, sources.ravel())), shape=(y.size, y.size))
