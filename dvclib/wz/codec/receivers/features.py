"""What the neural receiver knows of a frame while its bands come in, as inputs for its networks.

A network does not give a coefficient's value. It weighs a few *corrections* to the present estimate, and sees only
logarithms of magnitudes. So it treats both signs alike, and what it learnt on one contrast holds for another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.video.blocks import block_dct, block_idct, to_pixels
from dvclib.wz import Laplacian, Quantiser
from dvclib.wz.codec.bands import Band
from dvclib.wz.codec.receivers.arithmetic import DOUBLE
from dvclib.wz.codec.receivers.learnt_noise import OFFSET
from dvclib.wz.codec.receivers.motion import Motion
from dvclib.wz.codec.receivers.side_information import SideInformation
from dvclib.wz.codec.receivers.smoothing import blur, local_mean
from dvclib.wz.codec.syntax import BANDS, SIDE

REMATCH_AFTER = (1, 3)  # the numbers of decoded bands after which the motion is searched again, and after the last
# Deviations of Gaussian blurs, in samples.
ERROR_BLURS = (1.0, 2.5)  # The side information's error is smooth, so that of the decoded bands tells of the next.
PICTURE_BLURS = (0.6, 1.5)  # These take out the blocks' edges and noise.

CORRECTIONS = 10
FEATURES = 41  # Besides these, 16 inputs say which band it is.


class Inputs(NamedTuple):
    """For each coefficient of a band: the estimate so far, the possible corrections to it, and the features."""

    estimate: Array
    corrections: Array
    features: Array


class _Decoded(NamedTuple):
    low: Array
    high: Array
    belief: Laplacian


@dataclass(frozen=True)
class _Context:
    """What all bands share until the next one is decoded."""

    blurs: list[Array]  # corrections to every coefficient, from the blocks around it
    features: list[Array]  # of each block


class FrameEstimate:
    """The coefficients of a frame as now believed, `(rows, columns, 16)`.

    All of it is in double precision, and the motion search sees rounded pictures. So the last digits, in which
    processors differ, cannot change what the receiver asks for.
    """

    def __init__(
        self, keys: tuple[Array, Array], side_information: SideInformation, quantisers: Sequence[Quantiser]
    ) -> None:
        self.motion = Motion(keys, side_information, DOUBLE)
        self._quantisers = quantisers
        self._shape = keys[0].shape
        self._decoded: list[_Decoded] = []
        self._context: _Context | None = None
        self._first_guess = self._transform(self.motion.prediction.frame)
        self._change = np.abs(self._transform(keys[1] - keys[0].astype(float)))  # with no motion, for still scenes
        self._fuse(None)

    def add(self, band: Band, belief: Laplacian) -> None:
        """Take in the next band, which was decoded with this belief."""
        self._decoded.append(_Decoded(*band.bins(cautious=True), belief))
        count = len(self._decoded)
        self._place(count - 1, np.asarray(belief.side))
        if count in REMATCH_AFTER or count == len(self._quantisers):
            self.motion.search(as_picture(self.coefficients, self._shape))
            self._fuse(self.coefficients)

    def inputs(self, number: int) -> Inputs:
        """For one band, which may be decoded, the next to decode, or one that is never sent."""
        if self._context is None:
            self._context = self._make_context()
        context = self._context
        estimate = self.coefficients[..., number]
        is_ac = number > 0  # DC's magnitude is the brightness, which tells nothing of its error.
        low = high = estimate
        if number < len(self._decoded):
            low = self._decoded[number].low.reshape(estimate.shape)
            high = self._decoded[number].high.reshape(estimate.shape)
        corrections = np.array(
            [
                *(self._guesses[..., number] - estimate),
                *(blurred[..., number] for blurred in context.blurs),
                is_ac * estimate,  # lets the network shrink it
                (low + high) / 2 - estimate,
            ]
        )
        _, _, earlier, later = self._guesses[..., number]
        latest = max(min(number, len(self._decoded)) - 1, 0)
        own = [
            *np.abs(corrections),
            self._spread[..., number],
            local_mean(self._spread[..., number]),
            np.abs(later - earlier),
            self._change[..., number],
            is_ac * local_mean(np.abs(estimate)),
            high - low,
            np.abs(self.coefficients[..., latest] - self.side[..., latest]),
            self._step(number),
            self._step(0),
        ]
        features = np.empty((FEATURES + BANDS, *estimate.shape))
        for row, feature in zip(features, [*context.features, *map(_scaled, own), *np.eye(BANDS)[number]], strict=True):
            row[:] = feature
        return Inputs(estimate.flatten(), corrections.reshape(CORRECTIONS, -1).T, features.reshape(len(features), -1).T)

    def _fuse(self, estimate: Array | None) -> None:
        """Renew the side information from the present vectors, and the estimate from that."""
        hypotheses = self.motion.hypotheses()
        self.side, self._spread = hypotheses.fuse(estimate, len(self._decoded))
        self._guesses = np.array([self.side, self._first_guess, hypotheses.earlier[0], hypotheses.later[0]])
        self._squared_misses = np.zeros(self._guesses.shape[:3])  # of each guess, summed over the decoded bands
        self._outside = np.zeros(self.side.shape[:2])  # how far the side information lies outside the bins, summed
        self._context = None
        self.coefficients: Array = self.side.copy()
        for number, decoded in enumerate(self._decoded):
            self._place(number, (np.asarray(decoded.belief.side) + self.side[..., number].ravel()) / 2)

        block_spread = self._spread.mean(axis=2)
        disagreement = np.abs(hypotheses.later[0] - hypotheses.earlier[0]).mean(axis=2)
        measures = [
            np.abs(self.side[..., 1:]).mean(axis=2),  # texture
            block_spread,
            local_mean(block_spread),
            block_spread.mean(),
            *np.abs(self._guesses[1:] - self.side).mean(axis=3),
            disagreement,
            local_mean(disagreement),
            self._change.mean(axis=2),
            self._change.mean(),
        ]
        self._block_features = list(map(_scaled, measures))

    def _place(self, number: int, centre: Array) -> None:
        """Set a decoded band to its mean within the bins, for a Laplacian about this centre."""
        low, high, belief = self._decoded[number]
        values = Laplacian(centre, belief.alpha).centroid(low, high).reshape(self.side.shape[:2])
        self.coefficients[..., number] = values
        self._squared_misses += np.square(self._guesses[..., number] - values)
        side = self.side[..., number]
        self._outside += np.abs(side.ravel().clip(low, high) - side.ravel()).reshape(side.shape)
        self._context = None

    def _make_context(self) -> _Context:
        picture = block_idct(self.coefficients.reshape(-1, BANDS), self._shape)
        error = block_idct((self.coefficients - self.side).reshape(-1, BANDS), self._shape)
        blurs = [self._transform(blur(error, sigma)) for sigma in ERROR_BLURS]
        blurs += [self._transform(blur(picture, sigma) - picture) for sigma in PICTURE_BLURS]
        mean_squares = self._squared_misses / max(len(self._decoded), 1)
        misses = np.sqrt(mean_squares)
        measures = [*misses, *np.sqrt(local_mean(mean_squares)), misses[0].mean()]
        measures += [local_mean(self._outside), self._outside.mean()]
        return _Context(blurs, [*self._block_features, *map(_scaled, measures)])

    def _step(self, number: int) -> float:
        """The width of a band's bins, or 0 if it is not sent."""
        return np.diff(self._quantisers[number].edges)[0] if number < len(self._quantisers) else 0

    def _transform(self, picture: Array) -> Array:
        return block_dct(picture, SIDE).reshape(len(picture) // SIDE, -1, BANDS)


def as_picture(coefficients: Array, shape: tuple[int, ...]) -> Array:
    """The 8-bit picture. Means of two pictures end in exactly ½, where rounding noise must not decide."""
    return to_pixels(block_idct(coefficients.reshape(-1, BANDS), shape).round(6))


def _scaled(magnitude: Array | float) -> Array:
    """The logarithm, moved so that it lies about 0."""
    return np.log(magnitude + OFFSET) - 1
