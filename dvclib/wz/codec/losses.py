"""One stream under many loss patterns, with each distinct case decoded once."""

from collections.abc import Iterator, Sequence

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream
from dvclib.wz.codec.bands import Band, decode_band
from dvclib.wz.codec.receiver import BaseReceiver, DecodedFrame
from dvclib.wz.codec.syntax import Packets, is_key, split_bands


def receive_each(
    streams: Sequence[Stream], receiver: BaseReceiver | None = None
) -> Iterator[tuple[int, list[DecodedFrame]]]:
    """What `receive` makes of each of several damaged copies of one stream, only faster.

    Yields:
        The number of each Wyner–Ziv frame, and that frame from every copy. Copies that agree share one object.
    """
    if len({(stream.header, len(stream.frames)) for stream in streams}) != 1:
        raise ValueError("the streams must be one or more copies of the same stream")
    decoder = H264Decoder(streams[0].header, "spatial")
    count = len(streams[0].frames)

    def keys(number: int, references: Sequence[Picture | None]) -> list[Picture]:
        return [decoder.decode(stream.frames[number], old) for stream, old in zip(streams, references, strict=True)]

    earlier = keys(0, [None] * len(streams))
    for number in range(1, count):
        if not is_key(number, count):
            later = keys(number + 1, earlier)
            frames = []
            memory: dict[tuple[bytes, bytes], _Between] = {}
            for before, after, stream in zip(earlier, later, streams, strict=True):
                case = before.luma.tobytes(), after.luma.tobytes()
                if case not in memory:
                    memory[case] = _Between(receiver or BaseReceiver(), (before.luma, after.luma))
                frames.append(memory[case].decode(stream.frames[number]))
            yield number, frames
            earlier = later


class _Between:
    """Decodes between one pair of key frames. A band's outcome then depends on its own packets alone."""

    def __init__(self, receiver: BaseReceiver, keys: tuple[Array, Array]) -> None:
        self._keys = keys
        self._prediction, self._beliefs = receiver.predict(*keys)
        self._bands: dict[tuple[int, Packets], Band] = {}
        self._frames: dict[Packets, DecodedFrame] = {}

    def decode(self, packets: Packets) -> DecodedFrame:
        if packets not in self._frames:
            bands = []
            for number, (quantiser, own) in enumerate(split_bands(packets)):
                if (number, own) not in self._bands:
                    self._bands[number, own] = decode_band(quantiser, own, self._beliefs[number])
                bands.append(self._bands[number, own])
            self._frames[packets] = DecodedFrame.from_bins(self._prediction, self._keys, tuple(bands))
        return self._frames[packets]
