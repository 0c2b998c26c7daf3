"""The decoder: key frames first, then each Wyner–Ziv frame between its two neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Prediction, Stream, interpolate, play
from dvclib.video.blocks import block_dct
from dvclib.wz import Laplacian
from dvclib.wz.codec.bands import Band, decode_band, reconstruct
from dvclib.wz.codec.noise import coefficient_noise
from dvclib.wz.codec.syntax import BANDS, SIDE, Packets, is_key, split_bands


@dataclass(frozen=True, eq=False)
class DecodedFrame:
    """A Wyner–Ziv frame at the receiver.

    Attributes:
        luma: The picture to show.
        side: The side information that it was reconstructed from.
        keys: The decoded key frames before and after it.
        vectors: The motion of each block to either key frame, `(2, rows, columns, 2)`: (down, right) in half samples.
        bands: The decoded bins of each band, in zigzag order.
        modes: After refinement, each block's source: 0 the earlier key frame, 1 the later, 2 both.
        suspicious: After refinement, the blocks whose vectors were searched again.
    """

    luma: Array
    side: Array
    keys: tuple[Array, Array]
    vectors: Array
    bands: tuple[Band, ...]
    modes: Array | None = None
    suspicious: Array | None = None

    @classmethod
    def from_bins(cls, prediction: Prediction, keys: tuple[Array, Array], bands: tuple[Band, ...]) -> "DecodedFrame":
        """Move a prediction into the decoded bins."""
        side = prediction.frame.astype(np.float32)
        vectors = np.array([-prediction.vectors, prediction.vectors])
        return cls(reconstruct(side, bands), side, keys, vectors, bands)

    @property
    def intact(self) -> bool:
        """Whether every bitplane was decoded."""
        return bool(self.bands) and all(band.intact for band in self.bands)


@dataclass(frozen=True)
class BaseReceiver:
    """The IST/DISCOVER decoder of one Wyner–Ziv frame.

    Attributes:
        side_information: Makes a `Prediction` from the key frames before and after.
        noise: Gives the Laplacian α from that prediction: one number, one for each band, or `(blocks, 16)`.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> from dvclib.wz.codec import send
        >>> def copy_earlier(before, after):
        ...     return Prediction(before.astype(float), before, after, vectors=np.zeros((1, 1, 2), int))
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=4, qp=34)
        >>> poorer = receive(buffer, BaseReceiver(side_information=copy_earlier))
        >>> bool(poorer.used.kbps > receive(buffer).used.kbps)  # A worse guess needs more parity.
        True
    """

    side_information: Callable[[Array, Array], Prediction] = interpolate
    noise: Callable[[Prediction], Array | float] = coefficient_noise

    def __call__(self, before: Array, after: Array, packets: Packets) -> DecodedFrame:
        prediction, beliefs = self.predict(before, after)
        bands = tuple(
            decode_band(quantiser, own_packets, belief)
            for (quantiser, own_packets), belief in zip(split_bands(packets), beliefs, strict=False)
        )
        return DecodedFrame.from_bins(prediction, (before, after), bands)

    def predict(self, before: Array, after: Array) -> tuple[Prediction, list[Laplacian]]:
        """The side information, and what it says of each band."""
        prediction = self.side_information(before, after)
        if prediction.frame.shape != before.shape:
            raise ValueError(f"the side information has the shape {prediction.frame.shape}, not {before.shape}")
        side = block_dct(prediction.frame, SIDE)
        alpha = np.asarray(self.noise(prediction))
        if alpha.shape not in ((), (BANDS,), side.shape) or not (np.isfinite(alpha) & (alpha > 0)).all():
            raise ValueError(f"a noise model gives finite α above 0, of the shape (), ({BANDS},) or {side.shape}")
        alpha = np.broadcast_to(alpha, side.shape)
        return prediction, [Laplacian(side[:, band], alpha[:, band]) for band in range(BANDS)]


@dataclass(frozen=True, eq=False)
class Reception:
    """A decoded video.

    Attributes:
        keys: The key frames, by frame number.
        frames: The Wyner–Ziv frames, by frame number.
        used: The bytes that the receiver took. Their rate is the codec's, and they decode to the same video again.
    """

    keys: dict[int, Array]
    frames: dict[int, DecodedFrame]
    used: Stream

    @property
    def luma(self) -> Array:
        """All pictures in order, `(frames, height, width)`."""
        pictures = self.keys | {number: frame.luma for number, frame in self.frames.items()}
        return np.array([pictures[number] for number in range(len(pictures))])

    def map(self, step: Callable[[DecodedFrame], DecodedFrame]) -> "Reception":
        """Apply a step that needs no more bits, such as a `Refinement` or a `Concealment`, to each Wyner–Ziv frame."""
        return replace(self, frames={number: step(frame) for number, frame in self.frames.items()})


def receive(stream: Stream, receiver: Callable[[Array, Array, Packets], DecodedFrame] | None = None) -> Reception:
    """Decode a stream, asking for parity until each bitplane is accepted or its packet is used up.

    Given the result of `send`, this is decoding with a feedback channel. Given an earlier reception's `used`, perhaps
    with packets lost, it is decoding without one. Lost slices of key frames are concealed spatially.

    Args:
        stream: The packets.
        receiver: Decodes one Wyner–Ziv frame from the two key frames and its packets. By default a `BaseReceiver`.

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
    receiver = receiver or BaseReceiver()
    keys = _decode_keys(stream)
    frames = {}
    used = []
    for number, packets in enumerate(stream.frames):
        if number in keys:
            used.append(packets)
        else:
            frames[number] = receiver(keys[number - 1], keys[number + 1], packets)
            header = packets[:1]
            parity = tuple(packet for band in frames[number].bands for packet in band.used)
            used.append((*header, *parity))
    return Reception(keys, frames, replace(stream, frames=tuple(used)))


def _decode_keys(stream: Stream) -> dict[int, Array]:
    count = len(stream.frames)
    numbers = [number for number in range(count) if is_key(number, count)]
    key_stream = replace(stream, frames=tuple(stream.frames[number] for number in numbers))
    pictures = play(H264Decoder(stream.header, "spatial"), key_stream)
    return {number: picture.luma for number, picture in zip(numbers, pictures, strict=True)}
