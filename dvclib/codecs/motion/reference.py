"""A picture that vectors point into."""

from functools import cached_property, lru_cache

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.motion.block_matching import locate
from dvclib.codecs.motion.planes import check_picture, half_samples, padded_by_edge

BLOCK = 8  # the side of a block with one vector


class Reference:
    """The forms of one picture that the searches need. Each is made when it is first asked for."""

    def __init__(self, picture: Array) -> None:
        check_picture(picture)
        self._picture = picture.copy()

    @staticmethod
    def of(picture: Array) -> "Reference":
        """One of the last few, if it has the same samples. A key frame serves several searches, in two frames."""
        check_picture(picture)
        return _recent(picture.tobytes(), picture.shape)

    @cached_property
    def planes(self) -> Array:
        """Its `half_samples`."""
        return half_samples(self._picture)

    @cached_property
    def smooth_planes(self) -> Array:
        """Those of its rounded means over 3x3 samples."""
        padded = padded_by_edge(self._picture, 1, 1, np.uint16)
        columns = padded[:-2] + padded[1:-1] + padded[2:]
        sums = columns[:, :-2] + columns[:, 1:-1] + columns[:, 2:]
        return half_samples(((sums + 4) // 9).astype(np.uint8))

    def patches(self, vectors: Array) -> Array:
        """Each moved block with a border of one sample, `(rows, columns, 10, 10)`."""
        patches = np.empty((*vectors.shape[:2], BLOCK + 2, BLOCK + 2), np.float32)
        _cut_patches(self.planes, self.planes.reshape(-1), np.ascontiguousarray(vectors), patches)
        return patches


@lru_cache(maxsize=4)
def _recent(samples: bytes, shape: tuple[int, ...]) -> Reference:
    return Reference(np.frombuffer(samples, np.uint8).reshape(shape))


@kernel
def _cut_patches(planes: Array, flat: Array, vectors: Array, patches: Array) -> None:
    rows, columns, _ = vectors.shape
    for row in range(rows):
        for column in range(columns):
            start = locate(planes, row * BLOCK, column * BLOCK, vectors[row, column, 0], vectors[row, column, 1])
            for y in range(BLOCK + 2):
                for x in range(BLOCK + 2):
                    patches[row, column, y, x] = flat[np.uint64(start + (y - 1) * planes.shape[2] + x - 1)]
