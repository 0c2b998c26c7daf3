"""Many guesses at a frame, and their mean, weighted by how well each agrees with what has been decoded."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.motion.block_matching import compensate, neighbours
from dvclib.papers.si_refinement.criterion import Reference
from dvclib.video.blocks import dct_basis
from dvclib.wz.codec.syntax import BANDS, SIDE

SHARPNESS, FLOOR = 4, 0.5  # A guess weighs (its squared error + FLOOR) ** -SHARPNESS.
UNDECODED = 0.4  # The share with which bands that are themselves a guess count in that error.
REACH = 8.0  # The deviation, in samples, of the window within which a block lends its vector.
PAIR, FLOW = 3.0, 4.0  # The prior weights of a mean of both key frames, and of dense flow, against one moved block.


def coefficients_of(pictures: Array) -> Array:
    """The DCT of a stack of pictures, as float32 `(pictures, rows, columns, 16)`."""
    count, height, width = pictures.shape
    blocks = pictures.reshape(count, height // SIDE, SIDE, width // SIDE, SIDE).swapaxes(2, 3)
    flat = blocks.astype(np.float32, order="C").reshape(-1, BANDS) @ dct_basis(SIDE).T.astype(np.float32)
    return flat.reshape(count, height // SIDE, width // SIDE, BANDS)


def around(values: Array) -> Array:
    """The weighted mean over each block and its eight neighbours, along the last two axes."""
    for axis in (-1, -2):
        values = ndimage.correlate1d(values, [0.25, 0.5, 0.25], axis, mode="nearest")
    return values


@dataclass(frozen=True, eq=False)
class Guesses:
    """Pairs of guesses, one from each key frame.

    Attributes:
        earlier: Their coefficients from the earlier key frame, `(pairs, rows, columns, 16)`.
        later: Those from the later one.
        prior: The weight of each pair in each block, before anything is decoded.
    """

    earlier: Array
    later: Array
    prior: Array

    @classmethod
    def from_blocks(cls, keys: list[Reference], vectors: Array, overlap: bool) -> "Guesses":
        """Each block of 8 moved by its own vectors and, with `overlap`, by those of its neighbours."""
        count = 9 if overlap else 1
        earlier, later = (
            coefficients_of(np.array([compensate(key.planes, field) for field in neighbours(own)[:count]]))
            for key, own in zip(keys, vectors, strict=True)
        )
        # How near each quarter of a block is to the centre of the block that lends the vector.
        nearness = np.exp(-0.5 * (np.subtract.outer([0, -8, 8], [-2, 2]) / REACH) ** 2, dtype=np.float32)
        prior = np.einsum("ay,bx->abyx", nearness, nearness).reshape(9, 2, 2)[:count]
        return cls(earlier, later, np.tile(prior, (1, *vectors.shape[1:3])))

    @classmethod
    def from_flow(cls, keys: tuple[Array, Array], picture: Array) -> "Guesses":
        """The key frames warped onto a picture by dense Lucas–Kanade flow."""
        from skimage.registration import optical_flow_ilk

        warped = []
        for key in np.array(keys, np.float32):
            flow = optical_flow_ilk(picture.astype(np.float32), key, radius=5, num_warp=2)
            warped.append(ndimage.map_coordinates(key, np.indices(key.shape) + flow, order=3, mode="nearest"))
        earlier, later = coefficients_of(np.array(warped))[:, None]
        return cls(earlier, later, np.full(earlier.shape[:3], FLOW, np.float32))

    def __add__(self, other: "Guesses") -> "Guesses":
        parts = zip((self.earlier, self.later, self.prior), (other.earlier, other.later, other.prior), strict=True)
        return Guesses(*map(np.concatenate, parts))

    def fuse(self, estimate: Array | None, decoded: int, blend: bool = True) -> tuple[Array, Array]:
        """The weighted mean of all guesses, and their deviation from it. Without `blend` the best guess takes all.

        Args:
            estimate: The frame's coefficients as now believed. Without it, a pair weighs by how well its halves agree.
            decoded: How many bands of the estimate have been decoded.
        """
        if estimate is None:
            errors = np.tile(np.square(self.earlier - self.later) @ np.full(BANDS, 1 / BANDS, np.float32), (3, 1, 1))
            sharpness = 1
        else:
            shares = np.where(np.arange(BANDS) < decoded, 1, UNDECODED).astype(np.float32) / BANDS
            errors = _errors(self.earlier, self.later, estimate.astype(np.float32), shares)
            sharpness = SHARPNESS
        errors = around(errors) + FLOOR
        weights = (
            np.concatenate([PAIR * self.prior, self.prior, self.prior]) * (errors.min(axis=0) / errors) ** sharpness
        )
        weights /= weights.sum(axis=0)
        chosen = weights if blend else np.equal.outer(np.arange(len(weights)), weights.argmax(axis=0))
        return _moments(self.earlier, self.later, chosen.astype(np.float32), weights)


@kernel
def _errors(earlier: Array, later: Array, estimate: Array, shares: Array) -> Array:
    """The weighted squared error of each guess: first the pairs' means, then their earlier and their later halves."""
    pairs, rows, columns, _ = earlier.shape
    out = np.empty((3, pairs, rows, columns), np.float32)
    for pair, y, x in np.ndindex(pairs, rows, columns):
        both = first = second = np.float32(0)
        for band in range(BANDS):
            a = earlier[pair, y, x, band] - estimate[y, x, band]
            b = later[pair, y, x, band] - estimate[y, x, band]
            both += shares[band] * (a + b) * (a + b)
            first += shares[band] * a * a
            second += shares[band] * b * b
        out[0, pair, y, x] = both / 4
        out[1, pair, y, x] = first
        out[2, pair, y, x] = second
    return out.reshape(-1, rows, columns)


@kernel
def _moments(earlier: Array, later: Array, chosen: Array, weights: Array) -> tuple[Array, Array]:
    """The guesses' mean under `chosen`, and their deviation from it under `weights`, both ordered as `_errors`."""
    pairs, rows, columns, _ = earlier.shape
    mean = np.zeros_like(earlier[0])
    variance = np.zeros_like(earlier[0])
    for pair, y, x in np.ndindex(pairs, rows, columns):
        half = chosen[pair, y, x] / np.float32(2)
        first = half + chosen[pairs + pair, y, x]
        second = half + chosen[2 * pairs + pair, y, x]
        for band in range(BANDS):
            mean[y, x, band] += first * earlier[pair, y, x, band] + second * later[pair, y, x, band]
    for pair, y, x in np.ndindex(pairs, rows, columns):
        both = weights[pair, y, x] / np.float32(4)
        first = weights[pairs + pair, y, x]
        second = weights[2 * pairs + pair, y, x]
        for band in range(BANDS):
            a = earlier[pair, y, x, band] - mean[y, x, band]
            b = later[pair, y, x, band] - mean[y, x, band]
            variance[y, x, band] += both * (a + b) * (a + b) + first * a * a + second * b * b
    return mean, np.sqrt(variance)
