"""Block motion at half-sample precision: search, compensation and the weighted vector median.

A field of vectors is an integer array `(rows, columns, 2)`, one (down, right) pair a square block, in half samples.
A reference picture is passed as its `half_samples`. Samples outside it repeat its edge.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion._difference import block_difference, load_run
from dvclib.codecs.motion.planes import MARGIN as MARGIN
from dvclib.codecs.motion.planes import half_samples as half_samples

RUN = 4  # blocks are multiples of this
_LARGEST_BLOCK = 16
_AROUND = np.array([0, -1, 1])  # along one axis: the block itself, the one before and the one after


def compensate(reference: Array, vectors: Array) -> Array:
    """The picture whose blocks are those that the vectors point at in the reference."""
    size = _block_size(reference, vectors)
    picture = np.empty((vectors.shape[0] * size, vectors.shape[1] * size), np.uint8)
    runs = picture.view(np.uint32)  # Four samples move as one word.
    _compensate(reference, np.ascontiguousarray(vectors, np.int64), size, runs)
    return picture


def block_search(
    first: Array, second: Array, low: Array, high: Array, step: int = 1, mirror: bool = False, penalty: float = 0.0
) -> tuple[Array, Array]:
    """For each block, the vector v between the fields `low` and `high` that matches best, and its cost.

    The block of `first`, in place or with `mirror` moved by −v, is compared with that of `second` moved by v. The cost
    is their mean absolute difference times 1 + penalty · |v|, with |v| in samples. The shortest of equals wins.
    """
    if first.shape != second.shape or low.shape != high.shape or step < 1 or (low > high).any():
        raise ValueError("a search needs pictures of one size, fields `low` <= `high` and a step of at least 1")
    if not penalty >= 0:
        raise ValueError(f"the penalty must be at least 0, not {penalty}")
    bounds = np.ascontiguousarray(np.concatenate([low, high], axis=-1), np.int64)
    size = _block_size(first, low)
    vectors = np.zeros(low.shape, np.int64)
    costs = np.empty(low.shape[:2])
    _search(first, second, bounds, size, int(step), int(mirror), float(penalty), vectors, costs)
    return vectors, costs


def neighbours(vectors: Array) -> Array:
    """Each block's own vector and then the eight around it, as `(9, rows, columns, 2)`. The field's edge repeats."""
    rows, columns, _ = vectors.shape
    return vectors.reshape(-1, 2).take(_neighbour_numbers(rows, columns), axis=0)


@lru_cache(maxsize=8)
def _neighbour_numbers(rows: int, columns: int) -> Array:
    near_rows = np.add.outer(_AROUND, np.arange(rows)).clip(0, rows - 1)
    near_columns = np.add.outer(_AROUND, np.arange(columns)).clip(0, columns - 1)
    return np.array([np.add.outer(y * columns, x) for y, x in product(near_rows, near_columns)])


def weighted_vector_median(candidates: Array, weights: Array) -> Array:
    """Of the vectors along the first axis, the one with the least weighted sum of distances to the others.

    >>> weighted_vector_median(np.array([[9, 9], [0, 0], [1, 0], [2, 0]]), np.array([0.5, 1, 1, 1])).tolist()
    [1, 0]
    """
    listed = candidates.reshape(len(candidates), -1, 2)
    down = np.ascontiguousarray(listed[..., 0], np.float64)
    right = np.ascontiguousarray(listed[..., 1], np.float64)
    sums = np.zeros(down.shape)
    _add_distances(down, right, np.full(candidates.shape[:-1], weights, float).reshape(down.shape), sums)
    best = sums.argmin(axis=0)
    return listed[best, np.arange(len(best))].reshape(candidates.shape[1:])


def _block_size(reference: Array, vectors: Array) -> int:
    height = reference.shape[1] - 2 * MARGIN
    width = reference.shape[2] - 2 * MARGIN
    size = height // max(len(vectors), 1)
    if size not in range(RUN, _LARGEST_BLOCK + 1, RUN) or vectors.shape != (height / size, width / size, 2):
        raise ValueError(
            f"a field of shape {vectors.shape} does not cut {width}x{height} into blocks of 4, 8, 12 or 16"
        )
    return size


@inline
def locate(reference: Array, top: int, left: int, down: int, right: int) -> int:
    """The flat index in `reference` of a moved block's first sample. The block and its border lie inside the array."""
    _, height, width = reference.shape
    y = min(max(top + MARGIN + (down >> 1), 1), height - _LARGEST_BLOCK - 2)
    x = min(max(left + MARGIN + (right >> 1), 1), width - _LARGEST_BLOCK - 2)
    phase = 2 * (down & 1) + (right & 1)
    return (phase * height + y) * width + x


