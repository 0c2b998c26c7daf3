"""A search against a partly decoded picture, by the criterion of Ye et al. The equations' numbers are theirs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion._difference import block_difference
from dvclib.codecs.motion.block_matching import locate, neighbours, weighted_vector_median
from dvclib.codecs.motion.reference import BLOCK as BLOCK
from dvclib.codecs.motion.reference import Reference as Reference

_LEAST_DISTORTION = 1e-3  # keeps the weights of equation 6 finite

_Operands = tuple[Array, Array, Array, Array]  # the picture, its transpose, and a key frame's planes for each


@dataclass(frozen=True, eq=False)
class Criterion:
    """The matching distortion of equation 3, for each block of a picture.

    Attributes:
        picture: The partially decoded frame.
        mad: The weight of the mean absolute difference (MAD) of the block, equation 1.
        bad: The weight of the boundary absolute difference (BAD), summed over its four sides, equation 2.
    """

    picture: Array
    mad: float
    bad: float

    def of_patches(self, patches: Array) -> Array:
        """The distortion of each block against its patch."""
        own = self.picture.reshape(len(patches), BLOCK, -1, BLOCK).swapaxes(1, 2).astype(np.float32)
        inner = slice(1, -1)
        border_errors = []
        for edge in (0, -1):  # top and left, then bottom and right
            along_row = np.abs(own[..., edge, :] - patches[..., edge, inner])
            along_column = np.abs(own[..., edge] - patches[..., inner, edge])
            border_errors.append(along_row + along_column)
        mad = np.abs(own - patches[..., inner, inner]).mean(axis=(2, 3))
        bad = np.mean(sum(border_errors), axis=2)
        return self.mad * mad + self.bad * bad

    def of_vectors(self, reference: Reference, fields: Array) -> Array:
        """The distortion of each block under each of several fields of vectors."""
        distortions = np.empty(fields.shape[:3])
        _distortions(self._operands(reference), np.ascontiguousarray(fields), self._weights, distortions)
        return distortions

    def search(self, reference: Reference, vectors: Array, chosen: Array, reach: int) -> Array:
        """Move the vectors of the `chosen` blocks to the best within `reach` samples, and then to the best half."""
        vectors = np.array(vectors, order="C")
        costs = self.of_vectors(reference, vectors[None])[0]
        for half_samples_away, step in _passes(reach):
            _search(self._operands(reference), vectors, costs, chosen, half_samples_away, step, self._weights)
        return vectors

    def search_mirrored(self, earlier: Reference, later: Reference, vectors: Array, chosen: Array, reach: int) -> Array:
        """Like `search`, for vectors into the later key frame whose opposites point into the earlier one."""
        vectors = np.array(vectors, order="C")
        operands = self._operands(earlier), self._operands(later)
        for half_samples_away, step in _passes(reach):
            costs = self.of_vectors(earlier, -vectors[None]) + self.of_vectors(later, vectors[None])
            _search_mirrored(*operands, vectors, costs[0], chosen, half_samples_away, step, self._weights)
        return vectors

    def smooth(
        self, reference: Reference, vectors: Array, own_vector: bool = True, opposite: Reference | None = None
    ) -> Array:
        """The weighted vector median of equations 5 and 6: a neighbour's vector weighs more the better it matches.

        Args:
            reference: The key frame that the vectors point into.
            vectors: One for each block.
            own_vector: Whether the block's own vector takes part beside those of its eight neighbours.
            opposite: The other key frame, if each vector's opposite must match there too.
        """
        candidates = neighbours(vectors)
        distortions = self.of_vectors(reference, candidates) + _LEAST_DISTORTION
        if opposite is not None:
            distortions += self.of_vectors(opposite, -candidates)
        weights = distortions[0] / distortions
        first = 0 if own_vector else 1
        return weighted_vector_median(candidates[first:], weights[first:])

    def _operands(self, reference: Reference) -> _Operands:
        return (*self._pictures, reference.planes, reference.transposed_planes)

    @cached_property
    def _pictures(self) -> tuple[Array, Array]:
        return np.array(self.picture, order="C"), np.array(self.picture.T, order="C")

    @property
    def _weights(self) -> tuple[float, float]:
        """Those of the sums of absolute differences, inside a block and along its four sides."""
        return float(self.mad) / BLOCK**2, float(self.bad) / BLOCK


def _passes(reach: int) -> list[tuple[int, int]]:
    """How far each pass of a search goes, and in which steps. Vectors count half samples, so 2 visits the whole ones."""
    return [(2 * reach, 2), (1, 1)]


def per_block(vectors: Array, shape: tuple[int, ...]) -> Array:
    """Both fields at blocks of 8, whatever grid the side information came with."""
    height, width = shape
    grid_rows, grid_columns = vectors.shape[1:3]
    # The cell of the given grid in which each block's centre lies.
    rows = np.arange(BLOCK // 2, height, BLOCK) * grid_rows // height
    columns = np.arange(BLOCK // 2, width, BLOCK) * grid_columns // width
    return np.rint(vectors[:, rows][:, :, columns]).astype(np.int64)


@inline
def _block_sad(operands: _Operands, top: int, left: int, down: int, right: int) -> int:
    """The sum of absolute differences (SAD) between the block and the moved block."""
    picture, _, planes, _ = operands
    width = picture.shape[1]
    start = locate(planes, top, left, down, right)
    return block_difference(picture, top * width + left, width, planes, start, planes.shape[2], BLOCK, BLOCK)


@inline
def _two_sides_sad(picture: Array, planes: Array, top: int, left: int, down: int, right: int) -> int:
    """The block's top and bottom rows against the rows just outside the moved block."""
    width = picture.shape[1]
    stride = planes.shape[2]
    own = top * width + left
    above = locate(planes, top, left, down, right) - stride
    return block_difference(picture, own, (BLOCK - 1) * width, planes, above, (BLOCK + 1) * stride, BLOCK, 2)


