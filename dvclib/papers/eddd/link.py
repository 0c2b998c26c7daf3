"""The auxiliary stream from end to end, for any way of coding its packets."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H263Decoder, Picture, Stream
from dvclib.distortion.model import PACKET_HEIGHT
from dvclib.video import Clip
from dvclib.video.blocks import block_dct, block_idct, to_pixels


class AuxiliaryCode(Protocol):
    """What `send` and `receive` need of a way to code the auxiliary packets."""

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets. Both arrays are `(packets, blocks, 64)`."""

    def correct(self, side: Array, packet: bytes) -> Array:
        """The coefficients `(blocks, 64)` of one packet's blocks, after correction."""


def send(original: Clip, distortions: Iterable[Array], code: AuxiliaryCode) -> Stream:
    """The auxiliary stream: a packet for each row of macroblocks, but none for the first frame, which is safe.

    >>> from dvclib.codecs import encode_h263
    >>> from dvclib.papers.eddd import FixedBudgetCode, expected_distortion
    >>> from dvclib.video import load_sequence
    >>> clip = load_sequence("carphone_qcif", frames=3)
    >>> distortions = expected_distortion(encode_h263(clip, kbps=500), clip.luma, 0.1, "EDDD")
    >>> auxiliary = send(clip, distortions, FixedBudgetCode(bits=24, step=20, margin=4))
    >>> auxiliary.shape, auxiliary.frame_bytes.tolist()  # 3 bytes for each of the 396 blocks
    ((3, 9), [0, 1188, 1188])
    """
    rows = original.size[1] // PACKET_HEIGHT
    frames = []
    for number, (luma, distortion) in enumerate(zip(original.luma, _counted(distortions, len(original)), strict=True)):
        if number == 0:
            packets = [b""] * rows
        else:
            packets = code.encode(_by_packet(block_dct(luma), rows), _by_packet(distortion, rows))
        frames.append(tuple(packets))
    return Stream(tuple(frames), original.size, original.fps)


def _by_packet(blocks: Array, packets: int) -> Array:
    """A frame's `(blocks, 64)` as `(packets, blocks, 64)`."""
    return blocks.reshape(packets, -1, 64)


def _counted(distortions: Iterable[Array], frames: int) -> Iterator[Array]:
    """The same distortions, but with an error that says why if there is not one for each frame."""
    count = 0
    for count, distortion in enumerate(distortions, 1):
        if count > frames:
            raise ValueError(f"there are distortions for more than the clip's {frames} frames")
        yield distortion
    if count < frames:
        raise ValueError(
            f"there are distortions for {count} of the clip's {frames} frames. `expected_distortion` gives an "
            "iterator, which one `send` uses up; to send again, keep list(expected_distortion(...))"
        )


def receive(main: Stream, auxiliary: Stream, code: AuxiliaryCode, *, concealment: str = "above") -> Array:
    """Conceal, correct and keep each frame as the next reference. Returns the luma `(frames, height, width)`.

    `concealment` is as for `H263Decoder`.

    >>> from dvclib.codecs import encode_h263
    >>> from dvclib.papers.eddd import PlannedCosets
    >>> from dvclib.video import load_sequence, mse
    >>> clip = load_sequence("carphone_qcif", frames=2)
    >>> scheme = PlannedCosets(bits=24)
    >>> sent = scheme.protect(encode_h263(clip, kbps=500), clip, loss=0.2)
    >>> lost = np.array([[False] * 9, [True] * 9])  # the whole second frame
    >>> corrected = receive(sent.source.without(lost), sent.protection, scheme.code)
    >>> concealed = receive(sent.source.without(lost), sent.protection.without(lost), scheme.code)
    >>> bool(mse(clip.luma, corrected)[1] < mse(clip.luma, concealed)[1])
    True
    """
    return np.array([picture.luma for picture in corrected_pictures(main, auxiliary, code, concealment)])


def corrected_pictures(
    main: Stream, auxiliary: Stream, code: AuxiliaryCode, concealment: str = "above"
) -> Iterator[Picture]:
    """The pictures of `receive`, with their chroma, which is only concealed."""
    decoder = H263Decoder(main.size, concealment)
    picture = None
    for main_packets, packets in zip(main.frames, auxiliary.frames, strict=True):
        picture = decoder.decode(main_packets, picture)
        coefficients = block_dct(picture.luma)
        for side, packet in zip(_by_packet(coefficients, len(packets)), packets, strict=True):
            if packet:  # A lost or empty packet corrects nothing.
                side[:] = code.correct(side, packet)
        picture = replace(picture, luma=to_pixels(block_idct(coefficients, picture.luma.shape)))
        yield picture
