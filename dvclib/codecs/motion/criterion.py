"""A search against a partly decoded picture, by the criterion of Ye et al. The equations' numbers are theirs."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from dvclib._types import Array
from dvclib.codecs.motion.block_matching import neighbours, weighted_vector_median
from dvclib.codecs.motion.full_search import field_sads, whole_sample_search
from dvclib.codecs.motion.reference import BLOCK as BLOCK
from dvclib.codecs.motion.reference import Reference as Reference

_LEAST_DISTORTION = 1e-3  # keeps the weights of equation 6 finite
_HALF_STEPS = np.array(list(product((-1, 0, 1), repeat=2)))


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
        return self._distortions([reference], fields, np.ones(fields.shape[1:3], bool))

    def search(self, reference: Reference, vectors: Array, chosen: Array, reach: int) -> Array:
        """Move the vectors of the `chosen` blocks to the best within `reach` samples, and then to the best half."""
        return self._search([reference], vectors, chosen, reach)

    def search_mirrored(self, earlier: Reference, later: Reference, vectors: Array, chosen: Array, reach: int) -> Array:
        """Like `search`, for vectors into the later key frame whose opposites point into the earlier one."""
        return self._search([later, earlier], vectors, chosen, reach)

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

    def _search(self, references: list[Reference], vectors: Array, chosen: Array, reach: int) -> Array:
        """The vectors point into the first reference, and their opposites into the second, if there is one."""
        vectors = np.array(vectors, np.int64, order="C")
        chosen = np.array(chosen, bool, order="C")
        planes = np.array([reference.planes for reference in references])
        costs = self._costs_to_beat(references, vectors, chosen)
        whole_sample_search(self._samples, planes, vectors, costs, chosen, int(reach), self._weights)

        around = vectors + _HALF_STEPS[:, None, None]
        distortions = self._distortions(references, around, chosen)
        improves = distortions.min(axis=0) < self._costs_to_beat(references, vectors, chosen)
        return vectors + improves[..., None] * _HALF_STEPS[distortions.argmin(axis=0)]

    def _costs_to_beat(self, references: list[Reference], vectors: Array, chosen: Array) -> Array:
        keys = zip(references, (vectors, -vectors), strict=False)
        return np.sum([self._distortions([reference], field[None], chosen)[0] for reference, field in keys], axis=0)

    def _distortions(self, references: list[Reference], fields: Array, chosen: Array) -> Array:
        """Summed over the references, and 0 for a block that is not chosen."""
        keys = zip(references, (fields, -fields), strict=False)
        sads = [field_sads(self._samples, reference.planes, own, chosen) for reference, own in keys]
        inside, sides = np.sum(sads, axis=0)
        inside_weight, sides_weight = self._weights
        return inside_weight * inside + sides_weight * sides

    @cached_property
    def _samples(self) -> Array:
        return np.array(self.picture, order="C")

    @property
    def _weights(self) -> tuple[float, float]:
        """Those of the sums of absolute differences, inside a block and along its four sides."""
        return float(self.mad) / BLOCK**2, float(self.bad) / BLOCK


def per_block(vectors: Array, shape: tuple[int, ...]) -> Array:
    """Both fields at blocks of 8, whatever grid the side information came with."""
    height, width = shape
    grid_rows, grid_columns = vectors.shape[1:3]
    # The cell of the given grid in which each block's centre lies.
    rows = np.arange(BLOCK // 2, height, BLOCK) * grid_rows // height
    columns = np.arange(BLOCK // 2, width, BLOCK) * grid_columns // width
    return np.rint(vectors[:, rows][:, :, columns]).astype(np.int64)
