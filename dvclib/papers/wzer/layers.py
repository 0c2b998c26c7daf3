"""The layout of the Wyner–Ziv stream, which sender and receiver both derive from its header.

The masks of falling F_th are nested, so each adds a *ring* of coefficients. A *cell* is one ring in one resolution.
Cells are turbo-coded apart, so a receiver can take any number of rings, of resolutions and of parity steps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import subbands
from dvclib.coding import LDPCTriangle, Turbo
from dvclib.papers.wzer.mask import roi_mask

RESOLUTIONS = (4, 7, 10, 13)  # the subbands up to each level of the transform
PERIOD = 8  # of the puncturing
MOST_PARITY = 2 * PERIOD  # nothing is punctured, and the code rate is 1/3
PACKET_BYTES = 200
_LONGEST_BLOCK = 2048  # bits
_BLOCK_GRAIN = 128  # lengths are multiples of this, since each length needs its own interleaver
_LLRS = np.array([np.inf, -np.inf, 0, 0], np.float32)  # of a 0 and a 1 that arrived, and of those that were lost


@dataclass(frozen=True)
class Layers:
    """A receiver's choice in each of the three layers.

    Attributes:
        threshold: F_th, one of those that were encoded. A smaller one protects a larger region.
        subbands: How many to protect, from the lowest: 4, 7, 10 or 13.
        parity: Parity bits for 8 source bits, from 1 to 16. The code rate is 8 / (8 + parity).

    Examples:
        >>> Layers(threshold=5)  # the paper's choice for Akiyo, at the code rate 8/16
        Layers(threshold=5, subbands=13, parity=8)
    """

    threshold: int
    subbands: int = 13
    parity: int = 8

    def __post_init__(self) -> None:
        if self.subbands not in RESOLUTIONS or self.parity not in range(1, MOST_PARITY + 1):
            raise ValueError(f"subbands is one of {RESOLUTIONS} and parity from 1 to {MOST_PARITY}, not {self}")


@dataclass(frozen=True, eq=False)
class Cell:
    """Coefficients, each with its quantiser step and the bits of its index."""

    places: Array
    steps: Array
    widths: Array

    @cached_property
    def _bits(self) -> tuple[Array, Array]:
        """Each bit's coefficient and bit plane. They are shuffled, since a lost tree would erase a burst of them."""
        owners = np.arange(len(self.widths)).repeat(self.widths)
        first_bits = self.widths.cumsum() - self.widths
        planes = np.arange(len(owners)) - first_bits[owners]
        order = np.random.default_rng(len(owners)).permutation(len(owners))
        return owners[order].astype(np.uint32), planes[order].astype(np.uint8)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The number of turbo blocks, and their length."""
        bits = int(self.widths.sum())
        if not bits:
            return 0, _BLOCK_GRAIN
        blocks = ceil(bits / _LONGEST_BLOCK)
        grains = ceil(bits / (blocks * _BLOCK_GRAIN))
        return blocks, grains * _BLOCK_GRAIN

    @property
    def code(self) -> Turbo:
        """The paper's (13, 11) turbo code, for one block."""
        return Turbo(self.shape[1], feedback=0o13, forward=0o11, period=PERIOD)

    def parity_bits(self, parity: int) -> int:
        """How many bits all blocks send at the code rate 8 / (8 + parity)."""
        blocks, length = self.shape
        return (blocks * length // PERIOD) * parity

    def binarise(self, coefficients: Array) -> Array:
        """The blocks of bits of this cell's indices among a frame's coefficients. Zeros fill the last block."""
        owners, planes = self._bits
        bits = np.zeros(self.shape, np.uint8)
        bits.ravel()[: len(owners)] = (self._folded(coefficients).take(owners) >> planes) & 1
        return bits

    def llrs(self, coefficients: Array, lost: Array) -> Array:
        """What is known of the bits of `binarise`: nothing for this cell's `lost` coefficients, and else all."""
        llr = np.full(self.shape, np.inf, np.float32)
        _write_llrs(self._folded(coefficients), lost, *self._bits, llr.ravel())
        return llr

    def collect(self, bits: Array, doubtful: Array) -> tuple[Array, Array]:
        """Undo `binarise`: each coefficient, and whether none of its bits is doubtful."""
        folded = np.zeros(len(self.places), np.int32)
        sure = np.ones(len(self.places), bool)
        _gather_bits(bits.ravel(), doubtful.ravel(), *self._bits, folded, sure)
        return _unfold(folded) * self.steps, sure

    def _folded(self, coefficients: Array) -> Array:
        return fold(coefficients.take(self.places) // self.steps)


@kernel
def _write_llrs(folded: Array, lost: Array, owners: Array, planes: Array, llr: Array) -> None:
    for k in range(len(owners)):
        bit = (folded[owners[k]] >> planes[k]) & 1
        llr[k] = _LLRS[2 * lost[owners[k]] + bit]


@kernel
def _gather_bits(bits: Array, doubtful: Array, owners: Array, planes: Array, folded: Array, sure: Array) -> None:
    for k in range(len(owners)):
        folded[owners[k]] |= np.int32(bits[k]) << planes[k]
        sure[owners[k]] &= not doubtful[k]


def fold(indices: Array) -> Array:
    """0, −1, 1, −2, 2 … as 0, 1, 2, 3, 4 …"""
    return 2 * np.abs(indices) - (indices < 0)


def _unfold(folded: Array) -> Array:
    """Undo `fold`. Odd numbers stand for the negative indices."""
    half = folded >> 1
    return half ^ -(folded & 1)  # Flipping all bits gives −half − 1.


def places_by_band(mask: Array) -> list[Array]:
    """The flat places of a mask's coefficients in each subband."""
    places = np.arange(mask.size, dtype=np.int32).reshape(mask.shape)
    return [places[band][mask[band]] for band in subbands(mask.shape)]


def ring_bands(regions: Sequence[Array]) -> Iterator[list[Array]]:
    """For each of these growing regions, the flat places that its mask adds to each subband."""
    for inner, outer in pairwise([np.zeros(regions[0].shape, bool), *map(roi_mask, regions)]):
        yield places_by_band(outer & ~inner)


def ring_cells(bands: Sequence[Array], steps: Array, widths: Array) -> list[Cell]:
    """A ring's cell in each resolution, from its places, step and width in each subband."""
    cells = []
    for first, last in pairwise([0, *RESOLUTIONS]):
        counts = [len(places) for places in bands[first:last]]
        cells.append(
            Cell(
                places=np.concatenate(bands[first:last]),
                steps=steps[first:last].repeat(counts),
                widths=widths[first:last].repeat(counts),
            )
        )
    return cells


def packet_code(sources: int, eliminate: bool = True) -> LDPCTriangle:
    """The code of rate 2/3 over the packets of parity."""
    return LDPCTriangle(sources, ceil(sources / 2), eliminate=eliminate)