@kernel
def _compensate(reference: Array, vectors: Array, size: int, runs: Array) -> None:
    rows, columns, _ = vectors.shape
    runs_across = size // RUN
    for row in range(rows):
        for column in range(columns):
            start = locate(reference, row * size, column * size, vectors[row, column, 0], vectors[row, column, 1])
            for x in range(runs_across):
                for y in range(size):
                    run = load_run(reference, start + y * reference.shape[2] + x * RUN)
                    runs[np.uint64(row * size + y), np.uint64(column * runs_across + x)] = run


@inline
def _difference(first: Array, first_at: int, second: Array, second_at: int, size: int, enough: float) -> int:
    """The sum of absolute differences of two blocks, or a part of it that is more than `enough`."""
    stride = first.shape[2]
    # `block_difference` needs constant sides.
    if size == 8:
        return block_difference(first, first_at, stride, second, second_at, stride, 8, 8)
    if size == 16:
        total = block_difference(first, first_at, stride, second, second_at, stride, 16, 8)
        if total > enough:
            return total
        first_at += 8 * stride
        second_at += 8 * stride
        return total + block_difference(first, first_at, stride, second, second_at, stride, 16, 8)
    total = 0
    for y in range(0, size * stride, stride):
        for x in range(y, y + size, RUN):
            total += block_difference(first, first_at + x, stride, second, second_at + x, stride, RUN, 1)
    return total


@kernel
def _search(
    first: Array,
    second: Array,
    bounds: Array,
    size: int,
    step: int,
    mirror: int,
    penalty: float,
    vectors: Array,
    costs: Array,
) -> None:
    """Fill `vectors` and `costs`. `bounds` holds each block's lowest (down, right), and then its highest."""
    rows, columns, _ = bounds.shape
    for row in range(rows):
        for column in range(columns):
            top = row * size
            left = column * size
            in_place = locate(first, top, left, 0, 0)
            lowest_down = bounds[row, column, 0]
            downs = (bounds[row, column, 2] - lowest_down) // step + 1
            best = np.inf
            shortest = np.inf
            # Turn -1 tries the middle row ahead of the others. Its best cost then cuts most other sums short.
            for turn in range(-1, downs):
                down = lowest_down + step * (downs // 2 if turn < 0 else turn)
                if turn == 0:
                    shortest = np.inf  # Of equals, the first in raster order still wins.
                least_weight = 1 + penalty * abs(down) / 2
                enough = best / least_weight + 1
                for right in range(bounds[row, column, 1], bounds[row, column, 3] + 1, step):
                    first_at = locate(first, top, left, -down, -right) if mirror else in_place
                    second_at = locate(second, top, left, down, right)
                    total = _difference(first, first_at, second, second_at, size, enough)
                    if total > enough:
                        continue
                    length = math.sqrt(down * down + right * right) / 2
                    cost = total * (1 + penalty * length)
                    if cost < best or (cost == best and length < shortest):
                        best = cost
                        shortest = length
                        vectors[row, column, 0] = down
                        vectors[row, column, 1] = right
            costs[row, column] = best / (size * size)


@kernel
def _add_distances(down: Array, right: Array, weights: Array, sums: Array) -> None:
    """Add to each candidate's sum its weighted distances to all. The arrays are `(candidates, blocks)`."""
    candidates, blocks = sums.shape
    for own in range(candidates):
        for other in range(candidates):
            for block in range(blocks):
                y = down[other, block] - down[own, block]
                x = right[other, block] - right[own, block]
                sums[own, block] += weights[other, block] * math.sqrt(y * y + x * x)
