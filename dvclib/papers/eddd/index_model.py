"""The probabilities with which `PlannedCode` range-codes its coset indices."""

from functools import cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.range_coder import categorical
from dvclib.papers.eddd.plans import DIAGONALS, MOST_BITS

TEXTURES = (12.0, 40.0, 130.0)  # Laplacian scales of the first AC diagonal: flat, average and busy blocks
_DECAY = 1.3  # The scale falls with this power of the diagonal.
_DC_DIAGONAL = 1e-3  # in place of 0: it makes DC's scale so wide that all its indices are about equally likely
_TAIL = 0.02  # the weight of a heavy tail, which keeps an outlier from costing dozens of bits
_MOST_COSETS = 2**MOST_BITS


@cache
def index_models(step: float) -> Array:
    """The range coder's model of a coset index, by `[texture, place, l]`."""
    return categorical(_index_probabilities(step))


@cache
def index_bits(step: float) -> Array:
    """The cost of a longest coset index once cut to l bits, as `[texture, place, index, l]`."""
    lengths = np.arange(MOST_BITS + 1)
    cut = np.arange(_MOST_COSETS)[:, None] % 2**lengths
    return -np.log2(_index_probabilities(step)[:, :, lengths, cut]).astype(np.float32)


@cache
def _index_probabilities(step: float) -> Array:
    """P(coset index) as `[texture, place, l, index]`: a Laplacian wrapped around the cosets."""
    scales = np.array(TEXTURES)[:, None] / np.maximum(DIAGONALS, _DC_DIAGONAL) ** _DECAY
    levels = np.arange(-2 * _MOST_COSETS, 2 * _MOST_COSETS)
    weights = np.exp(-np.abs(levels) * step / scales[..., None]) + _TAIL / (1 + levels**2)
    probabilities = np.zeros((*scales.shape, MOST_BITS + 1, _MOST_COSETS))
    for bits in range(MOST_BITS + 1):
        cosets = 2**bits
        probabilities[:, :, bits, :cosets] = weights.reshape(*scales.shape, -1, cosets).sum(axis=2)
    return probabilities / probabilities.sum(axis=-1, keepdims=True)
