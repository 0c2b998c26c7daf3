"""How far each pixel may lie from its 8-bit side information."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, optimize

from dvclib._types import Array
from dvclib.papers.araq.link import Link
from dvclib.papers.araq.receiver import SideInformation
from dvclib.papers.araq.sender import MEAN_ABSOLUTE, read_reports
from dvclib.papers.araq.symbols import pixel_order

_SCALES = np.geomspace(0.1, 50, 32)  # A pixel's b is rounded to one of these, so that its prior is a row of a table.
_SAMPLES = 40_000  # About this many pixels enter a fit.
_WEIGHT_BOUNDS = (-3, 3)
_TAIL_BOUNDS = (1, 20)
_FIRST_TAIL = 4  # where the fit starts


@dataclass(frozen=True)
class NoiseModel:
    """P(|X − Y| > t) = (1 + t / (ν b))^−ν: a Laplacian of mean b whose α is itself uncertain.

    Attributes:
        weights: log b is this sum of a pixel's `features`.
        tail: ν. The smaller it is, the likelier is an outlier.
    """

    weights: tuple[float, ...]
    tail: float

    @classmethod
    def fit(cls, links: Sequence[Link]) -> "NoiseModel":
        """The most likely model of these frames."""
        if not links:
            raise ValueError("a fit needs at least one frame")
        pixels = sum(link.original.size for link in links)
        stride = (pixels // _SAMPLES) | 1  # An odd stride does not keep to a few columns.
        inputs = np.concatenate([features(link.side, link.sender.report)[::stride] for link in links]).astype(float)
        errors = np.concatenate([_absolute_errors(link)[::stride] for link in links])

        def negative_log_likelihood(parameters: Array) -> float:
            scale = np.exp(inputs @ parameters[:-1])
            return float(-np.log(_probabilities(errors, scale, tail=parameters[-1])).mean())

        feature_count = inputs.shape[1]
        start = [0] * feature_count + [_FIRST_TAIL]
        bounds = [_WEIGHT_BOUNDS] * feature_count + [_TAIL_BOUNDS]
        best = optimize.minimize(negative_log_likelihood, start, bounds=bounds).x
        *weights, tail = best.round(2).tolist()
        return cls(tuple(weights), tail)

    def bins(self, side: SideInformation, report: bytes, depth: int, scatter: bool) -> tuple[Array, Array]:
        """Each bin's log-probability and the mean of X within it, both `(pixels, bins)` in the code's order."""
        rows = _rows(self.weights, side, report)[pixel_order(side.picture.size, scatter)]
        log_probabilities, means = _tables(self.tail, depth)
        return log_probabilities.take(rows, axis=0), means.take(rows, axis=0)


def features(side: SideInformation, report: bytes) -> Array:
    """What a receiver knows of each pixel's error, `(pixels, 6)`: a constant and five logarithms."""
    mismatch = side.mismatch.astype(np.float32)
    down, across = np.gradient(side.picture.astype(np.float32))
    magnitudes = [
        ndimage.uniform_filter(mismatch, 3),  # the key frames' mismatch close by
        ndimage.uniform_filter(mismatch, 9),  # further around
        mismatch.mean(),  # and in the whole frame
        np.abs(down) + np.abs(across),  # the slope of the picture
        read_reports([report])[0, MEAN_ABSOLUTE],  # the mean error that the sender reported
    ]
    table = np.ones((len(magnitudes) + 1, *mismatch.shape), np.float32)
    for row, magnitude in zip(table[1:], magnitudes, strict=True):
        row[:] = np.log(0.5 + magnitude)
    return table.reshape(len(table), -1).T


def _absolute_errors(link: Link) -> Array:
    """|X − Y| of each pixel, row by row."""
    return np.abs(link.original - link.side.picture.astype(int)).ravel()


def _probabilities(errors: Array, scale: Array, tail: float) -> Array:
    """The probability of one whole-numbered error of this size and either given sign."""

    def survival(threshold: Array) -> Array:
        return (1 + np.maximum(threshold, 0) / (tail * scale)) ** -tail

    both_signs = survival(errors - 0.5) - survival(errors + 0.5)
    signs = np.where(errors == 0, 1, 2)
    return np.maximum(both_signs / signs, 1e-30)  # The floor keeps the logarithm finite.


@lru_cache(maxsize=2)
def _rows(weights: tuple[float, ...], side: SideInformation, report: bytes) -> Array:
    """Each pixel's row of the `_tables`."""
    log_scale = features(side, report) @ np.array(weights)
    steps = (log_scale - np.log(_SCALES[0])) / np.log(_SCALES[1] / _SCALES[0])
    scale_index = np.clip(np.rint(steps), 0, len(_SCALES) - 1).astype(int)
    return 256 * scale_index + side.picture.ravel()


@lru_cache(maxsize=6)
def _tables(tail: float, depth: int) -> tuple[Array, Array]:
    """Each bin's log-probability and mean, with a row for each scale and each value of Y."""
    levels = np.arange(256)
    by_error = _probabilities(levels, _SCALES[:, None], tail)  # (scales, |X − Y|)
    by_level = by_error[:, np.abs(levels[:, None] - levels)]  # (scales, Y, X)
    by_bin = by_level.reshape(-1, 2**depth, 256 >> depth)  # (rows, bins, X within the bin)
    masses = by_bin.sum(axis=2)
    means = (by_bin * levels.reshape(2**depth, -1)).sum(axis=2) / masses
    log_probabilities = np.log(masses / masses.sum(axis=1, keepdims=True))
    return log_probabilities.astype(np.float32), means.astype(np.float32)
