"""Fitting the neural receiver's networks: one for the least rate, and one for the least error."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.wz.codec.bands import exact_bands
from dvclib.wz.codec.planes import transform
from dvclib.wz.codec.receivers.features import FrameEstimate, Inputs
from dvclib.wz.codec.receivers.network import BATCH, Network, train
from dvclib.wz.codec.receivers.predictors import SIZES, Networks, predict, shift_and_alpha
from dvclib.wz.codec.receivers.side_information import SideInformation
from dvclib.wz.codec.syntax import BANDS

Example = tuple[Array, Array, Array, int]
"""A decoded picture, the original that follows it, the next decoded picture, and a quality."""

FIRST_ROUND = 7  # takes one example in so many
# The shares of a band's coefficients that are kept. The lowest bands have most of the rate and of the error.
SHARES = np.where(np.arange(BANDS) < 3, 1 / 3, 1 / 8)


class _Rows(NamedTuple):
    features: Array
    corrections: Array
    targets: Array  # two columns, which the loss explains


def fit_networks(
    examples: Sequence[Example], side_information: SideInformation, epochs: int, rng: np.random.Generator
) -> Networks:
    """The features depend on the first network itself, so a round on a few examples comes before that on all."""
    decoding = Network.random(SIZES, rng)
    for some in examples[::FIRST_ROUND], examples:
        gathered = [_gather(decoding, side_information, example, rng) for example in some]
        while_decoding, at_the_end = zip(*gathered, strict=True)
        decoding = _fit(_join(while_decoding), rate_gradient, epochs, rng)
    return Networks(decoding, _fit(_join(at_the_end), error_gradient, epochs, rng))


def rate_gradient(shift: Array, alpha: Array, ends: Array) -> tuple[Array, Array]:
    """Of −log P(the true bin), by the shift and by log(1/α). The bin's `ends` count from the estimate."""
    low, high = (ends.T - shift) * alpha
    # Densities and mass are relative to the density at the bin's nearest point, so that far bins do not underflow.
    distance = np.maximum(np.maximum(low, -high), 0)
    at_low = np.exp(distance - np.abs(low))
    at_high = np.exp(distance - np.abs(high))
    mass = np.where(distance > 0, np.abs(at_low - at_high), 2 - at_low - at_high) + 1e-9
    return alpha * (at_high - at_low) / mass, (high * at_high - low * at_low) / mass


def error_gradient(shift: Array, alpha: Array, targets: Array) -> tuple[Array, Array]:
    """The same for half the weighted squared error. The targets are the estimate's error and its weight."""
    error, weight = targets.T
    return weight * (shift - error), np.zeros_like(alpha)


def _gather(
    decoding: Network, side_information: SideInformation, example: Example, rng: np.random.Generator
) -> tuple[_Rows, _Rows]:
    """Decode an example from its true bins, and keep some of what each network sees, with the right answers."""
    before, original, after, quality = example
    bands = exact_bands(original, quality)
    frame = FrameEstimate((before, after), side_information, [band.quantiser for band in bands])
    while_decoding = []
    for number, band in enumerate(bands):
        inputs = frame.inputs(number)
        ends = np.column_stack(band.bins()) - inputs.estimate[:, None]
        while_decoding.append(_sample(inputs, ends, SHARES[number], rng))
        frame.add(band, predict(decoding, inputs))

    errors = transform(original) - frame.coefficients.reshape(-1, BANDS)
    # PSNR is a logarithm, so an error counts relative to those of its frame.
    weights = np.full(len(errors), 1 / (np.square(errors).mean() + 1))
    at_the_end = []
    for number in range(BANDS):
        targets = np.column_stack([errors[:, number], weights])
        at_the_end.append(_sample(frame.inputs(number), targets, SHARES[number], rng))
    return _join(while_decoding), _join(at_the_end)


def _sample(inputs: Inputs, targets: Array, share: float, rng: np.random.Generator) -> _Rows:
    kept = rng.permutation(len(targets))[: round(share * len(targets))]
    return _Rows(*(table[kept].astype(np.float32) for table in (inputs.features, inputs.corrections, targets)))


def _join(parts: Sequence[_Rows]) -> _Rows:
    return _Rows(*map(np.concatenate, zip(*parts, strict=True)))


def _fit(
    rows: _Rows, gradient: Callable[[Array, Array, Array], tuple[Array, Array]], epochs: int, rng: np.random.Generator
) -> Network:
    def by_outputs(chosen: Array, outputs: Array) -> Array:
        corrections = rows.corrections[chosen]
        by_shift, by_log_scale = gradient(*shift_and_alpha(outputs, corrections), rows.targets[chosen])
        return np.column_stack([by_log_scale, by_shift[:, None] * corrections])

    network = Network.random(SIZES, rng)
    train(network, rows.features, by_outputs, epochs * len(rows.features) // BATCH, rng)
    return network
