"""Quantisation that minimises distortion plus λ times rate: a step for each subband, and which groups to drop."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.wavelet.models import LARGEST, OFFSET_PROBABILITIES, OFFSETS, SIZE_BITS, costs, index_model
from dvclib.codecs.wavelet.trees import BAND, GROUP_EDGES, LUMA_BANDS, QUANTISER, gains

COARSEST = 160
"""The largest quantiser number. Number n has the step 2^(n/16), measured in the pixel domain."""
LAMBDA = 0.13  # times the squared step: near ln(2) / 6, the slope of a uniform quantiser at high rate
_ROUNDING = 0.38  # below one half, which widens the dead zone around zero
_BAND_EDGES = np.r_[0, np.bincount(BAND).cumsum()]
# About what it costs to say that a group or a tree is not empty.
_GROUP_BITS = 2.5
_TREE_BITS = 8.0


class Quantised(NamedTuple):
    """A frame's coefficients, ready for its packets."""

    intra: bool
    number: int  # of the quantiser, up to COARSEST
    choices: Array  # for each luma subband, its place in OFFSETS
    indices: Array  # (trees, 384)
    classes: Array  # (trees, groups)
    bits: Array  # what each tree's indices cost


@lru_cache(maxsize=256)
def _candidate_steps(number: int) -> Array:
    """The integer steps that a frame can choose from, as `(offsets, subbands)`."""
    pixel_steps = 2 ** ((number + OFFSETS[:, None]) / 16)
    return np.maximum(np.rint(pixel_steps / gains()), 1).astype(np.int32)


def band_steps(number: int, choices: Array) -> Array:
    """The integer step of each subband of all three planes."""
    return _candidate_steps(number)[choices[QUANTISER], np.arange(len(QUANTISER))]


def quantise(trees: Array, step: float, intra: bool) -> Quantised:
    """Quantise `(trees, 384)` coefficients at the λ that suits a pixel-domain step."""
    number = int(np.clip(round(16 * np.log2(step)), 0, COARSEST))
    slope = LAMBDA * step**2
    weights = gains() ** 2  # turn the squared error of a coefficient into that of the pixels
    candidates = _candidate_steps(number)
    errors, bits = np.zeros((2, *candidates.shape))
    _try_steps(trees, candidates, errors, bits)
    lagrangians = errors * weights + slope * bits
    totals = np.array([np.bincount(QUANTISER, weights=row, minlength=LUMA_BANDS) for row in lagrangians])
    choice_bits = -np.log2(OFFSET_PROBABILITIES)
    choices = np.argmin(totals + slope * choice_bits[:, None], axis=0)
    steps = band_steps(number, choices)[BAND]
    indices = np.zeros(trees.shape, np.int32)
    classes = np.zeros((len(trees), len(SIZE_BITS)), np.int32)
    tree_bits = np.zeros(len(trees))
    _prune(trees, steps, weights[BAND], slope, costs().indices, indices, classes, tree_bits)
    return Quantised(intra, number, choices, indices, classes, tree_bits)


@inline
def _magnitude(value: int, step: int) -> int:
    return min(int(abs(value) / step + _ROUNDING), LARGEST)


@kernel
def _try_steps(trees: Array, steps: Array, errors: Array, bits: Array) -> None:
    """For each candidate and subband, the squared error, less that of an empty band, and an estimate of the bits."""
    for tree in range(len(trees)):
        for band in range(steps.shape[1]):
            first = _BAND_EDGES[band]
            last = _BAND_EDGES[band + 1]
            peak = 0
            for k in range(first, last):
                peak = max(peak, abs(trees[tree, k]))
            for candidate in range(len(steps)):
                step = steps[candidate, band]
                total = 0
                end = last if peak >= (1 - _ROUNDING) * step else first  # skips a band that rounds to all zeros
                for k in range(first, end):
                    value = abs(trees[tree, k])
                    magnitude = _magnitude(value, step)
                    errors[candidate, band] += (value - magnitude * step) ** 2 - value**2
                    bits[candidate, band] += magnitude > 0  # the sign
                    total += magnitude
                if total:  # the entropy of geometric magnitudes with this mean
                    mean = total / (last - first)
                    entropy = (1 + mean) * np.log2(1 + mean) - mean * np.log2(mean)
                    bits[candidate, band] += (last - first) * entropy


@kernel
def _prune(
    trees: Array,
    steps: Array,
    weights: Array,
    slope: float,
    index_bits: Array,
    indices: Array,
    classes: Array,
    bits: Array,
) -> None:
    """Quantise into the last three arrays, and empty each group and each tree that is not worth its bits."""
    for tree in range(len(trees)):
        profit = 0.0  # the distortion that the tree saves, less λ times its bits
        for group in range(len(SIZE_BITS)):
            total = 0
            saved = 0.0
            for k in range(GROUP_EDGES[group], GROUP_EDGES[group + 1]):
                value = trees[tree, k]
                if 2 * abs(value) >= steps[k]:
                    magnitude = _magnitude(value, steps[k])
                    indices[tree, k] = magnitude if value > 0 else -magnitude
                    total += magnitude
                    saved += weights[k] * (value**2 - (abs(value) - magnitude * steps[k]) ** 2)
            group_class = 0
            while total >> group_class:
                group_class += 1
            model = index_model(group_class, group)
            end = GROUP_EDGES[group + 1] if total else 0  # skips an empty group
            cost = 0.0
            for k in range(GROUP_EDGES[group], end):
                cost += index_bits[model, indices[tree, k] + LARGEST]
            if saved > slope * (cost + _GROUP_BITS):
                profit += saved - slope * (cost + _GROUP_BITS)
                classes[tree, group] = group_class
                bits[tree] += cost
            elif total:
                indices[tree, GROUP_EDGES[group] : GROUP_EDGES[group + 1]] = 0
        if profit < slope * _TREE_BITS:
            indices[tree] = 0
            classes[tree] = 0
            bits[tree] = 0
