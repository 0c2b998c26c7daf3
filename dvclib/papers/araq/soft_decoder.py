"""A receiver that uses all 8 bits of the side information, and all of the turbo decoder's doubt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib.papers.araq.link import Link
from dvclib.papers.araq.noise import NoiseModel
from dvclib.papers.araq.receiver import Arrival, Received, SideInformation, turbo_decode
from dvclib.papers.araq.symbols import in_place, pixel_chances, to_bins
from dvclib.video.blocks import to_pixels

_SCALE = 0.75
_NEGLIGIBLE = np.float32(-40)  # Spares the exponential the slow numbers just above zero.


@dataclass(frozen=True)
class SoftDecoder:
    """Gives each pixel a prior of its own, and shows its posterior mean: Σ P(bin | parity, Y) E[X | bin, Y].

    Attributes:
        noise: The model of X − Y.
        scatter: Whether the sender shuffles the pixels before it encodes them. Errors come in patches, and a patch
            that enters the code in one piece has more errors than parity bits near it.
    """

    noise: NoiseModel
    scatter: bool = True

    @classmethod
    def fit(cls, links: Sequence[Link], scatter: bool = True) -> "SoftDecoder":
        """The decoder with the most likely noise model of these frames."""
        return cls(NoiseModel.fit(links), scatter)

    def receive(self, side: SideInformation, arrival: Arrival) -> Received:
        """Decode one frame."""
        log_chances, means = self.noise.bins(side, arrival.report, arrival.depth, self.scatter)
        decoded = turbo_decode(log_chances, arrival, _SCALE)
        chances = pixel_chances(np.exp(np.maximum(decoded.soft[0], _NEGLIGIBLE)), arrival.depth)
        bins = to_bins(decoded.bits, arrival.depth)
        pixels = to_pixels(np.einsum("pb,pb->p", chances, means))
        return Received(*(in_place(values, side.picture.shape, self.scatter) for values in (bins, pixels)))
