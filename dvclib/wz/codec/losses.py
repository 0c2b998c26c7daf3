"""One stream under many loss patterns, with each distinct case decoded once."""

from collections.abc import Iterator, Sequence

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream
from dvclib.wz import Quantiser
from dvclib.wz.codec.bands import Band, decode_band
from dvclib.wz.codec.choice import Failures
from dvclib.wz.codec.decoder import all_arrived
from dvclib.wz.codec.frame import DecodedFrame, Receiver
from dvclib.wz.codec.groups import is_key
from dvclib.wz.codec.receiver import named_receiver, receive
from dvclib.wz.codec.receivers.base import BaseReceiver
from dvclib.wz.codec.stream import as_wz_stream
from dvclib.wz.codec.syntax import Packets, split_bands


def receive_each(
    streams: Sequence[Stream], receiver: Receiver | None = None
) -> Iterator[tuple[int, list[DecodedFrame]]]:
    """What `receive` makes of each of several damaged copies of one stream.

    With a `BaseReceiver`, a GOP of 2 and luma alone this is much faster than one call each.

    Yields:
        The number of each Wyner–Ziv frame, and that frame from every copy. Copies that agree share one object.

    Examples:
        >>> import numpy as np
        >>> from dvclib.video import load_sequence
        >>> from dvclib.wz.codec import receive, send
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> whole = receive(send(clip, quality=1, qp=34)).used
        >>> lost = np.zeros(whole.shape, bool)
        >>> lost[1, 1] = True  # the first bitplane of frame 1
        >>> for number, frames in receive_each([whole, whole.without(lost)]):
        ...     print(number, [frame.intact for frame in frames])
        1 [True, False]
    """
    if len({(stream.header, len(stream.frames)) for stream in streams}) != 1:
        raise ValueError("the streams must be one or more copies of the same stream")
    first = as_wz_stream(streams[0])
    if receiver is None and all(as_wz_stream(stream).receiver == first.receiver for stream in streams):
        receiver = named_receiver(first)
    if not isinstance(receiver, BaseReceiver) or first.gop != 2 or first.colour:
        receptions = [receive(stream, receiver) for stream in streams]
        for number in receptions[0].frames:
            yield number, [reception.frames[number] for reception in receptions]
        return
    failures = Failures(first, receiver)
    for number, frames in _share_work(streams, receiver):
        for stream, frame in zip(streams, frames, strict=True):
            whole = all(map(all_arrived, stream.frames[number - 1 : number + 2]))
            failures.add(number, frame.intact, whole)
        yield number, frames
    failures.warn()


def _share_work(streams: Sequence[Stream], receiver: BaseReceiver) -> Iterator[tuple[int, list[DecodedFrame]]]:
    decoder = H264Decoder(streams[0].header, "spatial")
    count = len(streams[0].frames)

    def decode_keys(number: int, references: Sequence[Picture | None]) -> list[Picture]:
        return [
            decoder.decode(stream.frames[number], reference)
            for stream, reference in zip(streams, references, strict=True)
        ]

    earlier = decode_keys(0, [None] * len(streams))
    for number in range(1, count):
        if is_key(number, count):
            continue
        later = decode_keys(number + 1, earlier)
        frames = []
        receivers: dict[tuple[bytes, bytes], _CachingReceiver] = {}  # one for each distinct pair of key frames
        for before, after, stream in zip(earlier, later, streams, strict=True):
            pair = before.luma.tobytes(), after.luma.tobytes()
            if pair not in receivers:
                receivers[pair] = _CachingReceiver(receiver, (before.luma, after.luma))
            frames.append(receivers[pair].decode(stream.frames[number]))
        yield number, frames
        earlier = later


class _CachingReceiver:
    """Decodes between one pair of key frames. A band's outcome then depends on its own packets alone."""

    def __init__(self, receiver: BaseReceiver, keys: tuple[Array, Array]) -> None:
        self._keys = keys
        self._prediction, self._beliefs = receiver.predict(*keys)
        self._bands: dict[tuple[int, Packets], Band] = {}
        self._frames: dict[Packets, DecodedFrame] = {}

    def decode(self, packets: Packets) -> DecodedFrame:
        if packets not in self._frames:
            bands = tuple(self._band(number, *band) for number, band in enumerate(split_bands(packets)))
            self._frames[packets] = DecodedFrame.from_bins(self._prediction, self._keys, bands)
        return self._frames[packets]

    def _band(self, number: int, quantiser: Quantiser, packets: Packets) -> Band:
        if (number, packets) not in self._bands:
            self._bands[number, packets] = decode_band(quantiser, packets, self._beliefs[number])
        return self._bands[number, packets]