@inline
def _four_sides_sad(operands: _Operands, top: int, left: int, down: int, right: int) -> int:
    picture, transposed, planes, transposed_planes = operands
    top_and_bottom = _two_sides_sad(picture, planes, top, left, down, right)
    return top_and_bottom + _two_sides_sad(transposed, transposed_planes, left, top, right, down)


@kernel
def _distortions(operands: _Operands, fields: Array, weights: tuple[float, float], distortions: Array) -> None:
    mad, bad = weights
    count, rows, columns = distortions.shape
    for field in range(count):
        for row in range(rows):
            for column in range(columns):
                down = fields[field, row, column, 0]
                right = fields[field, row, column, 1]
                inside = _block_sad(operands, row * BLOCK, column * BLOCK, down, right)
                sides = _four_sides_sad(operands, row * BLOCK, column * BLOCK, down, right)
                distortions[field, row, column] = mad * inside + bad * sides


@kernel
def _search(
    operands: _Operands,
    vectors: Array,
    costs: Array,
    chosen: Array,
    reach: int,
    step: int,
    weights: tuple[float, float],
) -> None:
    """A full search around each chosen vector, which renews it and its cost. `reach` and `step` are in half samples."""
    mad, bad = weights
    rows, columns = chosen.shape
    for row in range(rows):
        for column in range(columns):
            if not chosen[row, column]:
                continue
            top = row * BLOCK
            left = column * BLOCK
            best = costs[row, column]
            best_down = y = vectors[row, column, 0]
            best_right = x = vectors[row, column, 1]
            for down in range(y - reach, y + reach + 1, step):
                for right in range(x - reach, x + reach + 1, step):
                    cost = mad * _block_sad(operands, top, left, down, right)
                    if cost < best:  # BAD only adds, so most vectors are out before it is computed.
                        cost += bad * _four_sides_sad(operands, top, left, down, right)
                        if cost < best:
                            best = cost
                            best_down = down
                            best_right = right
            costs[row, column] = best
            vectors[row, column, 0] = best_down
            vectors[row, column, 1] = best_right


@kernel
def _search_mirrored(
    earlier: _Operands,
    later: _Operands,
    vectors: Array,
    costs: Array,
    chosen: Array,
    reach: int,
    step: int,
    weights: tuple[float, float],
) -> None:
    """`_search` in both key frames at once. `costs` are those of the vectors as they stand."""
    mad, bad = weights
    rows, columns = chosen.shape
    for row in range(rows):
        for column in range(columns):
            if not chosen[row, column]:
                continue
            top = row * BLOCK
            left = column * BLOCK
            best = costs[row, column]
            best_down = y = vectors[row, column, 0]
            best_right = x = vectors[row, column, 1]
            for down in range(y - reach, y + reach + 1, step):
                for right in range(x - reach, x + reach + 1, step):
                    inside = _block_sad(earlier, top, left, -down, -right) + _block_sad(later, top, left, down, right)
                    cost = mad * inside
                    if cost >= best:
                        continue
                    sides = _four_sides_sad(earlier, top, left, -down, -right)
                    sides += _four_sides_sad(later, top, left, down, right)
                    cost += bad * sides
                    if cost < best:
                        best = cost
                        best_down = down
                        best_right = right
            vectors[row, column, 0] = best_down
            vectors[row, column, 1] = best_right
