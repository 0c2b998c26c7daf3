"""A noise model that reads the bands decoded so far: log(1/α) is linear in the logarithms of a few features."""

from collections.abc import Sequence

import numpy as np

from dvclib._types import Array
from dvclib.wz import Laplacian
from dvclib.wz.codec.bands import Band
from dvclib.wz.codec.receivers.smoothing import local_mean

# The stages, each with weights of its own.
DC = 0
AC = 1
RECONSTRUCTION = 2

FEATURES = 11  # with the constant 1
OFFSET = 0.3  # keeps the logarithms finite

FACTORS = 1.5 ** np.arange(-2.0, 4)  # those on α that the calibration tries
MEMORY = 0.5  # how much of the earlier bands' log-likelihood each band keeps

FIT_STEPS = 30
FIT_DAMPING = 0.7  # the share of each step of Fisher's scoring that is taken

Weights = tuple[tuple[float, ...], ...]

# One row a stage, as the chapter fits them on Carphone, Bikes, Stefan, Silent and Akiyo.
WEIGHTS: Weights = (
    (0.159, 0.267, 0.134, 0.112, 0.002, -0.192, -0.192, -0.192, 0.394, -0.192, -0.192),
    (-0.948, 0.237, -0.216, 0.176, 0.305, 0.146, 0.001, 0.279, 0.492, -0.422, 0.373),
    (0.849, 0.289, -0.275, -0.005, 0.269, 0.176, -0.05, 0.435, 0.789, -0.589, -0.049),
)


class Evidence:
    """What tells of the error of the side information, from which the noise model's features are made.

    Args:
        side: The side information's coefficients, `(rows, columns, 16)`.
        spread: The deviation of the hypotheses from each of them.
    """

    def __init__(self, side: Array, spread: Array) -> None:
        self.side = side
        self._spread = spread
        self._texture = np.abs(side[..., 1:]).mean(axis=2)
        self._block_spread = spread.mean(axis=2)
        self._nearby_spread = local_mean(self._block_spread)
        self._misses: list[Array] = []  # for each decoded band, how far the side information lies outside its bins

    def features(self, number: int, band_range: float, bands: Sequence[Band]) -> Array:
        """The features of each coefficient of one band, `(blocks, FEATURES)`, given its range and the decoded bands."""
        spread = self._spread[..., number]
        block_miss = self._block_miss(number, bands)
        # DC's magnitude is the brightness and its range is fixed, so neither tells of its error.
        is_ac = number > 0
        magnitude = np.abs(self.side[..., number]) if is_ac else np.zeros_like(spread)
        measures = (
            # For each block:
            spread,
            self._block_spread,
            self._nearby_spread,
            self._texture,
            magnitude,
            block_miss,
            local_mean(block_miss),
            # For the whole frame:
            spread.mean(),
            block_miss.mean(),
            band_range if is_ac else 0,
        )
        out = np.empty((FEATURES, *block_miss.shape), np.float32)
        out[0] = 1
        for row, measure in zip(out[1:], measures, strict=True):
            row[:] = np.log(np.asarray(measure, np.float32) + OFFSET)
        return out.reshape(FEATURES, -1).T

    def _block_miss(self, number: int, bands: Sequence[Band]) -> Array:
        """Each block's mean miss in the decoded bands other than this one."""
        for new in range(len(self._misses), len(bands)):
            values = self.side[..., new].ravel()
            nearest = values.clip(*bands[new].bins(cautious=True))
            self._misses.append(np.abs(nearest - values).reshape(self._block_spread.shape))
        misses = [miss for other, miss in enumerate(self._misses) if other != number]
        return np.mean(misses, axis=0) if misses else np.zeros_like(self._block_spread)


class Calibration:
    """The factor on α under which the bins decoded so far are likeliest. It fits the model to the frame at hand."""

    def __init__(self) -> None:
        self._scores = -np.abs(np.log(FACTORS))  # a prior that favours the factor 1

    @property
    def factor(self) -> float:
        """The best of `FACTORS`."""
        return FACTORS[self._scores.argmax()]

    def observe(self, band: Band, belief: Laplacian) -> None:
        """Take in a band that was decoded with this belief, the present factor included."""
        scaled = Laplacian(belief.side, np.multiply.outer(FACTORS / self.factor, belief.alpha))
        log_likelihoods = scaled.log_mass(*band.bins(cautious=True)) + np.log(scaled.alpha)
        self._scores = MEMORY * self._scores + log_likelihoods.sum(axis=1)


def fit_scale(features: Array, errors: Array) -> Array:
    """The weights w under which errors are likeliest to be Laplacian with 1/α = exp(features · w).

    The negative log-likelihood is convex in w. Each step is Fisher's scoring, a linear regression.
    """
    magnitudes = np.abs(errors) + 1e-3
    inverse = np.linalg.pinv(features.T @ features.astype(float), 1e-8, hermitian=True)
    weights = inverse @ (np.log(magnitudes + OFFSET) @ features)  # least squares, as a start
    for _ in range(FIT_STEPS):
        alpha = np.exp(-features @ weights)
        gradient = (magnitudes * alpha - 1) @ features
        weights += FIT_DAMPING * inverse @ gradient
    return weights
