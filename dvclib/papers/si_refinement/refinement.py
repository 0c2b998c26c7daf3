"""Better side information from the partially decoded frame: section 3 of the paper."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dvclib._types import Array
from dvclib.codecs.motion.criterion import BLOCK, Criterion, Reference, per_block
from dvclib.coding.blocks import check_integer
from dvclib.wz.codec.bands import reconstruct
from dvclib.wz.codec.frame import DecodedFrame

BIDIRECTIONAL = 2  # the mode of a block that is the mean of both key frames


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
        own_vector: Whether that median has the block's own vector among its candidates. As printed, it has only
            those of the eight neighbours.
        mirrored: Search one vector for both key frames, with opposite signs, in place of one for each.

    Examples:
        >>> from dvclib.video import load_sequence, psnr
        >>> from dvclib.wz.codec import receive, send
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> frame = receive(send(clip, quality=8, qp=26)).frames[1]
        >>> refined = Refinement()(frame)
        >>> bool(psnr(clip.luma[1], refined.side) > psnr(clip.luma[1], frame.side))
        True
    """

    alpha: float = 0.3
    threshold: float = 10
    passes: int = 1
    boundary: Literal["sum", "mean"] = "mean"
    search_range: int = 16
    smooth: bool = True
    own_vector: bool = True
    mirrored: bool = False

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
        divisor = {"sum": 1, "mean": 4}[self.boundary]
        criterion = Criterion(frame.luma, mad=1 - self.alpha, bad=self.alpha / divisor)
        keys = [Reference.of(key) for key in frame.keys]
        fields = per_block(frame.vectors, frame.luma.shape)

        # Section 3.2: find the suspicious vectors.
        distortions = [criterion.of_vectors(key, field[None])[0] for key, field in zip(keys, fields, strict=True)]
        suspicious = np.sum(distortions, axis=0) >= self.threshold

        # Section 3.3: refine and smooth them.
        search = self._search_mirrored if self.mirrored else self._search_apart
        vectors = np.where(suspicious[..., None], search(criterion, keys, fields, suspicious), fields)

        # Section 3.4: choose each block's mode. A block that was not suspicious stays as it was.
        best_modes, compensated = _select_modes(criterion, keys, vectors)
        changed = suspicious.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)
        side = np.where(changed, compensated, frame.side)
        old_modes = BIDIRECTIONAL if frame.modes is None else frame.modes
        modes = np.where(suspicious, best_modes, old_modes)
        return replace(frame, side=side, vectors=vectors, modes=modes, suspicious=suspicious)

    def _search_apart(self, criterion: Criterion, keys: list[Reference], fields: Array, suspicious: Array) -> Array:
        found = []
        for key, field in zip(keys, fields, strict=True):
            vectors = criterion.search(key, field, suspicious, self.search_range)
            found.append(criterion.smooth(key, vectors, self.own_vector) if self.smooth else vectors)
        return np.array(found)

    def _search_mirrored(self, criterion: Criterion, keys: list[Reference], fields: Array, suspicious: Array) -> Array:
        earlier, later = keys
        vectors = criterion.search_mirrored(earlier, later, fields[1], suspicious, self.search_range)
        if self.smooth:
            vectors = criterion.smooth(later, vectors, self.own_vector, opposite=earlier)
        return np.array([-vectors, vectors])


def _select_modes(criterion: Criterion, keys: list[Reference], vectors: Array) -> tuple[Array, Array]:
    """The mode that matches each block best, and the picture that those modes give."""
    earlier = keys[0].patches(vectors[0])
    later = keys[1].patches(vectors[1])
    by_mode = np.array([earlier, later, (earlier + later) / 2])
    modes = np.argmin([criterion.of_patches(patches) for patches in by_mode], axis=0)
    rows, columns = np.indices(modes.shape)
    blocks = by_mode[modes, rows, columns, 1:-1, 1:-1]  # without their borders
    return modes, blocks.swapaxes(1, 2).reshape(criterion.picture.shape)
