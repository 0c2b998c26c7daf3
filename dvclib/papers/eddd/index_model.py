"""The probabilities with which `PlannedCode` range-codes its coset indices."""

from functools import cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.range_coder import categorical
from dvclib.papers.eddd.plan_model import MOST_BITS, PlanModel
from dvclib.papers.eddd.plans import DIAGONALS

_DC_DIAGONAL = 1e-3  # in place of 0: it makes DC's scale so wide that all its indices are about equally likely
_MOST_COSETS = 2**MOST_BITS


@cache
def index_models(step: float, model: PlanModel) -> Array:
    """The range coder's model of a coset index, by `[texture, place, l]`."""
    return categorical(_index_probabilities(step, model))


@cache
def index_bits(step: float, model: PlanModel) -> Array:
    """The cost of a longest coset index once cut to l bits, as `[texture, place, index, l]`."""
    lengths = np.arange(MOST_BITS + 1)
    cut = np.arange(_MOST_COSETS)[:, None] % 2**lengths
    return -np.log2(_index_probabilities(step, model)[:, :, lengths, cut]).astype(np.float32, order="C")


@cache
def _index_probabilities(step: float, model: PlanModel) -> Array:
    """P(coset index) as `[texture, place, l, index]`: a Laplacian wrapped around the cosets."""
    scales = np.array(model.textures)[:, None] / np.maximum(DIAGONALS, _DC_DIAGONAL) ** model.decay
    levels = np.arange(-2 * _MOST_COSETS, 2 * _MOST_COSETS)
    weights = np.exp(-np.abs(levels) * step / scales[..., None]) + model.tail / (1 + levels**2)
    probabilities = np.zeros((*scales.shape, MOST_BITS + 1, _MOST_COSETS))
    for bits in range(MOST_BITS + 1):
        cosets = 2**bits
        probabilities[:, :, bits, :cosets] = weights.reshape(*scales.shape, -1, cosets).sum(axis=2)
    return probabilities / probabilities.sum(axis=-1, keepdims=True)
