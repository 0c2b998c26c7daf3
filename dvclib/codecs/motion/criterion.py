"""A search against a partly decoded picture, by the criterion of Ye et al. The equations' numbers are theirs."""

from dataclasses import dataclass

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.motion._difference import row_difference
from dvclib.codecs.motion.block_matching import half_samples, locate, neighbours, weighted_vector_median

BLOCK = 8  # the side of a block with one vector
_LEAST_DISTORTION = 1e-3  # keeps the weights of equation 6 finite

_Operands = tuple[Array, Array, Array, Array]  # the picture, its transpose, and a key frame's planes for each


class Reference:
    """A key frame at half samples, and its transpose, in which a block's left and right borders are rows."""

    def __init__(self, picture: Array) -> None:
        self.planes = half_samples(picture)
        swapped_phases = [0, 2, 1, 3]  # In the transpose, half a sample down is half a sample right.
        self.transposed_planes = np.ascontiguousarray(self.planes[swapped_phases].swapaxes(1, 2))

    def patches(self, vectors: Array) -> Array:
        """Each moved block with a border of one sample, `(rows, columns, 10, 10)`."""
        return _patches(self.planes, np.ascontiguousarray(vectors))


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
        return _distortions(*self._operands(reference), np.ascontiguousarray(fields), float(self.mad), float(self.bad))

    def search(self, reference: Reference, vectors: Array, chosen: Array, reach: int) -> Array:
        """Move the vectors of the `chosen` blocks to the best within `reach` samples, and then to the best half."""
        vectors = np.array(vectors, order="C")
        operands = self._operands(reference)
        weights = float(self.mad), float(self.bad)
        # Vectors count half samples, so a step of 2 visits the whole ones.
        _search(*operands, vectors, chosen, 2 * reach, 2, *weights)
        _search(*operands, vectors, chosen, 1, 1, *weights)
        return vectors

    def search_mirrored(self, earlier: Reference, later: Reference, vectors: Array, chosen: Array, reach: int) -> Array:
        """Like `search`, for vectors into the later key frame whose opposites point into the earlier one."""
        vectors = np.array(vectors, order="C")
        operands = self._operands(earlier), self._operands(later)
        weights = float(self.mad), float(self.bad)
        for half_samples_away, step in (2 * reach, 2), (1, 1):
            costs = self.of_vectors(earlier, -vectors[None]) + self.of_vectors(later, vectors[None])
            _search_mirrored(*operands, vectors, costs[0], chosen, half_samples_away, step, weights)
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
        return (
            np.array(self.picture, order="C"),
            np.array(self.picture.T, order="C"),
            reference.planes,
            reference.transposed_planes,
        )


