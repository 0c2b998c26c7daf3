"""Frame interpolation after Ascenso, Brites and Pereira: the side information of the IST and DISCOVER codecs."""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.motion._difference import block_squared_error
from dvclib.codecs.motion.block_matching import block_search, compensate, locate, neighbours, weighted_vector_median
from dvclib.codecs.motion.reference import Reference

# The sides of the blocks, in the first steps and in the last.
COARSE = 16
FINE = 8
LENGTH_PENALTY = 0.05  # DISCOVER's: a long vector must match better than a short one
_SELF_AND_SIDES = [0, 1, 2, 3, 6]  # of `neighbours`, all but the diagonal ones


@dataclass(frozen=True, eq=False)
class Prediction:
    """A guess at the frame between two others.

    Attributes:
        frame: The guess, as floats.
        before: The earlier frame, moved onto it.
        after: The later frame, moved onto it. Half the difference of the two estimates the error of the guess.
        vectors: The motion from the guess to the later frame, `(rows, columns, 2)`: (down, right) in half samples.
    """

    frame: Array
    before: Array
    after: Array
    vectors: Array


def interpolate(before: Array, after: Array, search_range: int = 32) -> Prediction:
    """Guess the frame halfway between two 8-bit pictures, whose sides are multiples of 16.

    Blocks of 16 are matched between low-pass copies, up to `search_range` samples apart. Each block of the new frame
    takes the trajectory that passes nearest to it. The vectors are refined symmetrically for blocks of 16 and then of
    8, and smoothed by a weighted vector median.

    A texture that moves 4 samples to the right has moved 2 at half time, which is 4 half samples:

    >>> before = np.random.default_rng(0).integers(256, size=(48, 48), dtype=np.uint8)
    >>> prediction = interpolate(before, np.roll(before, 4, axis=1))
    >>> prediction.vectors[3, 3].tolist()
    [0, 4]
    >>> bool((prediction.frame == np.roll(before, 2, axis=1))[16:32, 16:32].all())
    True
    """
    if before.shape != after.shape or not before.size or any(side % COARSE for side in before.shape):
        raise ValueError(
            f"two pictures of one size in multiples of 16 are needed, not {before.shape} and {after.shape}"
        )
    if search_range < 0:
        raise ValueError(f"search_range must be at least 0, not {search_range}")
    keys = Reference.of(before), Reference.of(after)
    sharp = (keys[0].planes, keys[1].planes)
    smooth = (keys[0].smooth_planes, keys[1].smooth_planes)

    # The motion from one picture to the other, in steps of two samples, which are four half samples.
    field_shape = (before.shape[0] // COARSE, before.shape[1] // COARSE, 2)
    reach = np.full(field_shape, 4 * (search_range // 2))
    forward, _ = block_search(*smooth, -reach, reach, step=4, penalty=LENGTH_PENALTY)

    coarse_vectors = _refine(smooth, _nearest_trajectories(forward // 2))
    split = COARSE // FINE
    vectors = _refine(sharp, coarse_vectors.repeat(split, axis=0).repeat(split, axis=1))

    candidates = neighbours(vectors)
    errors = np.empty(candidates.shape[:3])
    _squared_errors(*sharp, candidates, errors)
    vectors = weighted_vector_median(candidates, 1 / (errors + 1))

    earlier = compensate(sharp[0], -vectors).astype(float)
    later = compensate(sharp[1], vectors).astype(float)
    return Prediction((earlier + later) / 2, earlier, later, vectors)


def _nearest_trajectories(half_vectors: Array) -> Array:
    """For each block of the middle frame, the vector whose trajectory crosses that frame nearest to it."""
    positions = 2 * COARSE * np.moveaxis(np.indices(half_vectors.shape[:2]), 0, -1)  # in half samples
    crossings = (positions + half_vectors).reshape(-1, 2)
    _, nearest = spatial.KDTree(crossings).query(positions)
    return half_vectors.reshape(-1, 2)[nearest]


def _refine(references: tuple[Array, Array], vectors: Array) -> Array:
    """Search only as far as the neighbours' vectors reach, so that smooth motion stays smooth."""
    around = neighbours(vectors)[_SELF_AND_SIDES]
    low = around.min(axis=0) - 1
    high = around.max(axis=0) + 1
    return block_search(*references, low, high, mirror=True, penalty=LENGTH_PENALTY)[0]


@kernel
def _squared_errors(earlier: Array, later: Array, fields: Array, errors: Array) -> None:
    """For each field and block, how much the two pictures differ once both are moved onto it."""
    count, rows, columns, _ = fields.shape
    stride = earlier.shape[2]
    for field in range(count):
        for row in range(rows):
            for column in range(columns):
                down = fields[field, row, column, 0]
                right = fields[field, row, column, 1]
                earlier_at = locate(earlier, row * FINE, column * FINE, -down, -right)
                later_at = locate(later, row * FINE, column * FINE, down, right)
                error = block_squared_error(earlier, earlier_at, stride, later, later_at, stride, FINE, FINE)
                errors[field, row, column] = error
