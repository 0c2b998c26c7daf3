"""SLEP, alone and with late repair, for `dvclib.schemes.contest`."""

from collections.abc import Iterator
from dataclasses import dataclass

from dvclib.codecs import Picture, Stream, play
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding.blocks import check_integer
from dvclib.papers.wz_rate.slep.damage import Damage, measure_damage
from dvclib.papers.wz_rate.slep.late import receive_late_slep, send_late_slep
from dvclib.papers.wz_rate.slep.per_frame import encode_frames, plan_frames, restore_frames
from dvclib.papers.wz_rate.windows import LONGEST_WINDOW, check_window
from dvclib.schemes import H264Scheme, Transmission
from dvclib.schemes.losses import check_planned_loss
from dvclib.schemes.scheme import check_budget
from dvclib.schemes.transmission import protection_of
from dvclib.video import Clip


@dataclass(frozen=True, kw_only=True)
class SLEP(H264Scheme):
    """Systematic lossy error protection, after Rane, Baccichet and Girod: Reed–Solomon parity over coarse slices.

    The receiver coarsens the slices that arrived, and the parity gives it a coarse copy of each lost one. The sender
    picks each frame's coarseness and parity by expected distortion, from the finished stream and the loss rate alone.
    A stream with CABAC or a high profile cannot be coarsened. It is protected as it is, with a warning.

    Attributes:
        share: The share of the total rate that goes to repair packets. The default suits a loss rate of 10 %.
        coarsen: Whether the sender may coarsen. Without that, this is Reed–Solomon shared out by expected distortion.
        overhead: The bytes that the network adds to each repair packet. They count against the budget.

    Examples:
        A lost slice comes back coarse, which is far nearer to it than concealment gets:

        >>> import numpy as np
        >>> from dvclib.schemes import Unprotected
        >>> from dvclib.video import load_sequence, mse
        >>> sent = SLEP(share=0.1).send(load_sequence("carphone_qcif", frames=3), kbps=400, loss=0.1)
        >>> lost = np.zeros(sent.shape, bool)
        >>> lost[1, 4] = True
        >>> clean = SLEP().receive(sent).luma
        >>> coarse, concealed = (scheme.receive(sent.without(lost)).luma for scheme in (SLEP(), Unprotected()))
        >>> bool(mse(clean, coarse).sum() < mse(clean, concealed).sum() / 2)
        True
    """

    name: str = "SLEP"
    share: float = 0.25
    coarsen: bool = True
    overhead: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("overhead", self.overhead, 0)

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its repair packets. `clip` is not looked at."""
        choices = plan_frames(stream, self._damages(stream, budget, loss), budget, loss, self.overhead)
        return Transmission(stream, encode_frames(stream, choices))

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The decoded pictures, with whatever cannot be restored concealed."""
        restored = restore_frames(arrived.source, protection_of(arrived))
        return play(CachingDecoder(restored.header, self.concealment), restored)

    def _damages(self, stream: Stream, budget: int, loss: float) -> list[Damage]:
        check_budget(budget)
        check_planned_loss(loss)
        return measure_damage(stream, self.concealment, self.coarsen)


@dataclass(frozen=True, kw_only=True)
class LateSLEP(SLEP):
    """Our best scheme: `SLEP` with the growing window of `LateRepair`.

    The parity covers coarse copies of all slices since the intra picture. So it is short, and what one frame's parity
    cannot restore, a later frame's may. The sender picks one coarseness for each window. Where slices have only
    a few bytes, the code's headers and its symbols of 8 bytes cost more than the window gains, and `SLEP` is better.

    Attributes:
        window: The most frames that a repair packet covers, from 1 to 15.

    Examples:
        The second frame loses a slice and all of its repair packets. The damage is mended in the third:

        >>> import numpy as np
        >>> from dvclib.video import load_sequence, mse
        >>> sent = LateSLEP().send(load_sequence("carphone_qcif", frames=3), kbps=400, loss=0.1)
        >>> lost = np.zeros(sent.shape, bool)
        >>> lost[1, 4] = lost[1, 9:] = True
        >>> errors = mse(LateSLEP().receive(sent).luma, LateSLEP().receive(sent.without(lost)).luma)
        >>> bool(errors[2] < errors[1] / 2)
        True
    """

    name: str = "late SLEP"
    window: int = LONGEST_WINDOW

    def __post_init__(self) -> None:
        super().__post_init__()
        check_window(self.window)

    def protect(self, stream: Stream, clip: Clip, budget: int, loss: float) -> Transmission:
        """The stream and its repair packets. `clip` is not looked at."""
        damages = self._damages(stream, budget, loss)
        repairs = send_late_slep(stream, damages, int(budget), loss, self.window, self.overhead)
        return Transmission(stream, repairs)

    def pictures(self, arrived: Transmission) -> Iterator[Picture]:
        """The pictures shown. Each is shown as soon as its own packets are in."""
        return receive_late_slep(arrived.source, protection_of(arrived), self.concealment)
