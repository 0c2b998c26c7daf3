"""The auxiliary stream from end to end, for any way of coding its packets."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H263Decoder, Picture, Stream
from dvclib.video import Clip
from dvclib.video.blocks import block_dct, block_idct, to_pixels


class AuxiliaryCode(Protocol):
    """What `send` and `receive` need of a way to code the auxiliary packets."""

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets. Both arrays are `(packets, blocks, 64)`."""

    def correct(self, side: Array, packet: bytes) -> Array:
        """The coefficients `(blocks, 64)` of one packet's blocks, after correction."""


def send(original: Clip, distortions: Iterable[Array], code: AuxiliaryCode) -> Stream:
    """The auxiliary stream: a packet for each row of macroblocks, but none for the first frame, which is safe."""
    rows = original.size[1] // 16
    pairs = zip(original.luma, _counted(distortions, len(original)), strict=True)
    frames = [
        code.encode(block_dct(luma).reshape(rows, -1, 64), distortion.reshape(rows, -1, 64)) if index else [b""] * rows
        for index, (luma, distortion) in enumerate(pairs)
    ]
    return Stream(tuple(map(tuple, frames)), original.size, original.fps)


def _counted(distortions: Iterable[Array], frames: int) -> Iterator[Array]:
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


def receive(main: Stream, auxiliary: Stream, code: AuxiliaryCode) -> Array:
    """Conceal, correct and keep each frame as the next reference. Returns the luma `(frames, height, width)`."""
    return np.array([picture.luma for picture in corrected_pictures(main, auxiliary, code)])


def corrected_pictures(main: Stream, auxiliary: Stream, code: AuxiliaryCode) -> Iterator[Picture]:
    """The pictures of `receive`, with their chroma, which is only concealed."""
    decoder = H263Decoder(main.size)
    picture = None
    for main_packets, packets in zip(main.frames, auxiliary.frames, strict=True):
        picture = decoder.decode(main_packets, picture)
        sides = block_dct(picture.luma).reshape(len(packets), -1, 64)
        rows = [code.correct(side, packet) if packet else side for side, packet in zip(sides, packets, strict=True)]
        picture = replace(picture, luma=to_pixels(block_idct(np.concatenate(rows), picture.luma.shape)))
        yield picture
