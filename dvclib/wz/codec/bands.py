"""The feedback loop over the bitplanes of one band, and the picture that the decoded bins give."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.video.blocks import block_dct, block_idct, to_pixels
from dvclib.wz import Laplacian, Quantiser
from dvclib.wz.codec.codes import CODES, Answer, PlaneCode
from dvclib.wz.codec.planes import transform
from dvclib.wz.codec.syntax import SIDE, BandQuantiser, Packets, read_header, write_header
from dvclib.wz.integrals import fill_plane_odds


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
    (band,) = decode_bands([(quantiser, packets)], [belief])
    return band


def decode_bands(sent: Sequence[tuple[Quantiser, Packets]], beliefs: Sequence[Laplacian]) -> tuple[Band, ...]:
    """`decode_band` for bands of one picture whose beliefs do not depend on each other. They share each call."""
    bands = [_Progress(*band, belief) for band, belief in zip(sent, beliefs, strict=False)]
    while unfinished := [band for band in bands if band.plane < band.quantiser.planes]:
        blocks = [band.next_blocks() for band in unfinished]
        by_part = [_request(unfinished[0].code, of_part) for of_part in zip(*blocks, strict=True)]
        for band, *answers in zip(unfinished, *by_part, strict=True):
            band.add_plane(answers)
    return tuple(Band(band.quantiser, band.prefix.astype(np.uint8), band.known, tuple(band.used)) for band in bands)


class _Block(NamedTuple):
    """A bitplane, or one of the parts that its code cuts it into."""

    llr: Array
    packet: bytes


class _Progress:
    """A band of which the bitplanes before `plane` have been tried."""

    def __init__(self, quantiser: Quantiser, packets: Packets, belief: Laplacian) -> None:
        self.quantiser = quantiser
        self.code = CODES[quantiser.code if isinstance(quantiser, BandQuantiser) else "turbo"]
        self._packets = packets
        self._belief = belief
        self._side = np.asarray(belief.side)
        self._parts = self.code.parts(len(self._side))
        if len(packets) != quantiser.planes * self._parts:
            raise ValueError(f"this band needs {quantiser.planes * self._parts} packets, not {len(packets)}")
        self.plane = 0
        self.prefix = np.zeros(len(self._side), np.intp)
        self.known = quantiser.planes
        self.used: list[bytes | None] = []

    def next_blocks(self) -> Sequence[_Block | None]:
        """The parts of the next bitplane, with `None` for each whose packet is lost."""
        packets = self._packets[self.plane * self._parts : (self.plane + 1) * self._parts]
        if not any(packets):
            return [None] * self._parts
        llr = self._llr()
        parts = np.array_split(llr, self._parts) if self._parts > 1 else [llr]
        return [_Block(part, packet) if packet else None for part, packet in zip(parts, packets, strict=True)]

    def add_plane(self, answers: Sequence[Answer | None]) -> None:
        """Take the next bitplane from the answers if all its parts were accepted, or else from the side information."""
        accepted = [answer.bits for answer in answers if answer and answer.bits is not None]
        if len(accepted) == self._parts:
            bits = np.concatenate(accepted) if self._parts > 1 else accepted[0]
        else:
            bits = (self._side_index >> (self.quantiser.planes - 1 - self.plane)) & 1
            self.known = min(self.known, self.plane)
        self.prefix <<= 1
        self.prefix |= bits
        self.used += [answer.taken if answer else None for answer in answers]
        self.plane += 1

    def _llr(self) -> Array:
        """Of the next bitplane. The usual belief, a plain Laplacian, takes a path that is three times as fast."""
        if self._plain_belief is None:
            return self._belief.llr(*self.quantiser.split(self.prefix, self.plane))
        bins_a_half = 1 << (self.quantiser.planes - 1 - self.plane)
        table = np.empty((3, len(self.prefix)))
        fill_plane_odds(np.array(self.quantiser.edges[::bins_a_half], float), self.prefix, *self._plain_belief, table)
        return table[0] + np.log(table[1])

    @cached_property
    def _plain_belief(self) -> tuple[Array, Array] | None:
        """The side information and α of each coefficient, if the belief has nothing else."""
        if type(self._belief) is not Laplacian or np.count_nonzero(self._belief.source_alpha):
            return None
        return np.array(self._side, float), np.full(len(self._side), self._belief.alpha, float)

    @cached_property
    def _side_index(self) -> Array:
        return self.quantiser.index(self._side)


def _request(code: PlaneCode, blocks: Sequence[_Block | None]) -> list[Answer | None]:
    arrived = [block for block in blocks if block]
    if not arrived:
        return [None] * len(blocks)
    answers = iter(code.request(np.array([block.llr for block in arrived]), [block.packet for block in arrived]))
    return [next(answers) if block else None for block in blocks]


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
