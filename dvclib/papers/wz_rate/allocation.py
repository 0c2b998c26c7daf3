"""How many syndrome bits each bitplane gets."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Stream, play
from dvclib.coding import LDPCA, IndependentLoss
from dvclib.distortion import eddd, rope
from dvclib.distortion.pictures import describe
from dvclib.papers.wz_rate.syntax import BANDS, QUANTISER, noise_level, noise_variance, source_mean
from dvclib.video.blocks import block_dct
from dvclib.wz import Quantiser, bitplane_entropies


@dataclass(frozen=True)
class Allocation:
    """The sender's decisions for a whole stream.

    Attributes:
        noise: The variance σz² of each `[frame, band]`, as it is sent.
        entropies: The conditional entropy of each `[frame, band, plane]`, in bits a coefficient.
        bits: The syndrome bits of each `[frame, band, plane]`.
    """

    noise: Array
    entropies: Array
    bits: Array


def protected_bands(luma: Array) -> Array:
    """The protected coefficients as `(bands, blocks)`."""
    return block_dct(luma)[:, :BANDS].T


def expected_noise(stream: Stream, loss: float) -> Array:
    """EDDD's mean squared distance of each `[frame, band]` from the loss-free picture (equations 17 and 20)."""
    frames = [describe(picture, precision=4) for picture in play(H264Decoder(stream.header), stream)]
    estimates = zip(rope(frames, IndependentLoss(loss)), frames, strict=True)
    return np.array([eddd(moments, frame.decoded)[:, :BANDS].mean(axis=0) for moments, frame in estimates]).clip(0)


def allocate(stream: Stream, noise: Array, margin: float = 0.1, floor: float = 0.01) -> Allocation:
    """Give each bitplane its conditional entropy (equations 21 to 25) plus a margin.

    Args:
        stream: The H.264 stream.
        noise: The result of `expected_noise`, times the factors α of the bands.
        margin: ΔR, in bits a coefficient.
        floor: A plane whose entropy is below this gets no bits.
    """
    if np.shape(noise) != (stream.shape[0], BANDS):
        raise ValueError(f"noise must have the shape {(stream.shape[0], BANDS)}, not {np.shape(noise)}")
    sent = noise_variance(noise_level(noise))
    entropies = []
    for picture, variances in zip(play(H264Decoder(stream.header), stream), sent, strict=True):
        bands = protected_bands(picture.luma)
        means = source_mean(bands)
        sources = noise_variance(noise_level(((bands - means[:, None]) ** 2).mean(axis=1)))
        entropies.append([_entropies(*model) for model in zip(means.round(), sources, variances, strict=True)])
    code = LDPCA(bands.shape[1])
    rates = np.asarray(entropies, dtype=np.float64)
    enough = code.steps[code.steps.searchsorted(np.minimum(rates + margin, 1) * code.length)]
    return Allocation(sent, rates, enough * (rates >= floor) * (noise > 0)[..., None])


@lru_cache(maxsize=1 << 14)
def _entropies(mean: float, source: float, noise: float) -> Array:
    return bitplane_entropies(Quantiser(QUANTISER.edges - mean), source, noise)
