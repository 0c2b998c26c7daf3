"""Multi-hypothesis side information: many guesses at a frame, averaged by how well each fits what has been decoded."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import ndimage

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import Prediction
from dvclib.codecs.motion.block_matching import compensate, neighbours
from dvclib.codecs.motion.criterion import BLOCK, Reference
from dvclib.video.blocks import dct_basis, to_blocks
from dvclib.wz.codec.receivers.arithmetic import Arithmetic, Power
from dvclib.wz.codec.receivers.smoothing import local_mean
from dvclib.wz.codec.syntax import BANDS, SIDE

# A hypothesis weighs (its squared error + ERROR_FLOOR) ** -SHARPNESS.
SHARPNESS = 4
ERROR_FLOOR = 0.5
UNDECODED_WEIGHT = 0.4  # in that error, of a band that is itself still a guess

# Prior weights, against that of one moved block.
BIDIRECTIONAL_PRIOR = 3.0  # the mean of both key frames
FLOW_PRIOR = 4.0  # a key frame warped by dense flow
PREDICTION_PRIOR = 16.0  # the caller's own guess, which so outweighs all nine moved blocks

OVERLAP_SIGMA = 8.0  # the deviation, in samples, of the Gaussian window within which a block lends its vector
NEIGHBOURHOOD = 9  # a block and the eight around it


def coefficients_of(pictures: Array, arithmetic: Arithmetic) -> Array:
    """The DCT of a stack of pictures, `(pictures, rows, columns, 16)`."""
    count, height, width = pictures.shape
    blocks = to_blocks(pictures.reshape(-1, width), SIDE)
    flat = arithmetic.product(blocks.astype(arithmetic.dtype), dct_basis(SIDE).T.astype(arithmetic.dtype))
    return flat.reshape(count, height // SIDE, width // SIDE, BANDS)


def _overlap_window(dtype: DTypeLike) -> Array:
    """How near each quarter of a block is to the centre of each block that lends it a vector, `(9, 2, 2)`."""
    lenders = [0, -BLOCK, BLOCK]  # their centres along one axis, in the order of `neighbours`
    quarters = [-SIDE // 2, SIDE // 2]
    distances = np.subtract.outer(lenders, quarters)
    nearness = np.exp(-0.5 * (distances / OVERLAP_SIGMA) ** 2, dtype=dtype)
    return np.einsum("ay,bx->abyx", nearness, nearness).reshape(NEIGHBOURHOOD, 2, 2)


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Pairs of hypotheses, one from each key frame.

    Attributes:
        earlier: Their coefficients from the earlier key frame, `(pairs, rows, columns, 16)`.
        later: Those from the later one.
        prior: The weight of each pair in each block, before anything is decoded.
    """

    earlier: Array
    later: Array
    prior: Array

    @classmethod
    def from_blocks(cls, keys: list[Reference], vectors: Array, overlap: bool, arithmetic: Arithmetic) -> "Hypotheses":
        """Each block of 8 moved by its own vectors and, with `overlap`, by those of its neighbours."""
        count = NEIGHBOURHOOD if overlap else 1
        moved = []
        for key, own_field in zip(keys, vectors, strict=True):
            pictures = [compensate(key.planes, field) for field in neighbours(own_field)[:count]]
            moved.append(coefficients_of(np.array(pictures), arithmetic))
        earlier, later = moved
        prior = np.tile(_overlap_window(arithmetic.dtype)[:count], (1, *vectors.shape[1:3]))
        return cls(earlier, later, prior)

    @classmethod
    def from_flow(cls, keys: tuple[Array, Array], picture: Array, arithmetic: Arithmetic) -> "Hypotheses":
        """The key frames warped onto a picture by dense Lucas–Kanade flow."""
        from skimage.registration import optical_flow_ilk

        warped = []
        for key in np.array(keys, np.float32):
            flow = optical_flow_ilk(picture.astype(np.float32), key, radius=5, num_warp=2)
            warped.append(ndimage.map_coordinates(key, np.indices(key.shape) + flow, order=3, mode="nearest"))
        earlier, later = coefficients_of(np.array(warped), arithmetic)[:, None]
        return cls(earlier, later, np.full(earlier.shape[:3], FLOW_PRIOR, arithmetic.dtype))

    @classmethod
    def from_prediction(cls, prediction: Prediction, arithmetic: Arithmetic) -> "Hypotheses":
        """A guess from elsewhere: a pair that differs as its two halves do, and has its picture as the mean."""
        half_difference = (np.asarray(prediction.after, float) - prediction.before) / 2
        pair = np.array([prediction.frame - half_difference, prediction.frame + half_difference])
        earlier, later = coefficients_of(pair, arithmetic)[:, None]
        return cls(earlier, later, np.full(earlier.shape[:3], PREDICTION_PRIOR, arithmetic.dtype))

    def __add__(self, other: "Hypotheses") -> "Hypotheses":
        return Hypotheses(
            np.concatenate([self.earlier, other.earlier]),
            np.concatenate([self.later, other.later]),
            np.concatenate([self.prior, other.prior]),
        )

    def fuse(
        self, estimate: Array | None, decoded: int, blend: bool = True, power: Power = np.power
    ) -> tuple[Array, Array]:
        """The weighted mean of all hypotheses, and their deviation from it.

        Each pair gives three: the mean of its halves, its earlier half and its later half.

        Args:
            estimate: The frame's coefficients as now believed. Without it, a pair weighs by how well its halves agree.
            decoded: How many bands of the estimate have been decoded.
            blend: Without it, the best hypothesis takes the place of the mean.
            power: Sharpens the weights.
        """
        dtype = self.earlier.dtype
        if estimate is None:
            disagreement = np.square(self.earlier - self.later) @ np.full(BANDS, 1 / BANDS, dtype)
            errors = np.tile(disagreement, (3, 1, 1))
        else:
            band_weights = np.where(np.arange(BANDS) < decoded, 1, UNDECODED_WEIGHT).astype(dtype) / BANDS
            errors = _errors(self.earlier, self.later, estimate.astype(dtype), band_weights)
        errors = local_mean(errors) + ERROR_FLOOR
        priors = np.concatenate([BIDIRECTIONAL_PRIOR * self.prior, self.prior, self.prior])
        fit = errors.min(axis=0) / errors
        weights = priors * (fit if estimate is None else power(fit, SHARPNESS))
        weights /= weights.sum(axis=0)
        chosen = weights if blend else _only_the_largest(weights)
        return _moments(self.earlier, self.later, chosen.astype(dtype), weights)


