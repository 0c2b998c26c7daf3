"""A noise model that reads the bands decoded so far: log(1/α) is linear in the logarithms of a few features."""

from collections.abc import Sequence

import numpy as np

from dvclib._types import Array
from dvclib.papers.si_refinement.hypotheses import around
from dvclib.wz import Laplacian
from dvclib.wz.codec.bands import Band

DC, AC, RECONSTRUCTION = range(3)  # the stages, each with weights of its own
FEATURES = 11
OFFSET = 0.3  # keeps the logarithms finite
FACTORS = 1.5 ** np.arange(-2.0, 4)
MEMORY = 0.5  # how much of the earlier bands' evidence each band keeps

Weights = tuple[tuple[float, ...], ...]

# One row a stage, as the chapter fits them on Carphone, Bikes, Stefan, Silent and Akiyo.
WEIGHTS: Weights = (
    (0.159, 0.267, 0.134, 0.112, 0.002, -0.192, -0.192, -0.192, 0.394, -0.192, -0.192),
    (-0.948, 0.237, -0.216, 0.176, 0.305, 0.146, 0.001, 0.279, 0.492, -0.422, 0.373),
    (0.849, 0.289, -0.275, -0.005, 0.269, 0.176, -0.05, 0.435, 0.789, -0.589, -0.049),
)


class Evidence:
    """What tells of the error of side information `(rows, columns, 16)`, whose guesses deviate from it by `spread`."""

    def __init__(self, side: Array, spread: Array) -> None:
        self.side = side
        self._spread = spread
        self._texture = np.abs(side[..., 1:]).mean(axis=2)
        self._doubt = spread.mean(axis=2)
        self._nearby_doubt = around(self._doubt)
        self._misses: list[Array] = []

    def features(self, number: int, reach: float, bands: Sequence[Band]) -> Array:
        """The features of each coefficient of one band, `(blocks, FEATURES)`, given its range and the decoded bands."""
        for known in range(len(self._misses), len(bands)):
            values = self.side[..., known].ravel()
            self._misses.append(
                np.abs(values.clip(*bands[known].bins(cautious=True)) - values).reshape(self._doubt.shape)
            )
        misses = [miss for other, miss in enumerate(self._misses) if other != number]
        missed = np.mean(misses, axis=0) if misses else np.zeros_like(self._doubt)
        nearby = around(missed)
        size = np.abs(self.side[..., number]) * (number > 0)
        local = self._spread[..., number], self._doubt, self._nearby_doubt, self._texture, size, missed, nearby
        overall = self._spread[..., number].mean(), missed.mean(), reach * (number > 0)
        out = np.empty((FEATURES, *missed.shape), np.float32)
        out[0] = 1
        for row, feature in zip(out[1:], local + overall, strict=True):
            row[:] = np.log(np.asarray(feature, np.float32) + OFFSET)
        return out.reshape(FEATURES, -1).T


class Calibration:
    """The factor on α under which the bins decoded so far are likeliest. It fits the model to the frame at hand."""

    def __init__(self) -> None:
        self._scores = -np.abs(np.log(FACTORS))

    @property
    def factor(self) -> float:
        """The best of `FACTORS`."""
        return FACTORS[self._scores.argmax()]

    def observe(self, band: Band, belief: Laplacian) -> None:
        """Take in a band that was decoded with this belief, the present factor included."""
        scaled = Laplacian(belief.side, np.multiply.outer(FACTORS / self.factor, belief.alpha))
        likelihoods = scaled.log_mass(*band.bins(cautious=True)) + np.log(scaled.alpha)
        self._scores = MEMORY * self._scores + likelihoods.sum(axis=1)


def fit_scale(features: Array, errors: Array) -> Array:
    """The weights w under which errors are likeliest to be Laplacian with 1/α = exp(features · w).

    The negative log-likelihood is convex in w. Each step is Fisher's scoring, a linear regression.
    """
    sizes = np.abs(errors) + 1e-3
    solve = np.linalg.pinv(features.T @ features.astype(float), 1e-8, hermitian=True)
    weights = solve @ (np.log(sizes + OFFSET) @ features)
    for _ in range(30):
        weights += 0.7 * solve @ ((sizes * np.exp(-features @ weights) - 1) @ features)
    return weights
