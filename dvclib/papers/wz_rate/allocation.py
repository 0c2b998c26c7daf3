"""How many syndrome bits each bitplane gets."""

from bisect import bisect
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, play
from dvclib.codecs._ffmpeg import BLOCK
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding import LDPCA, IndependentLoss
from dvclib.distortion import eddd, rope
from dvclib.distortion.pictures import describe
from dvclib.papers.wz_rate.syntax import BANDS, QUANTISER, noise_level, noise_variance, source_moments, written_bytes
from dvclib.video.blocks import dct_basis, to_blocks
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

    @property
    def sent_bytes(self) -> int:
        """The size of the auxiliary stream, with its variances, lengths and CRCs."""
        return written_bytes(self.bits)

    def within(self, budget: float) -> "Allocation":
        """The allocation cut down to `budget` bytes: the lowest bands keep their bits, and the others get none.

        The band at which the bytes run out keeps its top planes, and the last of these only in the earlier frames.

        >>> bits = np.full((10, 16, 6), 60)
        >>> cut = Allocation(np.ones((10, 16)), bits / 396, bits).within(1200)
        >>> cut.sent_bytes, cut.bits.any(axis=(0, 2)).sum().item()  # bytes, and bands
        (1193, 3)
        """
        if not budget >= 0:
            raise ValueError(f"the budget is a number of bytes from 0 up, not {budget}")
        frames, bands, planes = self.bits.shape
        rank = np.arange(self.bits.size).reshape(bands, planes, frames).transpose(2, 0, 1)

        def first(count: int) -> "Allocation":
            return replace(self, bits=np.where(rank < count, self.bits, 0))

        too_many = bisect(range(self.bits.size + 1), budget, key=lambda count: first(count).sent_bytes)
        return first(too_many - 1)


def protected_bands(luma: Array) -> Array:
    """The protected coefficients as `(bands, blocks)`."""
    return (to_blocks(luma, BLOCK) @ dct_basis(BLOCK)[:BANDS].T).T


def expected_noise(stream: Stream, loss: float) -> Array:
    """EDDD's mean squared distance of each `[frame, band]` from the loss-free picture (equations 17 and 20).

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> dc = expected_noise(stream, loss=0.1)[:, 0]
    >>> bool(dc[0] < dc[1] < dc[3])  # the drift builds up
    True
    """
    frames = [describe(picture, precision=4) for picture in play(CachingDecoder(stream.header), stream)]
    noise = []
    for moments, frame in zip(rope(frames, IndependentLoss(loss)), frames, strict=True):
        noise.append(eddd(moments, frame.decoded)[:, :BANDS].mean(axis=0))
    return np.array(noise).clip(0)


def allocate(
    stream: Stream, noise: Array, margin: float = 0.1, floor: float = 0.01, *, centre_dc: bool = True
) -> Allocation:
    """Give each bitplane its conditional entropy (equations 21 to 25) plus a margin.

    Args:
        stream: The H.264 stream.
        noise: The result of `expected_noise`, times the factors α of the bands.
        margin: ΔR, in bits a coefficient.
        floor: A plane whose entropy is below this gets no bits.
        centre_dc: Whether DC's Laplacian is centred on the frame's mean. The paper centres every band on zero.

    Examples:
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
        >>> allocate(stream, expected_noise(stream, loss=0.1)).bits.shape  # frames, bands, planes
        (4, 16, 6)
    """
    if np.shape(noise) != (stream.shape[0], BANDS):
        raise ValueError(f"noise must have the shape {(stream.shape[0], BANDS)}, not {np.shape(noise)}")
    announced = noise_variance(noise_level(noise))
    entropies = []
    for picture, noise_variances in zip(play(CachingDecoder(stream.header), stream), announced, strict=True):
        bands = protected_bands(picture.luma)
        means, variances = source_moments(bands, centre_dc)
        # Rounded models repeat, so that few entropies need integrating.
        models = zip(means.round(), noise_variance(noise_level(variances)), noise_variances, strict=True)
        entropies.append([_entropies(*model) for model in models])
    code = LDPCA(bands.shape[1])
    rates = np.asarray(entropies, dtype=np.float64)
    wanted = np.minimum(rates + margin, 1) * code.length
    enough = code.steps[code.steps.searchsorted(wanted)]
    is_sent = (rates >= floor) & (noise > 0)[..., None]
    return Allocation(announced, rates, np.where(is_sent, enough, 0))


@lru_cache(maxsize=1 << 14)
def _entropies(mean: float, source: float, noise: float) -> Array:
    return bitplane_entropies(Quantiser(QUANTISER.edges - mean), source, noise)
