"""The probability models of the coefficient packets.

The *class* of a group of indices is the bit length of the sum of their magnitudes, so class 0 is an empty group.
A tree sends its largest class, its *root*, then the class of each group, then the indices of those that are not empty.
The models are fixed, since a packet is too short to learn from and may not learn from another.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dvclib._jit import inline
from dvclib._types import Array
from dvclib.codecs.wavelet.trees import GROUP_SIZES
from dvclib.coding.range_coder import categorical

LARGEST = 4095  # magnitude of an index
CLASSES = int(GROUP_SIZES.max() * LARGEST).bit_length() + 1
SIZE_BITS = np.rint(np.log2(GROUP_SIZES)).astype(np.int64)
_WIDEST = int(SIZE_BITS.max())
EMPTY_SHARES = np.array([0.002, 0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97])
"""The shares of empty trees from which a frame chooses."""
OFFSETS = np.array([0, -4, 4, 8])
"""The changes to the frame's quantiser from which a subband chooses, in sixteenths of an octave."""
OFFSET_PROBABILITIES = np.array([0.55, 0.15, 0.2, 0.1])

ROOT = len(GROUP_SIZES)  # its place in a row of classes, after those of the groups
PARENTS = np.array([ROOT, 2, ROOT, 2, 2, 4, 3, 4, 5, ROOT, 9, 10, 9, 10, 11])
"""The group whose class predicts each group's in an intra frame. A residual has no such order, and uses the root."""
WAVES = [0, 2, 9], [1, 3, 4, 10, 12], [5, 6, 7, 11, 13], [8, 14]
"""The groups in the order of coding, each after its parent."""

# How far each class typically lies below its predictor, in a predicted and in an intra frame of Carphone and Bikes.
_DROPS = np.array([[2, 1, 1, 2, 2, 3, 2, 3, 5, 5, 6, 7, 5, 6, 7], [0, 0, 2, 1, 2, 2, 1, 1, 2, 4, 3, 2, 0, 0, 1]])
_TYPICAL_ROOT = (3, 7)  # in a predicted and in an intra frame


class Tables(NamedTuple):
    """Probabilities, or their costs in bits."""

    roots: Array  # (intra, share of empty trees, root)
    classes: Array  # (intra, root, parent's class, group, class)
    indices: Array  # (model, index + LARGEST), with the model from `index_model`


@inline
def index_model(group_class: int, group: int) -> int:
    """The model of a group's indices. Its number grows by one when their mean magnitude doubles."""
    return group_class - SIZE_BITS[group] + _WIDEST


@cache
def probabilities() -> Tables:
    """The probability of every symbol in every context."""
    return Tables(_root_probabilities(), _class_probabilities(), _index_probabilities())


@cache
def costs() -> Tables:
    """The bits of every symbol in every context."""
    # The range coder gives every symbol a probability of at least 2^-24.
    return Tables(*(-np.log2(np.maximum(table, 2.0**-24)) for table in probabilities()))


@cache
def index_coders() -> Array:
    """All the models of `index_model`, in the form that the range coder takes."""
    return categorical(probabilities().indices)


def _root_probabilities() -> Array:
    """A share of the trees is empty. The roots of the others fall off geometrically around the typical one."""
    roots = np.arange(1, CLASSES)
    if_filled = _normalised([0.6 ** np.abs(roots - typical) for typical in _TYPICAL_ROOT])
    tables = []
    for row in if_filled:
        tables.append([np.r_[share, (1 - share) * row] for share in EMPTY_SHARES])
    return np.array(tables)


def _class_probabilities() -> Array:
    """A class falls off geometrically around the one that its root or parent predicts, and never exceeds the root."""
    root = np.arange(CLASSES)[:, None, None]
    parent = np.arange(CLASSES)[:, None]
    predicted_centres = root - _DROPS[0]
    intra_centres = np.where(parent, parent - _DROPS[1], -3)  # the child of an empty group is most likely empty
    centres = np.array(np.broadcast_arrays(predicted_centres, intra_centres))

    predicted_decays = np.full(ROOT, 0.5)
    intra_decays = np.where(np.isin(np.arange(ROOT), [2, 9]), 0.7, 0.45)  # these two groups have only the root to go by
    decays = np.array([predicted_decays, intra_decays])

    # The distribution is laid out over negative classes too, whose weight then goes to class 0.
    classes = np.arange(-CLASSES, CLASSES)
    zero = CLASSES  # the place of class 0
    distances = np.abs(classes - centres[..., None])
    possible = classes <= root[..., None]
    weights = decays[:, None, None, :, None] ** distances * possible
    weights[..., zero] = weights[..., : zero + 1].sum(axis=-1)
    return _normalised(weights[..., zero:])


def _index_probabilities() -> Array:
    """A mixture of a narrow and a wide Laplacian, which has the mean magnitude of its model."""
    octaves = np.arange(CLASSES + _WIDEST) - _WIDEST
    means = 0.68 * 2.0 ** octaves[:, None]
    narrow = _two_sided_geometric(0.75 * means)
    wide = _two_sided_geometric(1.75 * means)
    return _normalised(0.75 * narrow + 0.25 * wide)


def _two_sided_geometric(mean: Array) -> Array:
    """The discrete Laplacian whose magnitudes have this mean."""
    ratio = (np.sqrt(1 + mean**2) - 1) / mean
    return (1 - ratio) / (1 + ratio) * ratio ** np.abs(np.arange(-LARGEST, LARGEST + 1))


def _normalised(weights: Any) -> Array:
    return weights / np.sum(weights, axis=-1, keepdims=True)
