"""The paper's scheme, its Reed–Solomon rival and late repair, for `dvclib.schemes.contest`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dvclib.codecs import Picture, Stream
from dvclib.papers.wz_rate.allocation import Allocation, allocate, expected_noise
from dvclib.papers.wz_rate.even_repairs import even_counts
from dvclib.papers.wz_rate.late_repair import receive_late_repair, send_late_repair
from dvclib.papers.wz_rate.receiver import DCPrior, receive
from dvclib.papers.wz_rate.sender import send
from dvclib.papers.wz_rate.syntax import BANDS
from dvclib.papers.wz_rate.windows import LONGEST_WINDOW
from dvclib.schemes import H264Scheme, Transmission
from dvclib.schemes.packet_fec import encode_repairs, receive_reed_solomon
from dvclib.schemes.transmission import protection_of
from dvclib.video import Clip


@dataclass(frozen=True, kw_only=True)
class Syndromes(H264Scheme):
    """The paper's scheme: LDPCA syndromes of the DCT bitplanes, as many as the loss rate calls for.

    The paper models DC like every other band, around zero, although it is never negative. The defaults do not. For the
    scheme as printed, set `centre_dc=False` and `dc_prior="zero"`.

    Attributes:
        factors: The factor α on each of the 16 bands' expected noise. The chapter fits them.
        margin: ΔR, in bits a coefficient.
        floor: A plane whose entropy is below this gets no bits.
        loss_share: The share of the loss rate that the sender plans for. Less leaves more of the rate to the source.
        source_prior: Whether the receiver's model has the factor p(x), as the paper's does.
        centre_dc: Whether the sender's rates take DC as centred on the frame's mean, or else on zero.
        dc_prior: The receiver's p(x) for DC: `"none"`, or centred on `"zero"` or on the frame's `"mean"`.
        centroid: Whether a coefficient goes to the centroid of its decoded interval, or is only clipped into it.

    Examples:
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> stream = encode_h264(load_sequence("carphone_qcif", frames=5), qp=30)
        >>> low, high = (Syndromes().allocate(stream, loss).bits.sum() for loss in (0.03, 0.2))
        >>> bool(low < high)
        True
    """

    name: str = "LDPCA"
    factors: tuple[float, ...] = (1.0,) * BANDS
    margin: float = 0.1
    floor: float = 0.01
    loss_share: float = 1.0
    source_prior: bool = True
    centre_dc: bool = True
    dc_prior: DCPrior = "none"
    centroid: bool = True

    def allocate(self, stream: Stream, loss: float) -> Allocation:
        """The syndrome bits of each plane."""
        if len(self.factors) != BANDS:
            raise ValueError(f"there is one factor for each of the {BANDS} bands, not {len(self.factors)}")
        noise = np.array(self.factors) * expected_noise(stream, self.loss_share * loss)
        return allocate(stream, noise, self.margin, self.floor, centre_dc=self.centre_dc)

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its syndromes. The loss rate sets their size, whatever the budget."""
        return Transmission(stream, send(stream, self.allocate(stream, loss)))

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The decoded pictures, each concealed and then corrected."""
        return receive(
            arrived.source,
            protection_of(arrived),
            self.concealment,
            source_prior=self.source_prior,
            dc_prior=self.dc_prior,
            centroid=self.centroid,
        )


@dataclass(frozen=True, kw_only=True)
class EvenFEC(H264Scheme):
    """The paper's rival: Reed–Solomon with the same number of repair packets in each frame, as nearly as it can.

    `dvclib.schemes.PacketFEC` is stronger, since it gives more to the frames on which others depend.

    Attributes:
        share: The share of the total rate that goes to repair packets.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> sent = EvenFEC().send(load_sequence("carphone_qcif", frames=5), kbps=400, loss=0.1)
        >>> counts = [len(packets) for packets in sent.protection.frames[1:]]
        >>> max(counts) - min(counts) <= 1
        True
    """

    name: str = "even Reed–Solomon"
    share: float = 0.35

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its repair packets."""
        return Transmission(stream, encode_repairs(stream, even_counts(stream, budget)))

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The decoded pictures, with whatever cannot be repaired concealed."""
        return receive_reed_solomon(arrived.source, protection_of(arrived), self.concealment)


@dataclass(frozen=True, kw_only=True)
class LateRepair(H264Scheme):
    """Repair packets that cover all frames since the intra picture, so that a late repair ends the drift.

    Attributes:
        share: The share of the total rate that goes to repair packets. The default suits a loss rate of 10 %.
        tilt: With 0, a frame's repair bytes follow its size. Above 0 the start of a window gets more.
        window: The most frames that a repair packet covers, from 1 to 15.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> sent = LateRepair().send(load_sequence("carphone_qcif", frames=5), kbps=400, loss=0.1)
        >>> lost = np.zeros(sent.shape, bool)
        >>> lost[1, 4] = True
        >>> shown = [LateRepair().receive(each) for each in (sent, sent.without(lost))]
        >>> np.array_equal(shown[0].luma[-1], shown[1].luma[-1])
        True
    """

    name: str = "late repair"
    share: float = 0.25
    tilt: float = 0.0
    window: int = LONGEST_WINDOW

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its repair packets."""
        return Transmission(stream, send_late_repair(stream, budget, self.tilt, self.window))

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The pictures shown. Each is shown as soon as its own packets are in."""
        return receive_late_repair(arrived.source, protection_of(arrived), self.concealment)
