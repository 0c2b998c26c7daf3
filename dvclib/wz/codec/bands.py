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
from dvclib.wz.codec.syntax import CRC_BYTES, SIDE, Packets, read_header, write_header

FIRST_REQUEST = 0.75  # as a share of the entropy that the model expects
FRESH_START = 16  # Requests between restarts of the decoder, whose messages can lock onto a wrong word.
TRUSTED_STARTS = 3  # The model counts less at each restart, and not at all after this many.
ITERATIONS = 15  # of the turbo decoder, at most, for each request
TOLERANCE = 0.04  # the `tolerance` of `Turbo.request`
CERTAIN_LLR = 30  # A bit with a larger LLR adds nothing to the entropy.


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
        ignored = self.quantiser.planes - planes
        prefix = self.index.astype(np.intp) >> ignored
        return self.quantiser.interval(prefix, planes)


def decode_band(quantiser: Quantiser, packets: Packets, belief: Laplacian) -> Band:
    """Decode each bitplane given those before it. One that fails is replaced by the side information's.

    Args:
        quantiser: The band's quantiser, from `split_bands`.
        packets: One for each bitplane, also from `split_bands`.
        belief: The distribution of each of the band's coefficients, given the side information.

    Examples:
        A whole receiver, with one α for all coefficients:

        >>> from dvclib.codecs import interpolate
        >>> from dvclib.video import block_dct, load_sequence
        >>> from dvclib.wz.codec import DecodedFrame, receive, send, split_bands
        >>> def receiver(before, after, packets):
        ...     prediction = interpolate(before, after)
        ...     side = block_dct(prediction.frame, 4)
        ...     bands = []
        ...     for number, (quantiser, own) in enumerate(split_bands(packets)):
        ...         bands.append(decode_band(quantiser, own, Laplacian(side[:, number], 0.1)))
        ...     return DecodedFrame.from_bins(prediction, (before, after), tuple(bands))
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> receive(send(clip, quality=1, qp=34), receiver).frames[1].intact
        True
    """
    side = np.asarray(belief.side)
    prefix = np.zeros(len(side), np.intp)
    known = quantiser.planes
    used = []
    for plane, packet in enumerate(packets):
        bits = None
        taken = None
        if packet:
            llr = belief.llr(*quantiser.split(prefix, plane))
            bits, taken = _request(llr, packet)
        if bits is None:
            bits = quantiser.bitplanes(side)[plane]
            known = min(known, plane)
        prefix = 2 * prefix + bits
        used.append(taken)
    return Band(quantiser, prefix.astype(np.uint8), known, tuple(used))


def _request(llr: Array, packet: bytes) -> tuple[Array | None, bytes]:
    """The bits, if they were accepted, and the whole bytes that it took."""
    code = Turbo(len(llr))
    crc = packet[0]
    buffered = np.unpackbits(np.frombuffer(packet, np.uint8, offset=CRC_BYTES))
    parity = buffered[None, : 2 * code.length].view(np.int8)  # a batch of one block, without the padding
    counts = np.append(0, code.steps)  # of the parity bits held after each request
    start = np.searchsorted(counts, FIRST_REQUEST * _entropy(llr), "right") - 1
    for restarts, step in enumerate(range(start, len(counts), FRESH_START)):
        first = counts[step]
        last = counts[step : step + FRESH_START][-1]
        # Each restart shows that the model was too sure, as it is at a scene cut. In the end the parity decides alone.
        trust = max(1 - restarts / TRUSTED_STARTS, 0) if last < counts[-1] else 0
        damped = llr[None].clip(-LLR_LIMIT, LLR_LIMIT) * trust
        decoded, (count,) = code.request(
            damped, parity[:, :last], [crc], first=first, iterations=ITERATIONS, tolerance=TOLERANCE
        )
        if decoded.ok[0] or last >= parity.shape[1]:
            break
    bits = decoded.bits[0] if decoded.ok[0] else None
    parity_bytes = (count + 7) // 8
    return bits, packet[: CRC_BYTES + parity_bytes]


def _entropy(llr: Array) -> float:
    """The total entropy, in bits, of independent bits with these log-likelihood ratios."""
    magnitude = np.minimum(np.abs(llr), CERTAIN_LLR).astype(np.float32)
    odds = np.exp(-magnitude)
    nats = np.log(1 + odds) + magnitude * odds / (1 + odds)
    return float(nats.sum() / np.log(2))


def exact_bands(picture: Array, quality: int) -> list[Band]:
    """The bands that a receiver ends with when nothing is lost, straight from the original: for fitting constants."""
    coefficients = transform(picture)
    quantisers = read_header(write_header(coefficients, quality))
    return [
        Band(quantiser, quantiser.index(values), known=quantiser.planes)
        for quantiser, values in zip(quantisers, coefficients.T, strict=False)
    ]


def reconstruct(side: Array, bands: Sequence[Band], cautious: bool = False) -> Array:
    """The picture whose coefficients are those of the side information, each moved into its bin if it lies outside."""
    coefficients = block_dct(side.astype(float), SIDE)
    for values, band in zip(coefficients.T, bands, strict=False):
        np.clip(values, *band.bins(cautious), out=values)
    return to_pixels(block_idct(coefficients, side.shape))
