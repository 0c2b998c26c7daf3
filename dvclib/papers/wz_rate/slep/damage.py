"""What a slice's loss, and each of its coarse copies, would do to the picture. The sender finds out by decoding."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream, coarsen_slice
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.codecs.h264.rewriter.coarsening import COARSEST
from dvclib.codecs.h264.rewriter.parse import obstacle_to_parsing, parse_frame
from dvclib.codecs.h264.slices import parse_slice


class Damage(NamedTuple):
    """For the slices of one frame. Errors are squared luma errors against the loss-free picture, summed over a slice.

    Attributes:
        concealed: The error of each slice when it is lost, and its neighbours are not.
        coarse: The error of each `[coarseness, slice]`.
        sizes: The bytes of each `[coarseness, slice]`.
    """

    concealed: Array
    coarse: Array
    sizes: Array


def measure_damage(stream: Stream, concealment: str, coarsen: bool) -> list[Damage]:
    """The damage in each frame. Without `coarsen`, or if the slices cannot be parsed, coarseness 0 is the only one."""
    if not all(map(all, stream.frames)):
        raise ValueError("the stream to protect must have all of its packets")
    obstacle = obstacle_to_parsing(stream.header)
    if coarsen and obstacle:
        message = f"SLEP cannot coarsen a stream with {obstacle}, and protects its slices as they are"
        warnings.warn(f"{message}. Encode it in the baseline profile.", stacklevel=4)
    return _measure(stream, concealment, COARSEST if coarsen and not obstacle else 0)


@lru_cache(maxsize=16)  # The damage depends neither on the loss rate nor on the budget.
def _measure(stream: Stream, concealment: str, coarsest: int) -> list[Damage]:
    decoder = H264Decoder(stream.header, concealment)
    damages = []
    reference = None
    for number, frame in enumerate(stream.frames):
        packets = list(filter(None, frame))
        try:
            if coarsest:
                parse_frame(stream.header, packets)
            clean = decoder.decode(packets, reference)
        except ValueError as error:
            raise ValueError(f"frame {number}: {error}") from None
        damages.append(_frame_damage(decoder, packets, reference, clean, coarsest))
        reference = clean
    return damages


def _frame_damage(
    decoder: H264Decoder, packets: list[bytes], reference: Picture | None, clean: Picture, coarsest: int
) -> Damage:
    starts = [parse_slice(decoder.header, packet).first for packet in packets]

    def errors(slices: Sequence[bytes | None]) -> Array:
        squares = (decoder.decode(slices, reference).luma - clean.luma.astype(np.int32)) ** 2
        by_macroblock = squares.reshape(len(squares) // MACROBLOCK, MACROBLOCK, -1, MACROBLOCK).sum(axis=(1, 3))
        return np.add.reduceat(by_macroblock.ravel(), starts)

    # Two decodings serve all slices: one without the even slices, and one without the odd.
    concealed = np.zeros(len(packets))
    for first in range(2):
        others = [None if number % 2 == first else packet for number, packet in enumerate(packets)]
        concealed[first::2] = errors(others)[first::2]

    copies = [[coarsen_slice(decoder.header, packet, level) for packet in packets] for level in range(coarsest + 1)]
    sizes = np.array([[len(copy) for copy in row] for row in copies])
    coarse = np.zeros(sizes.shape)
    for level in range(1, coarsest + 1):
        is_unchanged = copies[level] == copies[level - 1]
        coarse[level] = coarse[level - 1] if is_unchanged else errors(copies[level])
    return Damage(concealed, coarse, sizes)
