"""Block motion at half-sample precision: search, compensation and the weighted vector median.

A field of vectors is an integer array `(rows, columns, 2)`, one (down, right) pair a square block, in half samples.
A reference picture is passed as its `half_samples`. Samples outside it repeat its edge.
"""

from itertools import product

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.interpolation import predict_luma
from dvclib.codecs.motion._difference import row_difference

MARGIN = 24  # a block of 16, its border and the six taps: a block further out sees the same samples
RUN = 4  # blocks are multiples of this
_LARGEST_BLOCK = 16


def half_samples(picture: Array) -> Array:
    """An 8-bit picture at the four half-sample phases, by H.264's filter, with a margin all round."""
    if picture.ndim != 2 or picture.dtype != np.uint8:
        raise ValueError(f"a picture is a 2-D array of uint8, not {picture.dtype} of shape {picture.shape}")
    picture = np.array(picture, order="C")
    planes = np.empty((4, picture.shape[0] + 2 * MARGIN, picture.shape[1] + 2 * MARGIN), np.uint8)
    for phase, plane in enumerate(planes):
        half_down, half_right = divmod(phase, 2)
        # `predict_luma` counts in quarter samples.
        predict_luma(picture, 2 * half_down - 4 * MARGIN, 2 * half_right - 4 * MARGIN, plane)
    return planes


def compensate(reference: Array, vectors: Array) -> Array:
    """The picture whose blocks are those that the vectors point at in the reference."""
    return _compensate(reference, np.ascontiguousarray(vectors, np.int64), _block_size(reference, vectors))


def block_search(
    first: Array, second: Array, low: Array, high: Array, step: int = 1, mirror: bool = False, penalty: float = 0.0
) -> tuple[Array, Array]:
    """For each block, the vector v between the fields `low` and `high` that matches best, and its cost.

    The block of `first`, in place or with `mirror` moved by −v, is compared with that of `second` moved by v. The cost
    is their mean absolute difference times 1 + penalty · |v|, with |v| in samples. The shortest of equals wins.
    """
    if first.shape != second.shape or low.shape != high.shape or step < 1 or (low > high).any():
        raise ValueError("a search needs pictures of one size, fields `low` <= `high` and a step of at least 1")
    bounds = np.ascontiguousarray(np.concatenate([low, high], axis=-1), np.int64)
    return _search(first, second, bounds, _block_size(first, low), step, int(mirror), float(penalty))


def neighbours(vectors: Array) -> Array:
    """Each block's own vector and then the eight around it, as `(9, rows, columns, 2)`. The field's edge repeats."""
    rows, columns, _ = vectors.shape
    padded = np.pad(vectors, ((1, 1), (1, 1), (0, 0)), mode="edge")
    starts = (1, 0, 2)  # in the padded field: the block itself, the one before and the one after
    return np.array([padded[y : y + rows, x : x + columns] for y, x in product(starts, starts)])


def weighted_vector_median(candidates: Array, weights: Array) -> Array:
    """Of the vectors along the first axis, the one with the least weighted sum of distances to the others.

    >>> weighted_vector_median(np.array([[9, 9], [0, 0], [1, 0], [2, 0]]), np.array([0.5, 1, 1, 1])).tolist()
    [1, 0]
    """
    down = np.ascontiguousarray(candidates[..., 0], np.float64)
    right = np.ascontiguousarray(candidates[..., 1], np.float64)
    sums = []
    for y, x in zip(down, right, strict=True):
        distances = np.sqrt((down - y) ** 2 + (right - x) ** 2)
        sums.append((weights * distances).sum(axis=0))
    best = np.argmin(sums, axis=0)
    return np.take_along_axis(candidates, best[None, ..., None], axis=0)[0]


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
def _compensate(reference: Array, vectors: Array, size: int) -> Array:
    rows, columns, _ = vectors.shape
    out = np.empty((rows * size, columns * size), np.uint8)
    flat = reference.reshape(-1)
    for row in range(rows):
        for column in range(columns):
            start = locate(reference, row * size, column * size, vectors[row, column, 0], vectors[row, column, 1])
            for y in range(size):
                for x in range(size):
                    out[row * size + y, column * size + x] = flat[start + y * reference.shape[2] + x]
    return out


@kernel
def _search(
    first: Array, second: Array, bounds: Array, size: int, step: int, mirror: int, penalty: float
) -> tuple[Array, Array]:
    """`bounds` holds each block's lowest (down, right), and then its highest."""
    rows, columns, _ = bounds.shape
    vectors = np.zeros((rows, columns, 2), np.int64)
    costs = np.empty((rows, columns))
    flat_first = first.reshape(-1)
    flat_second = second.reshape(-1)
    stride = first.shape[2]
    for row in range(rows):
        for column in range(columns):
            best = np.inf
            shortest = np.inf
            for down in range(bounds[row, column, 0], bounds[row, column, 2] + 1, step):
                for right in range(bounds[row, column, 1], bounds[row, column, 3] + 1, step):
                    first_at = locate(first, row * size, column * size, -mirror * down, -mirror * right)
                    second_at = locate(second, row * size, column * size, down, right)
                    length = np.sqrt(down * down + right * right) / 2
                    weight = 1 + penalty * length
                    total = 0
                    for y in range(0, size * stride, stride):
                        # `row_difference` needs a constant length.
                        if size == 16:
                            total += row_difference(flat_first, first_at + y, flat_second, second_at + y, 16)
                        elif size == 8:
                            total += row_difference(flat_first, first_at + y, flat_second, second_at + y, 8)
                        else:
                            for x in range(y, y + size, RUN):
                                total += row_difference(flat_first, first_at + x, flat_second, second_at + x, RUN)
                        if total * weight > best:
                            break
                    cost = total * weight
                    if cost < best or (cost == best and length < shortest):
                        best = cost
                        shortest = length
                        vectors[row, column, 0] = down
                        vectors[row, column, 1] = right
            costs[row, column] = best / size**2
    return vectors, costs
