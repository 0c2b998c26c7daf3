"""The paper's scheme and ours, for `dvclib.schemes.contest`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dvclib.codecs import Picture, Stream
from dvclib.papers.wz_rate.allocation import Allocation, allocate, expected_noise
from dvclib.papers.wz_rate.late_repair import LONGEST_WINDOW, receive_late_repair, send_late_repair
from dvclib.papers.wz_rate.receiver import receive
from dvclib.papers.wz_rate.sender import send
from dvclib.papers.wz_rate.syntax import BANDS
from dvclib.schemes import H264Scheme, Transmission
from dvclib.schemes.transmission import protection_of
from dvclib.video import Clip


@dataclass(frozen=True, kw_only=True)
class Syndromes(H264Scheme):
    """The paper's scheme: LDPCA syndromes of the DCT bitplanes, as many as the loss rate calls for.

    Attributes:
        factors: The factor α on each of the 16 bands' expected noise. The chapter fits them.
        margin: ΔR, in bits a coefficient.
        floor: A plane whose entropy is below this gets no bits.
        loss_share: The share of the loss rate that the sender plans for. Less leaves more of the rate to the source.
        source_prior: Whether the receiver's model has the factor p(x), as the paper's does.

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

    def allocate(self, stream: Stream, loss: float) -> Allocation:
        """The syndrome bits of each plane."""
        if len(self.factors) != BANDS:
            raise ValueError(f"there is one factor for each of the {BANDS} bands, not {len(self.factors)}")
        noise = np.array(self.factors) * expected_noise(stream, self.loss_share * loss)
        return allocate(stream, noise, self.margin, self.floor)

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its syndromes. The loss rate sets their size, whatever the budget."""
        return Transmission(stream, send(stream, self.allocate(stream, loss)))

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The decoded pictures, each concealed and then corrected."""
        return receive(arrived.source, protection_of(arrived), self.concealment, source_prior=self.source_prior)


@dataclass(frozen=True, kw_only=True)
class LateRepair(H264Scheme):
    """Our scheme: repair packets that cover all frames since the intra picture, so that a late repair ends the drift.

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
