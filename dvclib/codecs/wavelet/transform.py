"""The reversible integer Daubechies (9,7) transform of Dirac and VC-2, by lifting.

Coefficients have the picture's shape, with each level's low band in the top left quarter of the level before.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from dvclib._jit import kernel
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


def transform_in_place(plane: Array, levels: int, sign: int) -> Array:
    """The transform of int32, with `ANALYSIS` or `SYNTHESIS` as `sign`.

    Analysis lifts each row and then the columns, and synthesis goes back the same way. Each level has one more bit of
    precision than the one before.
    """
    height, width = plane.shape
    _transform(plane, levels, sign, np.empty(height * (width + 2), np.int32))
    return plane


@kernel
def _transform(plane: Array, levels: int, sign: int, work: Array) -> None:
    """`work` holds a level's even columns and then its odd ones, each with the even rows before the odd ones.

    Each of its rows has one spare place. So a step of lifting along all the rows is a single long loop.
    """
    for turn in range(levels):
        level = levels - turn if sign == SYNTHESIS else turn + 1
        rows = plane.shape[0] >> level
        columns = plane.shape[1] >> level
        if sign == SYNTHESIS:
            _move_subbands(plane, work, rows, columns, sign)
            _lift_columns(work, rows, columns, sign)
            _lift_rows(work, rows, columns, sign)
            _move_samples(plane, work, rows, columns, sign)
        else:
            _move_samples(plane, work, rows, columns, sign)
            _lift_rows(work, rows, columns, sign)
            _lift_columns(work, rows, columns, sign)
            _move_subbands(plane, work, rows, columns, sign)


@kernel
def _move_subbands(plane: Array, work: Array, rows: int, columns: int, sign: int) -> None:
    """A level's four subbands of `rows` by `columns`: into `work` for synthesis, and out of it after analysis."""
    for half in range(2):
        for y in range(2 * rows):
            start = (half * 2 * rows + y) * (columns + 1)
            in_work = work[start:]
            in_plane = plane[y, half * columns :]
            source, target = (in_plane, in_work) if sign == SYNTHESIS else (in_work, in_plane)
            for x in range(columns):
                target[x] = source[x]


@kernel
def _move_samples(plane: Array, work: Array, rows: int, columns: int, sign: int) -> None:
    """A level's picture: into `work` for analysis with one more bit, and out of it after synthesis."""
    for y in range(2 * rows):
        start = (y // 2 + (y % 2) * rows) * (columns + 1)
        even = work[start:]
        odd = work[start + 2 * rows * (columns + 1) :]
        line = plane[y]
        if sign == SYNTHESIS:
            for x in range(columns):
                line[2 * x] = np.int32(even[x] + 1) >> 1
                line[2 * x + 1] = np.int32(odd[x] + 1) >> 1
        else:
            for x in range(columns):
                even[x] = 2 * line[2 * x]
                odd[x] = 2 * line[2 * x + 1]


@kernel
def _lift_rows(work: Array, rows: int, columns: int, sign: int) -> None:
    """All four steps along the rows. The sample at the edge has one neighbour, which the spare place repeats."""
    stride = columns + 1
    odd = 2 * rows * stride
    for turn in range(4):
        step = turn if sign == SYNTHESIS else 3 - turn
        for start in range(0, odd, stride):
            if step % 2:
                work[start + columns] = work[start + columns - 1]
            else:
                work[odd + start - 1] = work[odd + start]
        target, first = (odd, 0) if step % 2 else (0, odd - 1)
        _lift(work, target, first, first + 1, odd - 1, LIFTS[step], sign)


@kernel
def _lift_columns(work: Array, rows: int, columns: int, sign: int) -> None:
    """All four steps down the columns. The row at the edge has one neighbour, which counts twice."""
    stride = columns + 1
    inner = (rows - 1) * stride
    for half in range(2):
        even = half * 2 * rows * stride
        odd = even + rows * stride
        for turn in range(4):
            step = turn if sign == SYNTHESIS else 3 - turn
            target, first = (odd, even) if step % 2 else (even + stride, odd)
            edge, neighbour = (odd + inner, even + inner) if step % 2 else (even, odd)
            _lift(work, target, first, first + stride, inner, LIFTS[step], sign)
            _lift(work, edge, neighbour, neighbour, stride, LIFTS[step], sign)


@kernel
def _lift(flat: Array, target: int, first: int, second: int, count: int, weight: int, sign: int) -> None:
    """One step on `count` numbers from `target` on, whose neighbours start at `first` and `second`."""
    for x in range(count):
        neighbours = np.int32(flat[np.uint64(first + x)] + flat[np.uint64(second + x)])
        change = np.int32(np.int32(abs(weight) * neighbours + 2048) >> 12)
        flat[np.uint64(target + x)] += change * (sign if weight > 0 else -sign)
