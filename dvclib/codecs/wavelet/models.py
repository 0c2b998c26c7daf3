"""The probability models of the coefficient packets.

The *class* of a group of indices is the bit length of the sum of their magnitudes, so class 0 is an empty group.
A tree sends its largest class, its *root*, then the class of each group, then the indices of those that are not empty.
The models are fixed, since a packet is too short to learn from and may not learn from another.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs.wavelet.trees import GROUP_SIZES
from dvclib.coding.range_coder import categorical

LARGEST = 4095
CLASSES = int(GROUP_SIZES.max() * LARGEST).bit_length() + 1
SIZE_BITS = np.rint(np.log2(GROUP_SIZES)).astype(np.int64)
EMPTY_SHARES = np.array([0.002, 0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97])
"""The shares of empty trees from which a frame chooses."""
OFFSETS = np.array([0, -4, 4, 8])
"""The changes to the frame's quantiser from which a subband chooses, in sixteenths of an octave."""
OFFSET_CHANCES = np.array([0.55, 0.15, 0.2, 0.1])

ROOT = len(GROUP_SIZES)
PARENTS = np.array([ROOT, 2, ROOT, 2, 2, 4, 3, 4, 5, ROOT, 9, 10, 9, 10, 11])
"""The group whose class predicts each group's in an intra frame. A residual has no such order, and uses the root."""
WAVES = [0, 2, 9], [1, 3, 4, 10, 12], [5, 6, 7, 11, 13], [8, 14]
"""The groups in the order of coding, each after its parent."""

# How far each class typically lies below its predictor, in a predicted and in an intra frame of Carphone and Bikes.
_DROPS = np.array([[2, 1, 1, 2, 2, 3, 2, 3, 5, 5, 6, 7, 5, 6, 7], [0, 0, 2, 1, 2, 2, 1, 1, 2, 4, 3, 2, 0, 0, 1]])
_TYPICAL_ROOT = 3, 7


class Tables(NamedTuple):
    """Probabilities, or their costs in bits."""

    roots: Array  # (intra, share of empty trees, root)
    classes: Array  # (intra, root, parent's class, group, class)
    indices: Array  # (model, index + LARGEST), with the model from `index_models`


def index_models(classes: Array) -> Array:
    """The model of each group's indices. Its number grows by one when their mean magnitude doubles."""
    return classes - SIZE_BITS + SIZE_BITS.max()


@cache
def chances() -> Tables:
    """The probability of every symbol in every context."""
    ladder = np.arange(CLASSES)
    filled = _normalised([0.6 ** np.abs(ladder[1:] - typical) for typical in _TYPICAL_ROOT])
    roots = np.array([[np.r_[share, (1 - share) * row] for share in EMPTY_SHARES] for row in filled])

    wide = np.arange(-CLASSES, CLASSES)
    root = ladder[:, None, None]
    parent = ladder[:, None]
    centres = np.array(np.broadcast_arrays(root - _DROPS[0], np.where(parent, parent - _DROPS[1], -3)))
    decays = np.array([np.full(ROOT, 0.5), np.where(np.isin(np.arange(ROOT), [2, 9]), 0.7, 0.45)])
    classes = decays[:, None, None, :, None] ** np.abs(wide - centres[..., None]) * (wide <= root[..., None])
    classes[..., CLASSES] = classes[..., : CLASSES + 1].sum(axis=-1)

    means = 0.68 * 2.0 ** (np.arange(CLASSES + SIZE_BITS.max()) - SIZE_BITS.max())[:, None]
    indices = 0.75 * _two_sided_geometric(0.75 * means) + 0.25 * _two_sided_geometric(1.75 * means)
    return Tables(roots, _normalised(classes[..., CLASSES:]), _normalised(indices))


@cache
def costs() -> Tables:
    """The bits of every symbol in every context."""
    # The range coder gives every symbol a chance of at least 2^-24.
    return Tables(*(-np.log2(np.maximum(table, 2.0**-24)) for table in chances()))


@cache
def index_coder(model: int) -> Array:
    """One of the `index_models`, in the form that the range coder takes."""
    return categorical(chances().indices[model])


def _two_sided_geometric(mean: Array) -> Array:
    """The discrete Laplacian whose magnitudes have this mean."""
    ratio = (np.sqrt(1 + mean**2) - 1) / mean
    return (1 - ratio) / (1 + ratio) * ratio ** np.abs(np.arange(-LARGEST, LARGEST + 1))


def _normalised(weights: Any) -> Array:
    return weights / np.sum(weights, axis=-1, keepdims=True)
