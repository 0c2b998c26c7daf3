"""The feedback loop over the bitplanes of one band, and the picture that the decoded bins give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.coding import Turbo
from dvclib.coding.turbo.beliefs import LLR_LIMIT
from dvclib.video.blocks import block_dct, block_idct, to_pixels
from dvclib.wz import Laplacian, Quantiser
from dvclib.wz.codec.sender import transform
from dvclib.wz.codec.syntax import SIDE, Packets, read_header, write_header

FIRST_REQUEST = 0.75  # as a share of the entropy that the model expects
FRESH_START = 16  # Requests between restarts of the decoder, whose messages can lock onto a wrong word.
ITERATIONS = 15
TOLERANCE = 0.04


@dataclass(frozen=True, eq=False)
class Band:
    """One decoded band.

    Attributes:
        quantiser: Its quantiser.
        index: The bin of each block's coefficient.
        known: How many bitplanes were decoded before the first that failed.
        used: The part of each packet that the receiver asked for.
    """

    quantiser: Quantiser
    index: Array
    known: int
    used: Packets = ()

    @property
    def intact(self) -> bool:
        """Whether every bitplane was decoded."""
        return self.known == self.quantiser.planes

    def bins(self, cautious: bool = False) -> tuple[Array, Array]:
        """The ends of each bin. With `cautious`, those of the wider interval that the `known` bitplanes leave."""
        planes = self.known if cautious else self.quantiser.planes
        return self.quantiser.interval(self.index.astype(np.intp) >> (self.quantiser.planes - planes), planes)


def decode_band(quantiser: Quantiser, packets: Packets, belief: Laplacian) -> Band:
    """Decode each bitplane given those before it. One that fails is replaced by the side information's."""
    side = np.asarray(belief.side)
    prefix = np.zeros(len(side), np.intp)
    known = quantiser.planes
    used = []
    for plane, packet in enumerate(packets):
        bits, taken = _request(belief.llr(*quantiser.split(prefix, plane)), packet) if packet else (None, None)
        if bits is None:
            bits = quantiser.bitplanes(side)[plane]
            known = min(known, plane)
        prefix = 2 * prefix + bits
        used.append(taken)
    return Band(quantiser, prefix.astype(np.uint8), known, tuple(used))


def _request(llr: Array, packet: bytes) -> tuple[Array | None, bytes]:
    """The bits, if they were accepted, and the whole bytes that it took."""
    code = Turbo(len(llr))
    parity = np.unpackbits(np.frombuffer(packet, np.uint8, offset=1))[None, : 2 * code.length].view(np.int8)
    counts = np.append(0, code.steps)
    start = np.searchsorted(counts, FIRST_REQUEST * _entropy(llr), "right") - 1
    for restarts, step in enumerate(range(start, len(counts), FRESH_START)):
        first = counts[step]
        last = counts[step : step + FRESH_START][-1]
        # Each restart shows that the model was too sure, as it is at a scene cut. In the end the parity decides alone.
        trusted = llr[None].clip(-LLR_LIMIT, LLR_LIMIT) * max(1 - restarts / 3, 0) * (last < counts[-1])
        decoded, (count,) = code.request(
            trusted, parity[:, :last], [packet[0]], first=first, iterations=ITERATIONS, tolerance=TOLERANCE
        )
        if decoded.ok[0] or last >= parity.shape[1]:
            break
    return decoded.bits[0] if decoded.ok[0] else None, packet[: 1 + (count + 7) // 8]


def _entropy(llr: Array) -> float:
    size = np.minimum(np.abs(llr), 30).astype(np.float32)
    odds = np.exp(-size)
    return float((np.log(1 + odds) + size * odds / (1 + odds)).sum() / np.log(2))


def exact_bands(picture: Array, quality: int) -> list[Band]:
    """The bands that a receiver ends with when nothing is lost, straight from the original: for fitting constants."""
    coefficients = transform(picture)
    quantisers = read_header(write_header(coefficients, quality))
    return [Band(q, q.index(values), q.planes) for q, values in zip(quantisers, coefficients.T, strict=False)]


def reconstruct(side: Array, bands: Sequence[Band], cautious: bool = False) -> Array:
    """The picture whose coefficients are those of the side information, each moved into its bin if it lies outside."""
    coefficients = block_dct(side.astype(float), SIDE)
    for values, band in zip(coefficients.T, bands, strict=False):
        np.clip(values, *band.bins(cautious), out=values)
    return to_pixels(block_idct(coefficients, side.shape))