def _only_the_largest(weights: Array) -> Array:
    return np.equal.outer(np.arange(len(weights)), weights.argmax(axis=0))


@kernel
def _errors(earlier: Array, later: Array, estimate: Array, band_weights: Array) -> Array:
    """The weighted squared error of each hypothesis: the pairs' means, then their earlier and their later halves."""
    pairs, rows, columns, _ = earlier.shape
    out = np.empty((3, pairs, rows, columns), earlier.dtype)
    for pair, y, x in np.ndindex(pairs, rows, columns):
        of_sum = np.float32(0)
        of_earlier = np.float32(0)
        of_later = np.float32(0)
        for band in range(BANDS):
            earlier_error = earlier[pair, y, x, band] - estimate[y, x, band]
            later_error = later[pair, y, x, band] - estimate[y, x, band]
            of_sum += band_weights[band] * (earlier_error + later_error) * (earlier_error + later_error)
            of_earlier += band_weights[band] * earlier_error * earlier_error
            of_later += band_weights[band] * later_error * later_error
        out[0, pair, y, x] = of_sum / 4  # The mean's error is half the sum.
        out[1, pair, y, x] = of_earlier
        out[2, pair, y, x] = of_later
    return out.reshape(-1, rows, columns)


@kernel
def _moments(earlier: Array, later: Array, chosen: Array, weights: Array) -> tuple[Array, Array]:
    """The hypotheses' mean under `chosen`, and their deviation from it under `weights`, both ordered as `_errors`."""
    pairs, rows, columns, _ = earlier.shape
    mean = np.zeros_like(earlier[0])
    variance = np.zeros_like(earlier[0])
    for pair, y, x in np.ndindex(pairs, rows, columns):
        half = chosen[pair, y, x] / np.float32(2)
        earlier_weight = half + chosen[pairs + pair, y, x]
        later_weight = half + chosen[2 * pairs + pair, y, x]
        for band in range(BANDS):
            mean[y, x, band] += earlier_weight * earlier[pair, y, x, band] + later_weight * later[pair, y, x, band]
    for pair, y, x in np.ndindex(pairs, rows, columns):
        sum_weight = weights[pair, y, x] / np.float32(4)
        earlier_weight = weights[pairs + pair, y, x]
        later_weight = weights[2 * pairs + pair, y, x]
        for band in range(BANDS):
            earlier_error = earlier[pair, y, x, band] - mean[y, x, band]
            later_error = later[pair, y, x, band] - mean[y, x, band]
            variance[y, x, band] += (
                sum_weight * (earlier_error + later_error) * (earlier_error + later_error)
                + earlier_weight * earlier_error * earlier_error
                + later_weight * later_error * later_error
            )
    return mean, np.sqrt(variance)
