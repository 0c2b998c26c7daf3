"""How far each pixel may lie from its 8-bit side information."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, optimize

from dvclib._types import Array
from dvclib.papers.araq.link import Link
from dvclib.papers.araq.receiver import SideInformation
from dvclib.papers.araq.sender import read_reports
from dvclib.papers.araq.symbols import pixel_order

_SCALES = np.geomspace(0.1, 50, 32)
_SAMPLES = 40_000


@dataclass(frozen=True)
class NoiseModel:
    """P(|X − Y| > t) = (1 + t / (ν b))^−ν: a Laplacian of mean b whose α is itself uncertain.

    Attributes:
        weights: log b is this sum of a pixel's `clues`.
        tail: ν. The smaller it is, the likelier is an outlier.
    """

    weights: tuple[float, ...]
    tail: float

    @classmethod
    def fit(cls, links: Sequence[Link]) -> "NoiseModel":
        """The most likely model of these frames."""
        if not links:
            raise ValueError("a fit needs at least one frame")
        stride = (sum(link.original.size for link in links) // _SAMPLES) | 1
        seen = np.concatenate([clues(link.side, link.sender.report)[::stride] for link in links]).astype(float)
        gaps = np.concatenate([np.abs(link.original - link.side.picture.astype(int)).flat[::stride] for link in links])

        def surprise(values: Array) -> float:
            return float(-np.log(_chances(gaps, np.exp(seen @ values[:-1]), values[-1])).mean())

        limits = [(-3, 3)] * seen.shape[1] + [(1, 20)]
        *weights, tail = optimize.minimize(surprise, [0] * seen.shape[1] + [4], bounds=limits).x.round(2).tolist()
        return cls(tuple(weights), tail)

    def bins(self, side: SideInformation, report: bytes, depth: int, scatter: bool) -> tuple[Array, Array]:
        """Each bin's log-probability and the mean of X within it, both `(pixels, bins)` in the code's order."""
        rows = _rows(self.weights, side, report)[pixel_order(side.picture.size, scatter)]
        log_chances, means = _tables(self.tail, depth)
        return log_chances.take(rows, axis=0), means.take(rows, axis=0)


def clues(side: SideInformation, report: bytes) -> Array:
    """What a receiver knows of each pixel's error, `(pixels, 6)`: a constant and five logarithms.

    They are the key frames' mismatch close by, further around and in the whole frame, the slope of the picture, and
    the mean error that the sender reported.
    """
    mismatch = side.mismatch.astype(np.float32)
    down, across = np.gradient(side.picture.astype(np.float32))
    sizes = [ndimage.uniform_filter(mismatch, 3), ndimage.uniform_filter(mismatch, 9), mismatch.mean()]
    sizes += [np.abs(down) + np.abs(across), read_reports([report])[0, -2]]
    table = np.ones((len(sizes) + 1, *mismatch.shape), np.float32)
    for row, size in zip(table[1:], sizes, strict=True):
        row[:] = np.log(0.5 + size)
    return table.reshape(len(table), -1).T


def _chances(gaps: Array, scale: Array, tail: float) -> Array:
    """The chance of one whole-numbered error of this size and either given sign."""
    inner, outer = ((1 + np.maximum(gaps + half, 0) / (tail * scale)) ** -tail for half in (-0.5, 0.5))
    return np.maximum((inner - outer) / np.where(gaps == 0, 1, 2), 1e-30)


@lru_cache(maxsize=2)
def _rows(weights: tuple[float, ...], side: SideInformation, report: bytes) -> Array:
    place = (clues(side, report) @ np.array(weights) - np.log(_SCALES[0])) / np.log(_SCALES[1] / _SCALES[0])
    return 256 * np.clip(np.rint(place), 0, len(_SCALES) - 1).astype(int) + side.picture.ravel()


@lru_cache(maxsize=6)
def _tables(tail: float, depth: int) -> tuple[Array, Array]:
    """A row for each scale and each value of Y."""
    values = np.arange(256)
    chances = _chances(values, _SCALES[:, None], tail)[:, np.abs(values[:, None] - values)]
    chances = chances.reshape(-1, 2**depth, 256 >> depth)
    masses = chances.sum(axis=2)
    means = (chances * values.reshape(2**depth, -1)).sum(axis=2) / masses
    return np.log(masses / masses.sum(axis=1, keepdims=True)).astype(np.float32), means.astype(np.float32)
