"""What a receiver is given, and the paper's receiver: quantised side information in, hard decisions out."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from dvclib._types import Array
from dvclib.codecs import interpolate
from dvclib.coding import ERASED, QuadriTurbo
from dvclib.papers.araq.bound import Reading, alpha, log_likelihoods
from dvclib.papers.araq.sender import differences, read_reports
from dvclib.papers.araq.symbols import (
    BINS_OF_SYMBOL,
    from_symbols,
    in_place,
    pixel_order,
    quantise,
    symbol_prior,
    to_symbols,
)
from dvclib.video.blocks import to_pixels


@dataclass(frozen=True, eq=False)
class SideInformation:
    """What the base station makes of two key frames.

    Attributes:
        picture: Their motion-compensated interpolation, Y.
        mismatch: The absolute difference of the two, once both are moved onto it.
        summary: Their differences in five numbers, as a sender reports its own.

    Examples:
        >>> before = np.full((16, 16), 100, np.uint8)
        >>> side = SideInformation.between(before, before + 10)
        >>> int(side.picture[8, 8]), int(side.mismatch[8, 8])
        (105, 10)
    """

    picture: Array
    mismatch: Array
    summary: Array

    @classmethod
    def between(cls, before: Array, after: Array) -> "SideInformation":
        """Interpolate the frame between two key frames."""
        guess = interpolate(before, after)
        mismatch = to_pixels(np.abs(guess.before - guess.after))
        summary = differences(to_pixels(guess.before), to_pixels(guess.after))
        return cls(to_pixels(guess.frame), mismatch, summary)


class Arrival(NamedTuple):
    """What reaches the base station of one frame, with the depth that it granted and the crossover that it knows.

    If `lost` has n entries, the parity came in n packets, and packet k held every n-th byte from byte k on.
    `reverse` names the code, as in `QuadriTurbo`.
    """

    report: bytes
    parity: bytes
    depth: int
    crossover: float
    lost: tuple[bool, ...] = ()
    reverse: bool = True


class Received(NamedTuple):
    """The decoded bin of each pixel, and the reconstructed 8-bit picture."""

    bins: Array
    picture: Array


class FrameDecoder(Protocol):
    """What a link needs of a receiver: the order in which it expects the pixels, and its decoding."""

    @property
    def scatter(self) -> bool:
        """Whether the sender shuffles the pixels before it encodes them."""

    def receive(self, side: SideInformation, arrival: Arrival) -> Received:
        """Decode one frame."""


@dataclass(frozen=True)
class HardDecoder:
    """The paper's decoder: equations 9 to 25, then the value nearest to the side information in each decoded bin.

    Attributes:
        reading: How α follows from the sender's report: `fitted`, `printed` or `variance`.
        scale: The factor on the extrinsic information. Equation 24 has none, and 0.75 needs less parity.
        scatter: Whether the sender shuffles the pixels before it encodes them. The paper's does not.
        patience: The iterations without progress after which it gives up. It never runs more than 20.

    Examples:
        With too little parity, decoding fails, and the picture is worse than if the frame had been dropped:

        >>> from dvclib.papers.araq import links
        >>> from dvclib.video import load_sequence
        >>> (link,) = links(load_sequence("carphone_qcif", frames=3).luma)
        >>> def quality(depth, size):
        ...     received = link.deliver(HardDecoder(), depth, size, 0.01, np.random.default_rng(0))
        ...     return link.score(received, depth)[0]
        >>> quality(depth=4, size=1500) < quality(depth=0, size=0) < quality(depth=4, size=6000)
        True
    """

    reading: Reading = "fitted"
    scale: float = 1.0
    scatter: bool = False
    patience: int = 2

    def receive(self, side: SideInformation, arrival: Arrival) -> Received:
        """Decode one frame."""
        depth = arrival.depth
        guess = side.picture
        side_bins = quantise(guess, depth).ravel()[pixel_order(guess.size, self.scatter)]
        code = QuadriTurbo(guess.size * depth, reverse=arrival.reverse)
        symbols = code.decide(
            _priors(arrival.report, depth, self.reading),
            to_symbols(side_bins, depth),
            parity_bits(arrival),
            crossover=arrival.crossover,
            scale=self.scale,
            patience=self.patience,
        )
        bins = in_place(from_symbols(symbols, depth), guess.shape, self.scatter)
        lowest = bins << (8 - depth)
        highest = lowest + (255 >> depth)
        return Received(bins, np.minimum(np.maximum(guess, lowest), highest))


@lru_cache(maxsize=16)  # A frame is decoded under many grants and channels.
def _priors(report: bytes, depth: int, reading: Reading) -> Array:
    """A symbol's prior depends on the side information's symbol alone. These are all sixteen."""
    (numbers,) = read_reports([report])
    table = log_likelihoods(float(alpha(numbers, depth, reading)), depth).astype(np.float32)
    (priors,) = symbol_prior(table[BINS_OF_SYMBOL[depth].ravel()], depth)
    return priors


def parity_bits(arrival: Arrival) -> Array:
    """The bits of the parity, with `ERASED` for those of lost packets."""
    bits = np.unpackbits(np.frombuffer(arrival.parity, np.uint8)).view(np.int8).reshape(-1, 8)  # a row for each byte
    if arrival.lost:
        bits[np.resize(arrival.lost, len(bits))] = ERASED
    return bits.ravel()
