"""Our auxiliary packets: each block gets the plan that removes the most distortion a bit, and is entropy-coded."""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from dvclib._types import Array
from dvclib.coding.range_coder import RangeDecoder, RangeEncoder, categorical, uniform
from dvclib.video.blocks import zigzag
from dvclib.wz import coset_index, nearest_codeword

MOST_BITS = 6
MOST_DIAGONALS = 10
_DIAGONAL = np.add(*np.divmod(zigzag(8), 8))
_DIAGONAL = _DIAGONAL[_DIAGONAL < MOST_DIAGONALS]
_PLACES = np.arange(len(_DIAGONAL))
_TEXTURES = (12.0, 40.0, 130.0)  # Laplacian scales of the first AC diagonal: flat, average and busy blocks

# A plan gives the coset bits of DC, which fall by one every third diagonal, and the number of protected diagonals.
_SHAPES = [(0, 0), *product(range(2, MOST_BITS + 1), range(1, MOST_DIAGONALS + 1))]
_LENGTHS = np.array([np.maximum(top - (_DIAGONAL + 1) // 3, 2) * (reach > _DIAGONAL) for top, reach in _SHAPES])
_SHAPE_CHANCES = np.r_[0.3, np.full(len(_SHAPES) - 1, 0.7 / (len(_SHAPES) - 1))]
_USES = (_LENGTHS.T[:, None, :] == np.arange(MOST_BITS + 1)[:, None]).reshape(-1, len(_SHAPES)).astype(np.float32)
_SHAPE_MODEL = categorical(_SHAPE_CHANCES)
_TEXTURE_MODEL = uniform(len(_TEXTURES))


@dataclass(frozen=True)
class PlannedCode:
    """Coset indices under one budget for the whole frame, range-coded with a Laplacian model of the coefficients.

    Attributes:
        bits: The mean budget of an 8×8 block. No frame exceeds it.
        step: The quantiser step Δ.
        margin: The factor on the estimated σ, which does not know of earlier corrections.
    """

    bits: int
    step: float
    margin: float

    def __post_init__(self) -> None:
        if min(self.bits, self.step, self.margin) <= 0:
            raise ValueError(f"bits, step and margin must be above 0 in {self}")

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets, from its original coefficients and their expected errors, `(packets, blocks, 64)`."""
        rows, blocks = coefficients.shape[:2]
        values, errors = (a.reshape(-1, 64)[:, _PLACES] for a in (coefficients, distortion))
        indices = coset_index(values, self.step, np.array(MOST_BITS))
        deviations, remaining = _remaining_error()
        nearest = np.searchsorted(deviations, self.margin * np.sqrt(np.maximum(errors, 0)) / self.step)
        plan_errors = remaining[np.minimum(nearest, len(deviations) - 1)].reshape(len(values), -1) @ _USES
        plan_bits = _index_bits(self.step)[:, _PLACES, indices].reshape(len(_TEXTURES), len(values), -1) @ _USES
        textures = plan_bits.argmin(axis=0)
        plan_bits = plan_bits.min(axis=0) - np.log2(_SHAPE_CHANCES) + np.log2(len(_TEXTURES)) * _LENGTHS.any(axis=1)
        budget = target = self.bits * len(values)
        while True:
            target -= 16 * rows  # about what the range coder adds to a packet
            shapes = _choose(plan_errors, plan_bits, target)
            chosen = (a.reshape(rows, blocks, -1) for a in (shapes, textures[np.arange(len(shapes)), shapes], indices))
            packets = [_write(s[:, 0], t[:, 0], i, self.step) for s, t, i in zip(*chosen, strict=True)]
            if 8 * sum(map(len, packets)) <= budget:
                return packets

    def correct(self, side: Array, packet: bytes) -> Array:
        """Clip each protected coefficient of `side` into the nearest bin of its coset. One that is inside stays."""
        places, lengths, indices = _parse(packet, len(side), self.step)
        centres = nearest_codeword(side[places], indices, self.step, lengths)
        corrected = side.copy()
        corrected[places] = np.clip(side[places], centres - self.step / 2, centres + self.step / 2)
        return corrected


def _choose(errors: Array, bits: Array, budget: float) -> Array:
    """Each block's plan of least error + λ bits, at the lowest λ that meets the budget."""
    low = -12.0
    high = 24.0
    for _ in range(16):
        middle = (low + high) / 2
        spent = bits[np.arange(len(bits)), (errors + 2**middle * bits).argmin(axis=1)].sum()
        low, high = (middle, high) if spent > budget else (low, middle)
    return (errors + 2**high * bits).argmin(axis=1)


@cache
def _remaining_error() -> tuple[Array, Array]:
    """A grid of σ/Δ, and for each the squared error over Δ² that l coset bits leave of a Laplacian error."""
    deviations = np.geomspace(0.05, 40, 120)
    quantiles = (np.arange(300) + 0.5) / 300
    error = -np.log(quantiles)[:, None, None] * deviations[:, None] / np.sqrt(2)
    value = (np.arange(8) + 0.5) / 8 - 0.5
    side = value + error
    columns = [deviations**2]
    for bits in range(1, MOST_BITS + 1):
        centres = nearest_codeword(side, np.array(0), 1, np.array(bits))
        columns.append(((np.clip(side, centres - 0.5, centres + 0.5) - value) ** 2).mean(axis=(0, 2)))
    return deviations, np.array(columns, np.float32).T


@cache
def _index_chances(step: float) -> Array:
    """P(coset index) as `[texture, coefficient, l, index]`: a Laplacian wrapped around the cosets, and flat for DC."""
    scales = np.array(_TEXTURES)[:, None] / np.maximum(_DIAGONAL, 1e-3) ** 1.3
    levels = np.arange(-(2**MOST_BITS) * 2, 2**MOST_BITS * 2)
    # The second term keeps an outlier from costing dozens of bits.
    weights = np.exp(-np.abs(levels) * step / scales[..., None]) + 0.02 / (1 + levels**2)
    chances = np.zeros((*scales.shape, MOST_BITS + 1, 2**MOST_BITS))
    for bits in range(MOST_BITS + 1):
        chances[:, :, bits, : 2**bits] = weights.reshape(*scales.shape, -1, 2**bits).sum(axis=2)
    return chances / chances.sum(axis=-1, keepdims=True)


@cache
def _index_models(step: float) -> Array:
    return categorical(_index_chances(step))


@cache
def _index_bits(step: float) -> Array:
    """The cost of a longest coset index once cut to l bits, as `[texture, coefficient, index, l]`."""
    lengths = np.arange(MOST_BITS + 1)
    cut = np.arange(2**MOST_BITS)[:, None] % 2**lengths
    return -np.log2(_index_chances(step)[:, :, lengths, cut]).astype(np.float32)


def _write(shapes: Array, textures: Array, indices: Array, step: float) -> bytes:
    if not shapes.any():
        return b""
    block, place = np.nonzero(_LENGTHS[shapes])
    lengths = _LENGTHS[shapes[block], place]
    coder = RangeEncoder()
    coder.encode(shapes, _SHAPE_MODEL)
    coder.encode(textures[shapes > 0], _TEXTURE_MODEL)
    coder.encode(indices[block, place] % 2**lengths, _index_models(step)[textures[block], place, lengths])
    return coder.whole_words()


@lru_cache(maxsize=4096)
def _parse(packet: bytes, blocks: int, step: float) -> tuple[tuple[Array, Array], Array, Array]:
    coder = RangeDecoder(packet)
    shapes = coder.decode(_SHAPE_MODEL, blocks)
    textures = np.zeros(blocks, int)
    textures[shapes > 0] = coder.decode(_TEXTURE_MODEL, int(np.count_nonzero(shapes)))
    block, place = np.nonzero(_LENGTHS[shapes])
    lengths = _LENGTHS[shapes[block], place]
    return (block, place), lengths, coder.decode(_index_models(step)[textures[block], place, lengths])
