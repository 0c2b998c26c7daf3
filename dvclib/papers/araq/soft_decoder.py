"""A receiver that uses all 8 bits of the side information, and all of the turbo decoder's doubt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib.coding import QuadriTurbo
from dvclib.papers.araq.link import Link
from dvclib.papers.araq.noise import NoiseModel
from dvclib.papers.araq.receiver import Arrival, Received, SideInformation, parity_bits
from dvclib.papers.araq.symbols import in_place, pixel_probabilities, symbol_prior, to_bins
from dvclib.video.blocks import to_pixels

_EXTRINSIC_SCALE = 0.75  # Max-log-MAP overrates its extrinsic information.
_MIN_LOG_PROBABILITY = np.float32(-40)  # Far below this the exponential gives subnormal numbers, which are slow.


@dataclass(frozen=True)
class SoftDecoder:
    """Gives each pixel a prior of its own, and shows its posterior mean: Σ P(bin | parity, Y) E[X | bin, Y].

    Attributes:
        noise: The model of X − Y.
        scatter: Whether the sender shuffles the pixels before it encodes them. Errors come in patches, and a patch
            that enters the code in one piece has more errors than parity bits near it.

    Examples:
        From the same number of parity bytes, it makes a better picture than the paper's decoder:

        >>> from dvclib.papers.araq import HardDecoder, links
        >>> from dvclib.video import load_sequence
        >>> link, other = links(load_sequence("carphone_qcif", frames=5).luma[:, 48:96, 64:112])
        >>> def quality(decoder):
        ...     received = link.deliver(decoder, depth=4, size=300, crossover=0.01, rng=np.random.default_rng(0))
        ...     return link.score(received, depth=4)[0]
        >>> quality(SoftDecoder.fit([other])) > quality(HardDecoder())
        True
    """

    noise: NoiseModel
    scatter: bool = True

    @classmethod
    def fit(cls, links: Sequence[Link], scatter: bool = True) -> "SoftDecoder":
        """The decoder with the most likely noise model of these frames."""
        return cls(NoiseModel.fit(links), scatter)

    def receive(self, side: SideInformation, arrival: Arrival) -> Received:
        """Decode one frame."""
        prior, means = self.noise.bins(side, arrival.report, arrival.depth, self.scatter)
        code = QuadriTurbo(len(prior) * arrival.depth, reverse=arrival.reverse)
        decoded = code.decode(
            symbol_prior(prior, arrival.depth),
            parity_bits(arrival)[None],
            crossover=arrival.crossover,
            scale=_EXTRINSIC_SCALE,
        )
        log_posterior = decoded.soft[0].clip(_MIN_LOG_PROBABILITY, np.inf, out=decoded.soft[0])
        symbol_posterior = np.exp(log_posterior, out=log_posterior)
        posterior = pixel_probabilities(symbol_posterior, arrival.depth)
        bins = to_bins(decoded.bits, arrival.depth)
        pixels = to_pixels(np.einsum("pb,pb->p", posterior, means))  # For each pixel, the sum over its bins.
        shape = side.picture.shape
        return Received(in_place(bins, shape, self.scatter), in_place(pixels, shape, self.scatter))
