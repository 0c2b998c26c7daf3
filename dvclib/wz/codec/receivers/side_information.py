"""The first guess at a frame, from any function of the pictures before and after it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array
from dvclib.codecs import Prediction, interpolate
from dvclib.codecs.motion import compensate
from dvclib.codecs.motion.criterion import Criterion, Reference
from dvclib.video.blocks import to_pixels

SideInformation = Callable[[Array, Array], Prediction | ArrayLike]
"""Guesses the picture halfway between two 8-bit ones, on the same scale.

They are padded to multiples of 16. In colour it is called once more for each frame, with Cb above Cr as one picture.
"""

REACH = 4  # how far a bare picture may move the interpolation's vectors, in samples
_NOT_DARK = 16  # No guess between two pictures of this mean is nearly black.


def guess(side_information: SideInformation, before: Array, after: Array) -> Prediction:
    """Call the function, check its answer, and find the two halves of a bare picture."""
    answer = side_information(before.copy(), after.copy())  # It may write into its arguments.
    if isinstance(answer, Prediction):
        _checked(answer.frame, before.shape)
        return answer
    picture = _checked(answer, before.shape)
    if 0 < picture.mean() <= 1 and min(before.mean(), after.mean()) >= _NOT_DARK:
        raise ValueError("the side information seems to be on the scale from 0 to 1; multiply it by 255")
    return _with_halves(picture, before, after)


def _checked(answer: ArrayLike, shape: tuple[int, ...]) -> Array:
    picture = np.asarray(answer)
    if picture.shape != shape:
        raise ValueError(f"the side information has the shape {picture.shape}, not {shape}")
    if picture.dtype.kind not in "uif" or not np.isfinite(picture).all():
        raise ValueError("the side information must be finite numbers, on the scale from 0 to 255")
    return picture.astype(float)


def _with_halves(picture: Array, before: Array, after: Array) -> Prediction:
    """Move both neighbours onto the picture, so that their difference can tell the noise model where to doubt it.

    The two vectors of a block are opposites. Searched apart, each would find something like the picture, right or not.
    """
    earlier = Reference.of(before)
    later = Reference.of(after)
    criterion = Criterion(to_pixels(picture), mad=1, bad=0)
    start = interpolate(before, after).vectors
    everywhere = np.ones(start.shape[:2], bool)
    found = criterion.search_mirrored(earlier, later, start, everywhere, REACH)
    vectors = criterion.smooth(later, found, opposite=earlier)
    moved_before = compensate(earlier.planes, -vectors).astype(float)
    moved_after = compensate(later.planes, vectors).astype(float)
    return Prediction(picture, moved_before, moved_after, vectors)
