"""Which receiver decodes a stream: it holds just enough parity for the one that asked for it, and for no other."""

from collections.abc import Callable, Iterable, Sequence

from dvclib.wz.codec.decoder import GroupDecoder, Received
from dvclib.wz.codec.frame import Receiver
from dvclib.wz.codec.receivers.base import BaseReceiver
from dvclib.wz.codec.receivers.progressive import ProgressiveReceiver
from dvclib.wz.codec.receivers.records import UNRECORDED, rebuild, record_of
from dvclib.wz.codec.stream import WZStream
from dvclib.wz.codec.syntax import Packets, split_bands

_UNCLEAR_FRAMES = 4  # After so many frames that neither receiver explains, the one that came nearer is taken.
_LISTED_FRAMES = 5


class DecodingWarning(RuntimeWarning):
    """The pictures may be worse than those that the stream was made for."""


def choose_receiver(stream: WZStream, frames: Callable[[], Iterable[Packets]]) -> tuple[Receiver, str]:
    """The receiver that asked for a stream's parity, and a complaint if only the caller can supply it."""
    if stream.receiver is None:
        return BaseReceiver(), ""
    if stream.receiver == UNRECORDED:
        return _identify(stream, frames), ""
    receiver, missing = rebuild(stream.receiver)
    if not missing:
        return receiver, ""
    own = " and ".join(missing)
    return receiver, f"the stream was made with its author's own {own}; pass the same receiver to decode it, in Python"


def failure_message(numbers: Sequence[int], stream: WZStream, receiver: Receiver) -> str:
    """What to say of frames in which a bitplane failed although no packet is missing."""
    listed = ", ".join(map(str, numbers[:_LISTED_FRAMES]))
    more = f" and {len(numbers) - _LISTED_FRAMES} more" if len(numbers) > _LISTED_FRAMES else ""
    asked = stream.receiver
    if asked is None or asked == UNRECORDED:
        cause = "the stream may be for another receiver"
    elif asked != record_of(receiver):
        cause = f"the stream is for the receiver {' '.join(asked).strip()}"
    else:
        cause = "the packets were changed, or the receiver computes differently from the one that asked for them"
    frames = "frames" if len(numbers) > 1 else "frame"
    return f"no packet is missing, but bitplanes failed in {frames} {listed}{more}, which came out worse: {cause}"


def _identify(stream: WZStream, frames: Callable[[], Iterable[Packets]]) -> Receiver:
    """Version 1 has no record, but only the right receiver needs each packet exactly to its end."""
    candidates = BaseReceiver(), ProgressiveReceiver()
    trials = [GroupDecoder(stream, receiver).decode_all(frames()) for receiver in candidates]
    scores = [0, 0]
    unclear = 0
    for packets, *results in zip(frames(), *trials, strict=True):
        if results[0].frame is None:
            continue
        exact = [_exact_planes(result, packets) for result in results]
        scores = [score + planes for score, planes in zip(scores, exact, strict=True)]
        explained = exact.count(len(packets) - 1)
        unclear += not explained
        if explained == 1 or unclear == _UNCLEAR_FRAMES:
            break
    return candidates[scores.index(max(scores))]


def _exact_planes(result: Received, packets: Packets) -> int:
    """How many bitplanes were decoded, and from all of their packet."""
    bands = result.frame.bands if result.frame else ()
    count = 0
    for band, (_, sent) in zip(bands, split_bands(packets), strict=True):
        count += sum(used == packet for used, packet in zip(band.used[: band.known], sent, strict=False))
    return count