def per_block(vectors: Array, shape: tuple[int, ...]) -> Array:
    """Both fields at blocks of 8, whatever grid the side information came with."""
    height, width = shape
    grid_rows, grid_columns = vectors.shape[1:3]
    # The cell of the given grid in which each block's centre lies.
    rows = np.arange(BLOCK // 2, height, BLOCK) * grid_rows // height
    columns = np.arange(BLOCK // 2, width, BLOCK) * grid_columns // width
    return np.rint(vectors[:, rows][:, :, columns]).astype(np.int64)


@inline
def _block_sad(picture: Array, planes: Array, top: int, left: int, down: int, right: int) -> int:
    """The sum of absolute differences (SAD) between the block and the moved block."""
    own = top * picture.shape[1] + left
    start = locate(planes, top, left, down, right)
    total = 0
    for y in range(BLOCK):
        total += row_difference(picture, own + y * picture.shape[1], planes, start + y * planes.shape[2], BLOCK)
    return total


@inline
def _border_sad(picture: Array, planes: Array, top: int, left: int, down: int, right: int) -> int:
    """The block's top and bottom rows against the rows just outside the moved block."""
    own = top * picture.shape[1] + left
    start = locate(planes, top, left, down, right)
    upper = row_difference(picture, own, planes, start - planes.shape[2], BLOCK)
    own = own + (BLOCK - 1) * picture.shape[1]
    start = start + BLOCK * planes.shape[2]
    return upper + row_difference(picture, own, planes, start, BLOCK)


@kernel
def _distortions(
    picture: Array, transposed: Array, planes: Array, transposed_planes: Array, fields: Array, mad: float, bad: float
) -> Array:
    out = np.empty(fields.shape[:3])
    for field, row, column in np.ndindex(out.shape):
        top = row * BLOCK
        left = column * BLOCK
        down = fields[field, row, column, 0]
        right = fields[field, row, column, 1]
        top_and_bottom = _border_sad(picture, planes, top, left, down, right)
        left_and_right = _border_sad(transposed, transposed_planes, left, top, right, down)
        inside = _block_sad(picture, planes, top, left, down, right)
        out[field, row, column] = mad / BLOCK**2 * inside + bad / BLOCK * (top_and_bottom + left_and_right)
    return out


@kernel
def _search(
    picture: Array,
    transposed: Array,
    planes: Array,
    transposed_planes: Array,
    vectors: Array,
    chosen: Array,
    reach: int,
    step: int,
    mad: float,
    bad: float,
) -> None:
    """A full search around each chosen vector, in place. `reach` and `step` are in half samples."""
    one_field = vectors.reshape((1, *vectors.shape))
    costs = _distortions(picture, transposed, planes, transposed_planes, one_field, mad, bad)[0]
    for row, column in np.ndindex(chosen.shape):
        if not chosen[row, column]:
            continue
        top = row * BLOCK
        left = column * BLOCK
        best = costs[row, column]
        y = vectors[row, column, 0]
        x = vectors[row, column, 1]
        for down in range(y - reach, y + reach + 1, step):
            for right in range(x - reach, x + reach + 1, step):
                cost = mad / BLOCK**2 * _block_sad(picture, planes, top, left, down, right)
                if cost < best:  # BAD only adds, so most vectors are out before it is computed.
                    top_and_bottom = _border_sad(picture, planes, top, left, down, right)
                    left_and_right = _border_sad(transposed, transposed_planes, left, top, right, down)
                    cost += bad / BLOCK * (top_and_bottom + left_and_right)
                    if cost < best:
                        best = cost
                        vectors[row, column, 0] = down
                        vectors[row, column, 1] = right


@inline
def _four_sides_sad(operands: _Operands, top: int, left: int, down: int, right: int) -> int:
    picture, transposed, planes, transposed_planes = operands
    top_and_bottom = _border_sad(picture, planes, top, left, down, right)
    return top_and_bottom + _border_sad(transposed, transposed_planes, left, top, right, down)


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
    picture, _, earlier_planes, _ = earlier
    later_planes = later[2]
    for row, column in np.argwhere(chosen):
        top = row * BLOCK
        left = column * BLOCK
        best = costs[row, column]
        y, x = vectors[row, column]
        for down in range(y - reach, y + reach + 1, step):
            for right in range(x - reach, x + reach + 1, step):
                inside = _block_sad(picture, earlier_planes, top, left, -down, -right)
                inside += _block_sad(picture, later_planes, top, left, down, right)
                cost = mad / BLOCK**2 * inside
                if cost >= best:
                    continue
                sides = _four_sides_sad(earlier, top, left, -down, -right)
                sides += _four_sides_sad(later, top, left, down, right)
                cost += bad / BLOCK * sides
                if cost < best:
                    best = cost
                    vectors[row, column] = down, right


@kernel
def _patches(planes: Array, vectors: Array) -> Array:
    rows, columns, _ = vectors.shape
    out = np.empty((rows, columns, BLOCK + 2, BLOCK + 2), np.float32)
    flat = planes.reshape(-1)
    for row, column in np.ndindex(rows, columns):
        start = locate(planes, row * BLOCK, column * BLOCK, vectors[row, column, 0], vectors[row, column, 1])
        for y in range(BLOCK + 2):
            for x in range(BLOCK + 2):
                out[row, column, y, x] = flat[np.uint64(start + (y - 1) * planes.shape[2] + x - 1)]
    return out
