"""The feedback loop over the bitplanes of one band, and the picture that the decoded bins give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.video.blocks import block_dct, block_idct, to_pixels
from dvclib.wz import Laplacian, Quantiser
from dvclib.wz.codec.codes import CODES, PlaneCode
from dvclib.wz.codec.sender import transform
from dvclib.wz.codec.syntax import SIDE, BandQuantiser, Packets, read_header, write_header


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
        quantiser: The band's quantiser, from `split_bands`. It also knows the code.
        packets: Those of its bitplanes, also from `split_bands`.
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
    code = CODES[quantiser.code if isinstance(quantiser, BandQuantiser) else "turbo"]
    parts = code.parts(len(side))
    if len(packets) != quantiser.planes * parts:
        raise ValueError(f"this band needs {quantiser.planes * parts} packets, not {len(packets)}")
    prefix = np.zeros(len(side), np.intp)
    known = quantiser.planes
    used: list[bytes | None] = []
    for plane in range(quantiser.planes):
        own = packets[plane * parts : (plane + 1) * parts]
        llr = belief.llr(*quantiser.split(prefix, plane)) if any(own) else np.zeros(len(side))
        bits, taken = _request_plane(code, llr, own)
        if bits is None:
            bits = quantiser.bitplanes(side)[plane]
            known = min(known, plane)
        prefix = 2 * prefix + bits
        used += taken
    return Band(quantiser, prefix.astype(np.uint8), known, tuple(used))


def _request_plane(code: PlaneCode, llr: Array, packets: Packets) -> tuple[Array | None, Packets]:
    """A bitplane, if all its parts were accepted, and what it took of their packets."""
    accepted = []
    taken = []
    for part, packet in zip(np.array_split(llr, len(packets)), packets, strict=True):
        bits, prefix = code.request(part, packet) if packet else (None, None)
        taken.append(prefix)
        if bits is not None:
            accepted.append(bits)
    return np.concatenate(accepted) if len(accepted) == len(packets) else None, tuple(taken)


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
