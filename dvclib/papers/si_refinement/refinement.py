"""Better side information from the partly decoded frame: section 3 of the paper."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dvclib._types import Array
from dvclib.coding.blocks import check_integer
from dvclib.papers.si_refinement.criterion import BLOCK, Criterion, Reference
from dvclib.wz.codec.bands import reconstruct
from dvclib.wz.codec.receiver import DecodedFrame

BIDIRECTIONAL = 2


@dataclass(frozen=True)
class Refinement:
    """Search the motion again against the decoded frame, and move the new side information into the same bins.

    Call it on a `DecodedFrame`, or pass it to `Reception.map`.

    Attributes:
        alpha: The weight α of the boundary term in equation 3, from 0 to 1.
        threshold: T of equation 4. Blocks that match better than this keep their vectors.
        passes: How often to refine and reconstruct.
        boundary: `"sum"` adds the four sides, as equation 2 is printed. `"mean"` averages them.
        search_range: How far each vector may move, in samples.
        smooth: Whether to apply the weighted vector median of equation 5.
    """

    alpha: float = 0.3
    threshold: float = 10
    passes: int = 1
    boundary: Literal["sum", "mean"] = "mean"
    search_range: int = 16
    smooth: bool = True

    def __post_init__(self) -> None:
        if not (0 <= self.alpha <= 1 and self.threshold >= 0):
            raise ValueError(f"alpha is from 0 to 1 and threshold at least 0, not {self.alpha} and {self.threshold}")
        if self.boundary not in ("sum", "mean"):
            raise ValueError(f"boundary is 'sum' or 'mean', not {self.boundary!r}")
        check_integer("passes", self.passes, 0)
        check_integer("search_range", self.search_range, 0)

    def __call__(self, frame: DecodedFrame) -> DecodedFrame:
        for _ in range(self.passes):
            frame = self.rematch(frame)
            frame = replace(frame, luma=reconstruct(frame.side, frame.bands, cautious=True))
        return frame

    def rematch(self, frame: DecodedFrame) -> DecodedFrame:
        """New vectors, modes and side information that match the frame's `luma`, which stays as it is."""
        criterion = Criterion(frame.luma, 1 - self.alpha, self.alpha / (4 if self.boundary == "mean" else 1))
        sides = list(zip(map(Reference, frame.keys), _per_block(frame.vectors, frame.luma.shape), strict=True))
        distortion = np.sum([criterion.of_vectors(key, field[None])[0] for key, field in sides], axis=0)
        suspicious = distortion >= self.threshold
        vectors = np.array([self._search(criterion, key, field, suspicious) for key, field in sides])
        earlier, later = (key.patches(field) for (key, _), field in zip(sides, vectors, strict=True))
        sources = np.array([earlier, later, (earlier + later) / 2])
        modes = np.argmin([criterion.of_patches(patches) for patches in sources], axis=0)
        blocks = sources[(modes, *np.indices(modes.shape))][..., 1:-1, 1:-1]
        changed = suspicious.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)
        side = np.where(changed, blocks.swapaxes(1, 2).reshape(changed.shape), frame.side)
        modes = np.where(suspicious, modes, BIDIRECTIONAL if frame.modes is None else frame.modes)
        return replace(frame, side=side, vectors=vectors, modes=modes, suspicious=suspicious)

    def _search(self, criterion: Criterion, key: Reference, vectors: Array, suspicious: Array) -> Array:
        vectors = criterion.search(key, vectors, suspicious, self.search_range)
        return np.where(suspicious[..., None], criterion.smooth(key, vectors), vectors) if self.smooth else vectors


def _per_block(vectors: Array, shape: tuple[int, ...]) -> Array:
    """Both fields at blocks of 8, whatever grid the side information came with."""
    rows, columns = (
        np.arange(BLOCK // 2, side, BLOCK) * have // side for side, have in zip(shape, vectors.shape[1:3], strict=True)
    )
    return np.rint(vectors[:, rows][:, :, columns]).astype(np.int64)
