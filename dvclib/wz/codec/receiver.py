"""Decoding a whole stream that is in memory."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream
from dvclib.video import Clip
from dvclib.wz.codec.choice import DecodingWarning, Failures, choose_receiver
from dvclib.wz.codec.decoder import GroupDecoder, as_clip
from dvclib.wz.codec.frame import DecodedFrame, Receiver
from dvclib.wz.codec.pictures import cropped
from dvclib.wz.codec.receivers.base import BaseReceiver as BaseReceiver
from dvclib.wz.codec.receivers.records import record_of
from dvclib.wz.codec.stream import WZStream, as_wz_stream


def _no_chroma() -> Array:
    return np.empty(0, np.uint8)


@dataclass(frozen=True, eq=False)
class Reception:
    """A decoded video.

    Attributes:
        keys: The key frames' luma, by frame number. It is still padded to whole macroblocks.
        frames: The Wyner–Ziv frames, by frame number, and padded too.
        used: The bytes that the receiver took, as a `WZStream` that names it. Their rate is the codec's, and they
            decode to the same video again.
        chroma: That of all frames, as in a `Clip`. Empty unless it was sent.
    """

    keys: dict[int, Array]
    frames: dict[int, DecodedFrame]
    used: Stream
    chroma: Array = field(default_factory=_no_chroma)

    @property
    def luma(self) -> Array:
        """All pictures in order, `(frames, height, width)`."""
        pictures = self.keys | {number: frame.luma for number, frame in self.frames.items()}
        return np.array([cropped(pictures[number], self.used.size) for number in range(len(pictures))])

    @property
    def clip(self) -> Clip:
        """The video, in colour if that was sent."""
        return Clip(self.luma, self.chroma, self.used.fps)

    def map(self, step: Callable[[DecodedFrame], DecodedFrame]) -> "Reception":
        """Apply a step that needs no more bits, such as a `Refinement` or a `Concealment`, to each Wyner–Ziv frame."""
        return replace(self, frames={number: step(frame) for number, frame in self.frames.items()})


def receive(stream: Stream, receiver: Receiver | None = None) -> Reception:
    """Decode a stream, asking for parity until each bitplane is accepted or its packet is used up.

    Given the result of `send`, this is decoding with a feedback channel. Given an earlier reception's `used`, perhaps
    with packets lost, it is decoding without one. Lost slices of key frames are concealed spatially.

    Args:
        stream: The packets.
        receiver: Decodes one Wyner–Ziv picture from the two around it and its packets. By default it is the one that
            the stream names, and for a sender's buffer a `BaseReceiver`.

    Warns:
        RuntimeWarning: A bitplane failed although no packet is missing, or with another receiver than the stream
            names. Or the stream names code of its author's own, and no `receiver` is given.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> from dvclib.wz.codec import send
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=4, qp=34)
        >>> reception = receive(buffer)
        >>> reception.frames[1].intact
        True
        >>> bool(reception.used.frame_bytes[1] < buffer.frame_bytes[1] / 4)  # Most parity is never asked for.
        True
    """
    stream = as_wz_stream(stream)
    receiver = receiver or named_receiver(stream)
    keys = {}
    frames = {}
    results = list(GroupDecoder(stream, receiver).decode_all(stream.frames))
    failures = Failures(stream, receiver)
    for number, result in enumerate(results):
        failures.add(number, result.intact, result.whole)
        if result.frame is None:
            keys[number] = result.luma
        else:
            frames[number] = result.frame
    failures.warn()
    used = replace(stream, frames=tuple(result.used for result in results), receiver=record_of(receiver))
    chroma = as_clip(results, stream).chroma if stream.colour else _no_chroma()
    return Reception(keys, frames, used, chroma)


def named_receiver(stream: WZStream) -> Receiver:
    """The stream's own receiver, or with a warning the nearest that dvclib has."""
    receiver, complaint = choose_receiver(stream, lambda: stream.frames)
    if complaint:
        warnings.warn(complaint, DecodingWarning, stacklevel=3)
    return receiver
