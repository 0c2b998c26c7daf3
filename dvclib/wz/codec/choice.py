"""Which receiver decodes a stream: it holds just enough parity for the one that asked for it, and for no other."""

import warnings
from collections.abc import Callable, Iterable, Sequence

from dvclib.video.clip import printable
from dvclib.wz.codec.decoder import GroupDecoder, all_arrived
from dvclib.wz.codec.frame import Receiver
from dvclib.wz.codec.groups import groups
from dvclib.wz.codec.receivers.base import BaseReceiver
from dvclib.wz.codec.receivers.progressive import ProgressiveReceiver
from dvclib.wz.codec.receivers.records import UNRECORDED, rebuild, record_of
from dvclib.wz.codec.stream import WZStream
from dvclib.wz.codec.syntax import Packets, split_bands

_CLEAR_LEAD = 4  # A receiver that explains so many more bitplanes is taken without a look at the rest.
_LISTED_FRAMES = 5


class DecodingWarning(RuntimeWarning):
    """The pictures may be worse than those that the stream was made for."""


def choose_receiver(stream: WZStream, frames: Callable[[], Iterable[Packets]]) -> tuple[Receiver, str]:
    """The receiver that asked for a stream's parity, and a complaint if only the caller can supply it."""
    if stream.receiver is None:
        return BaseReceiver(), ""
    if stream.receiver == UNRECORDED:
        return _identify(stream, frames()), ""
    receiver, missing = rebuild(stream.receiver)
    if not missing:
        return receiver, ""
    own = " and ".join(missing)
    return receiver, f"the stream was made with its author's own {own}; pass the same receiver to decode it, in Python"


class Failures:
    """Gathers the frames in which a bitplane failed that no loss can excuse, and warns of them."""

    def __init__(self, stream: WZStream, receiver: Receiver) -> None:
        self.frames: set[int] = set()
        self._recorded = None if stream.receiver == UNRECORDED else stream.receiver
        self._other_receiver = self._recorded not in (None, record_of(receiver))

    def add(self, number: int, intact: bool, whole: bool) -> None:
        """Look at a frame. It is `whole` if no packet is missing, of it or of those that it was guessed from."""
        if not intact and (whole or self._other_receiver):
            self.frames.add(number)

    def warn(self) -> None:
        if not self.frames:
            return
        failed = f"bitplanes failed in {_listed(sorted(self.frames))}, which came out worse"
        if self._recorded is None:
            message = f"no packet is missing, but {failed}: the stream may be for another receiver"
        elif self._other_receiver:
            message = f"{failed}: the stream is for the receiver {printable(' '.join(self._recorded).strip())}"
        else:
            cause = "the packets were changed, or the receiver computes differently from the one that asked for them"
            message = f"no packet is missing, but {failed}: {cause}"
        warnings.warn(message, DecodingWarning, stacklevel=3)


def _listed(numbers: Sequence[int]) -> str:
    first = ", ".join(map(str, numbers[:_LISTED_FRAMES]))
    more = f" and {len(numbers) - _LISTED_FRAMES} more" if len(numbers) > _LISTED_FRAMES else ""
    return f"frame{'s' * (len(numbers) > 1)} {first}{more}"


def _identify(stream: WZStream, frames: Iterable[Packets]) -> Receiver:
    """Version 1 has no record, but only the right receiver needs each packet exactly to its end."""
    base = GroupDecoder(stream, BaseReceiver())
    progressive = GroupDecoder(stream, ProgressiveReceiver())
    lead = 0  # of the progressive receiver, in bitplanes
    earlier_key_is_whole = False
    for group in groups(frames, stream.gop):
        key_is_whole = all_arrived(group[-1])
        difference = _exact_planes(progressive, group) - _exact_planes(base, group)
        if earlier_key_is_whole and key_is_whole:  # Beside a damaged key frame, only chance makes a plane exact.
            lead += difference
        if abs(lead) >= _CLEAR_LEAD:
            break
        earlier_key_is_whole = key_is_whole
    return ProgressiveReceiver() if lead > 0 else BaseReceiver()


def _exact_planes(decoder: GroupDecoder, group: list[Packets]) -> int:
    """How many bitplanes of the next group are decoded, and from all of their packet."""
    count = 0
    for result, packets in zip(decoder.decode(group), group, strict=True):
        if result.frame:
            for band, (_, sent) in zip(result.frame.bands, split_bands(packets), strict=True):
                count += sum(used == packet for used, packet in zip(band.used[: band.known], sent, strict=False))
    return count
