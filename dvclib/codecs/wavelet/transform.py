"""The reversible integer Daubechies (9,7) transform of Dirac and VC-2, by lifting.

Coefficients have the picture's shape, with each level's low band in the top left quarter of the level before.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from dvclib._jit import inline, kernel
from dvclib._types import Array

LEVELS = 4
LIFTS = (-1817, -3616, 217, 6497)
"""The steps of synthesis, in 4096ths of the sum of two neighbours. They change even and odd samples in turn."""
ANALYSIS = -1
SYNTHESIS = 1


def dwt(picture: ArrayLike, levels: int = LEVELS) -> Array:
    """The int32 coefficients of an integer picture whose sides are multiples of `2**levels`.

    A smooth picture has nearly all its energy in the low band:

    >>> ramp = 100 + np.arange(64).reshape(8, 8)
    >>> energy = dwt(ramp, levels=1) ** 2
    >>> bool(energy[:4, :4].sum() > 0.999 * energy.sum())
    True
    """
    return transform_in_place(_checked(picture, levels), levels, ANALYSIS)


def idwt(coefficients: ArrayLike, levels: int = LEVELS) -> Array:
    """Undo `dwt` exactly.

    >>> picture = np.arange(256).reshape(16, 16)
    >>> bool((idwt(dwt(picture)) == picture).all())
    True
    """
    return transform_in_place(_checked(coefficients, levels), levels, SYNTHESIS)


def subbands(shape: tuple[int, ...], levels: int = LEVELS) -> list[tuple[slice, slice]]:
    """Where each subband lies among coefficients of this `(height, width)`: LL, then HL, LH and HH from coarse to fine.

    >>> bands = subbands((288, 352))
    >>> len(bands)
    13
    >>> dwt(np.zeros((288, 352), int))[bands[0]].shape
    (18, 22)
    """
    bands = [(slice(0, shape[0] >> levels), slice(0, shape[1] >> levels))]
    for level in range(levels, 0, -1):
        height, width = (side >> level for side in shape)
        top = slice(0, height)
        bottom = slice(height, 2 * height)
        left = slice(0, width)
        right = slice(width, 2 * width)
        bands += [(top, right), (bottom, left), (bottom, right)]
    return bands


@cache
def synthesis_gains(levels: int) -> Array:
    """For each subband, the norm of the pixel error that an error of 1 in one coefficient makes."""
    side = 16 << levels
    pulse = 1 << 16  # so large that rounding does not matter
    gains = []
    for band in subbands((side, side), levels):
        coefficients = np.zeros((side, side), np.int32)
        coefficients[band][8, 8] = pulse  # in the middle even of the smallest band
        energy = np.square(idwt(coefficients, levels), dtype=np.int64).sum()
        gains.append(np.sqrt(energy) / pulse)
    return np.array(gains)


def _checked(values: ArrayLike, levels: int) -> Array:
    array = np.asarray(values)
    if array.ndim != 2 or array.dtype.kind not in "iu" or levels < 1 or any(n % 2**levels for n in array.shape):
        raise ValueError(
            f"{levels} levels need 2-D integers with sides that divide by {2**levels}, not {array.dtype} {array.shape}"
        )
    return np.array(array, np.int32, order="C")


@inline
def _lift(flat: Array, target: int, first: int, second: int, count: int, weight: int, sign: int) -> None:
    """One step on `count` numbers from `target` on, whose neighbours start at `first` and `second`."""
    for x in range(count):
        neighbours = np.int32(flat[np.uint64(first + x)] + flat[np.uint64(second + x)])
        change = np.int32(np.int32(abs(weight) * neighbours + 2048) >> 12)
        flat[np.uint64(target + x)] += change * (sign if weight > 0 else -sign)


@kernel
def _lift_halves(flat: Array, start: int, count: int, run: int, sign: int) -> None:
    """All four steps on `count` even samples followed by as many odd ones. A sample is `run` numbers: one, or a row."""
    even = start
    odd = start + count * run
    inner = (count - 1) * run  # the sample at the edge has one neighbour, which counts twice
    for turn in range(4):
        step = turn if sign == SYNTHESIS else 3 - turn
        if step % 2:
            _lift(flat, odd, even, even + run, inner, LIFTS[step], sign)
            _lift(flat, odd + inner, even + inner, even + inner, run, LIFTS[step], sign)
        else:
            _lift(flat, even + run, odd, odd + run, inner, LIFTS[step], sign)
            _lift(flat, even, odd, odd, run, LIFTS[step], sign)


@kernel
def transform_in_place(plane: Array, levels: int, sign: int) -> Array:
    """The transform of int32, with `ANALYSIS` or `SYNTHESIS` as `sign`.

    Analysis lifts each row and then the columns, and synthesis goes back the same way. Each level has one more bit of
    precision than the one before.
    """
    work = np.empty(plane.size, np.int32)
    flat = plane.reshape(-1)
    stride = plane.shape[1]
    for turn in range(levels):
        level = levels - turn if sign == SYNTHESIS else turn + 1
        rows = plane.shape[0] >> level
        half = stride >> level
        if sign == SYNTHESIS:
            for y in range(2 * rows):
                for x in range(2 * half):
                    work[np.uint64(2 * half * y + x)] = flat[np.uint64(stride * y + x)]
            _lift_halves(work, 0, rows, 2 * half, sign)
        for y in range(2 * rows):
            split = 2 * half * (y // 2 + (y % 2) * rows)  # in `work`, even rows come before odd ones
            interleaved = stride * y
            if sign == ANALYSIS:
                for x in range(half):
                    work[split + x] = 2 * flat[interleaved + 2 * x]
                    work[split + half + x] = 2 * flat[interleaved + 2 * x + 1]
            _lift_halves(work, split, half, 1, sign)
            if sign == SYNTHESIS:
                pairs = flat[interleaved : interleaved + 2 * half]
                for x in range(half):
                    pairs[2 * x] = np.int32(work[np.uint64(split + x)] + 1) >> 1
                    pairs[2 * x + 1] = np.int32(work[np.uint64(split + half + x)] + 1) >> 1
        if sign == ANALYSIS:
            _lift_halves(work, 0, rows, 2 * half, sign)
            for y in range(2 * rows):
                for x in range(2 * half):
                    flat[stride * y + x] = work[2 * half * y + x]
    return plane
