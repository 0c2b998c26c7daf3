"""Hiding the damage of bitplanes that could not be decoded: section 4 of the paper."""

from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from dvclib._types import Array
from dvclib.coding.blocks import check_integer
from dvclib.papers.si_refinement.refinement import Refinement
from dvclib.video.blocks import block_dct, to_pixels
from dvclib.wz.codec.bands import reconstruct
from dvclib.wz.codec.receiver import DecodedFrame
from dvclib.wz.codec.syntax import SIDE

Method = Literal["spatial", "temporal", "hybrid", "cautious"]
REGION = 16


@dataclass(frozen=True)
class EdgeFilter:
    """The anisotropic diffusion of equations 7 and 8, on a picture whose sides are multiples of 16.

    A pixel moves towards each neighbour that differs from it by ∇, by exp(−|∇|/M) ∇ / max(exp ΔI, 1 + |∇|). M is the
    largest step between adjacent pixels in its block of 16, and ΔI the Laplacian of the picture scaled to 0–1.

    Attributes:
        step: Δt.
        iterations: How many steps to take.
        spacing: Of the 16x16 neighbours, take every one, or every 2nd, 4th or 8th in each direction to save time.
    """

    step: float = 8.0
    iterations: int = 4
    spacing: int = 4

    def __post_init__(self) -> None:
        if not 0 <= self.step < np.inf or self.spacing not in (1, 2, 4, 8):
            raise ValueError(f"step is at least 0 and spacing 1, 2, 4 or 8, not {self.step} and {self.spacing}")
        check_integer("iterations", self.iterations, 0)

    def __call__(self, picture: Array, where: Array) -> Array:
        """Filter the pixels that `where` marks."""
        image = picture.astype(np.float32)
        rows, columns = np.nonzero(where)
        reach = REGION // 2
        width = image.shape[1] + REGION
        offsets = np.arange(self.spacing // 2 - reach, reach, self.spacing)
        places = (rows + reach) * width + columns + reach
        for _ in range(self.iterations):
            padded = np.pad(image, reach, mode="edge").ravel()
            flow = np.zeros(len(places), np.float32)
            own = padded[places]
            decay = -1 / _steepest(image)[rows // REGION, columns // REGION]
            curvature = np.exp((padded[np.add.outer([-width, -1, 1, width], places)] - own).sum(axis=0) / 255)
            for down in offsets:
                gradients = padded[np.add.outer(down * width + offsets, places)] - own
                sizes = np.abs(gradients)
                flow += (gradients * np.exp(sizes * decay) / np.maximum(curvature, 1 + sizes)).sum(axis=0)
            image[rows, columns] = (own + self.step / len(offsets) ** 2 * flow).clip(0, 255)
        return to_pixels(image)


def _steepest(image: Array) -> Array:
    down, across = (np.abs(np.diff(image, axis=axis, append=image.take([-1], axis))) for axis in (0, 1))
    rows = np.maximum(down, across).reshape(-1, REGION, image.shape[1]).max(axis=1)
    return np.maximum(rows.reshape(len(rows), -1, REGION).max(axis=2), 1)


def doubtful_blocks(frame: DecodedFrame) -> Array:
    """The 4x4 blocks in which a band that failed has left the bin of the side information."""
    side = block_dct(frame.side.astype(float), SIDE)
    doubtful = np.zeros(len(side), bool)
    for values, band in zip(side.T, frame.bands, strict=False):
        if not band.intact:
            doubtful |= band.index != band.quantiser.index(values)
    return doubtful.reshape(len(frame.luma) // SIDE, -1)


@dataclass(frozen=True)
class Concealment:
    """Repairs a frame in which a bitplane failed. Call it on a `DecodedFrame`, or pass it to `Reception.map`.

    A 4x4 block counts as damaged if a band that failed has left the bin of the side information there.

    Attributes:
        method: `"spatial"` filters the damaged blocks, and `"temporal"` puts the side information in their place.
            `"hybrid"` filters them, searches their motion against the result, and puts the new side information there.
            `"cautious"` is not in the paper: it uses only the bitplanes of each band before the first that failed.
        edge_filter: The spatial step.
        refinement: The search of the hybrid.
    """

    method: Method = "hybrid"
    edge_filter: EdgeFilter = field(default_factory=EdgeFilter)
    refinement: Refinement = field(default_factory=Refinement)

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(f"method is one of {get_args(Method)}, not {self.method!r}")

    def __call__(self, frame: DecodedFrame) -> DecodedFrame:
        if frame.intact:
            return frame
        if self.method == "cautious":
            return replace(frame, luma=reconstruct(frame.side, frame.bands, cautious=True))
        where = doubtful_blocks(frame).repeat(SIDE, axis=0).repeat(SIDE, axis=1)
        if self.method != "temporal":
            frame = replace(frame, luma=self.edge_filter(frame.luma, where))
        if self.method == "spatial":
            return frame
        if self.method == "hybrid":
            frame = self.refinement.rematch(frame)
        return replace(frame, luma=np.where(where, to_pixels(frame.side), frame.luma))
