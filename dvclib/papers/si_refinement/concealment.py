"""Hiding the damage of bitplanes that could not be decoded: section 4 of the paper."""

from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from dvclib._types import Array
from dvclib.coding.blocks import check_integer
from dvclib.papers.si_refinement.refinement import Refinement
from dvclib.video.blocks import block_dct, to_pixels
from dvclib.wz.codec.bands import reconstruct
from dvclib.wz.codec.frame import DecodedFrame
from dvclib.wz.codec.syntax import SIDE

Method = Literal["spatial", "temporal", "hybrid", "cautious"]
REGION = 16  # the side of the block that gives M, and of a pixel's neighbourhood
_LARGEST_EXPONENT = 40  # keeps exp ΔI finite. A pixel has stopped moving long before.


@dataclass(frozen=True)
class EdgeFilter:
    """The anisotropic diffusion of equations 7 and 8, on a picture whose sides are multiples of 16.

    A pixel moves towards each neighbour that differs from it by ∇, by exp(−|∇|/M) ∇ / max(exp ΔI, 1 + |∇|). M is the
    largest step between adjacent pixels in its block of 16, and ΔI the picture's Laplacian. The paper does not say on
    which scale the pixels are, which matters in the denominator.

    Attributes:
        step: Δt.
        iterations: How many steps to take.
        spacing: Of the 16x16 neighbours, take every one, or every 2nd, 4th or 8th in each direction to save time.
        laplacian_unit: How many grey levels count as 1 in ΔI. With 255 the pixels run from 0 to 1.
        gradient_unit: The same for the denominator's |∇|.

    Examples:
        >>> picture = np.full((16, 16), 100, np.uint8)
        >>> picture[8, 8] = 140
        >>> int(EdgeFilter()(picture, where=picture > 100)[8, 8])  # The speck fades.
        129
    """

    step: float = 8.0
    iterations: int = 4
    spacing: int = 4
    laplacian_unit: float = 255
    gradient_unit: float = 1

    def __post_init__(self) -> None:
        if not 0 <= self.step < np.inf or self.spacing not in (1, 2, 4, 8):
            raise ValueError(f"step is at least 0 and spacing 1, 2, 4 or 8, not {self.step} and {self.spacing}")
        check_integer("iterations", self.iterations, 0)
        if not (self.laplacian_unit > 0 and self.gradient_unit > 0):
            raise ValueError(f"the units must be above 0, not {self.laplacian_unit} and {self.gradient_unit}")

    def __call__(self, picture: Array, where: Array) -> Array:
        """Filter the pixels that `where` marks."""
        image = picture.astype(np.float32)
        rows, columns = np.nonzero(where)
        reach = REGION // 2
        offsets = np.arange(self.spacing // 2 - reach, reach, self.spacing)  # of the neighbours, in either direction
        # Pixels are read from a padded, flattened copy, in which one row down is `width` places on.
        width = image.shape[1] + 2 * reach
        places = (rows + reach) * width + columns + reach
        adjacent = [-width, -1, 1, width]
        for _ in range(self.iterations):
            padded = np.pad(image, reach, mode="edge").ravel()
            own = padded[places]
            decay = -1 / _steepest(image)[rows // REGION, columns // REGION]
            laplacian = (padded[np.add.outer(adjacent, places)] - own).sum(axis=0) / self.laplacian_unit
            exp_laplacian = np.exp(np.minimum(laplacian, _LARGEST_EXPONENT))
            flux = np.zeros(len(places), np.float32)
            for down in offsets:
                gradients = padded[np.add.outer(down * width + offsets, places)] - own
                magnitudes = np.abs(gradients)
                denominators = np.maximum(exp_laplacian, 1 + magnitudes / self.gradient_unit)
                terms = gradients * np.exp(magnitudes * decay) / denominators
                flux += terms.sum(axis=0)
            image[rows, columns] = (own + self.step / len(offsets) ** 2 * flux).clip(0, 255)
        return to_pixels(image)


def _steepest(image: Array) -> Array:
    """M of equation 7 for each block. It divides, so it is at least 1."""
    down = np.abs(np.diff(image, axis=0, append=image[-1:]))
    across = np.abs(np.diff(image, axis=1, append=image[:, -1:]))
    steps = np.maximum(down, across)
    by_column = steps.reshape(-1, REGION, image.shape[1]).max(axis=1)
    by_block = by_column.reshape(len(by_column), -1, REGION).max(axis=2)
    return np.maximum(by_block, 1)


def damaged_blocks(frame: DecodedFrame) -> Array:
    """The 4x4 blocks in which a band that failed has left the bin of the side information."""
    side = block_dct(frame.side.astype(float), SIDE)
    damaged = np.zeros(len(side), bool)
    for values, band in zip(side.T, frame.bands, strict=False):
        if not band.intact:
            damaged |= band.index != band.quantiser.index(values)
    return damaged.reshape(len(frame.luma) // SIDE, -1)


@dataclass(frozen=True)
class Concealment:
    """Repairs a frame in which a bitplane failed. Call it on a `DecodedFrame`, or pass it to `Reception.map`.

    A 4x4 block counts as damaged if a band that failed has left the bin of the side information there. A caller
    who knows better passes `damaged`, with one boolean for each such block.

    Attributes:
        method: `"spatial"` filters the damaged blocks, and `"temporal"` puts the side information in their place.
            `"hybrid"` filters them, searches their motion against the result, and puts the new side information there.
            `"cautious"` is not in the paper: it uses only the bitplanes of each band before the first that failed.
        edge_filter: The spatial step.
        refinement: The search of the hybrid.

    Examples:
        >>> from dvclib.video import load_sequence, psnr
        >>> from dvclib.wz.codec import receive, send
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> sent = receive(send(clip, quality=4, qp=34)).used
        >>> lost = np.zeros(sent.shape, bool)
        >>> lost[1, 2] = True  # the second bitplane of DC
        >>> frame = receive(sent.without(lost)).frames[1]
        >>> repaired = Concealment("hybrid")(frame)
        >>> bool(psnr(clip.luma[1], repaired.luma) > psnr(clip.luma[1], frame.luma) + 3)
        True
    """

    method: Method = "hybrid"
    edge_filter: EdgeFilter = field(default_factory=EdgeFilter)
    refinement: Refinement = field(default_factory=Refinement)

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(f"method is one of {get_args(Method)}, not {self.method!r}")

    def __call__(self, frame: DecodedFrame, damaged: Array | None = None) -> DecodedFrame:
        if frame.intact:
            return frame
        if self.method == "cautious":
            return replace(frame, luma=reconstruct(frame.side, frame.bands, cautious=True))
        blocks = damaged_blocks(frame) if damaged is None else np.asarray(damaged, bool)
        where = blocks.repeat(SIDE, axis=0).repeat(SIDE, axis=-1)
        if where.shape != frame.luma.shape:
            raise ValueError(f"damaged has the shape {blocks.shape}, not one boolean for each 4x4 block")
        methods = {"spatial": self._spatial, "temporal": _paste_side, "hybrid": self._hybrid}
        return methods[self.method](frame, where)

    def _spatial(self, frame: DecodedFrame, where: Array) -> DecodedFrame:
        return replace(frame, luma=self.edge_filter(frame.luma, where))

    def _hybrid(self, frame: DecodedFrame, where: Array) -> DecodedFrame:
        return _paste_side(self.refinement.rematch(self._spatial(frame, where)), where)


def _paste_side(frame: DecodedFrame, where: Array) -> DecodedFrame:
    return replace(frame, luma=np.where(where, to_pixels(frame.side), frame.luma))
