"""Pictures from whichever packets arrived."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.stream import Stream
from dvclib.codecs.wavelet.coefficient_packets import holds_coefficients, read_trees
from dvclib.codecs.wavelet.prediction import predict, upconvert
from dvclib.codecs.wavelet.recent import RECENT_FRAMES, fingerprint
from dvclib.codecs.wavelet.transform import SYNTHESIS, transform_in_place
from dvclib.codecs.wavelet.trees import BLOCK, FRACTION_BITS, PLANE_LEVELS, layout, planes, tree_of_place
from dvclib.codecs.wavelet.vector_packets import MOTION_FIELDS, read_vectors, still
from dvclib.video import Clip

MAGIC = b"W"  # starts a stream's header, before the GOP length
GREY = 128  # the prediction of an intra frame
_NEIGHBOUR_WEIGHTS = [[1, 4, 1], [4, 0, 4], [1, 4, 1]]  # for a lost DC

Packets = Sequence[bytes | None]


class Coefficients(NamedTuple):
    """A frame's dequantised coefficients as one flat array, and which of them are known. The others are zero."""

    values: Array
    known: Array


def coding_order(frames: int) -> list[tuple[int, tuple[int, ...]]]:
    """Each frame of a closed GOP of the form IBBPBBP, with those that it is predicted from.

    >>> coding_order(6)
    [(0, ()), (3, (0,)), (1, (0, 3)), (2, (0, 3)), (5, (3,)), (4, (3, 5))]
    """
    order: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    for past in range(0, frames - 1, 3):
        future = min(past + 3, frames - 1)
        order.append((future, (past,)))
        for between in range(past + 1, future):
            order.append((between, (past, future)))
    return order


def wavelet_gops(stream: Stream) -> list[Stream]:
    """The GOPs of a stream from `encode_wavelet`. Each is a stream that decodes alone.

    >>> from dvclib.codecs import encode_wavelet
    >>> stream = encode_wavelet(Clip(np.zeros((10, 32, 32), np.uint8)), step=8, gop=4)
    >>> [len(gop.frames) for gop in wavelet_gops(stream)]
    [4, 4, 2]
    """
    if stream.header[:1] != MAGIC:
        raise ValueError("this stream does not come from encode_wavelet")
    gop = int.from_bytes(stream.header[1:])
    return [replace(stream, frames=stream.frames[first : first + gop]) for first in range(0, len(stream.frames), gop)]


def decode_wavelet(stream: Stream, *, chroma: bool = True, intra: Sequence[Coefficients] | None = None) -> Clip:
    """Decode any subset of a stream's packets. With all of them, the pictures are the encoder's own, bit for bit.

    Lost coefficients count as zero, except that an intra frame takes each missing DC from the nearest known ones.
    Lost vectors count as zero.

    Args:
        stream: From `encode_wavelet`, with `None` for each lost packet.
        chroma: `False` leaves the chroma grey, and saves half of the time.
        intra: For each GOP, coefficients to use in place of those in its intra frame's packets.

    Examples:
        A packet that the intra frame loses harms its whole GOP, and no other.

        >>> from dvclib.codecs import encode_wavelet
        >>> from dvclib.video import load_sequence
        >>> stream = encode_wavelet(load_sequence("carphone_qcif", frames=6), step=16, gop=4)
        >>> lost = np.zeros(stream.shape, bool)
        >>> lost[0, 0] = True
        >>> harmed = decode_wavelet(stream.without(lost)).luma != decode_wavelet(stream).luma
        >>> harmed.any(axis=(1, 2)).tolist()
        [True, True, True, True, False, False]
    """
    gops = wavelet_gops(stream)
    width, height = stream.size
    if intra is not None and len(intra) != len(gops):
        raise ValueError(f"the stream has {len(gops)} intra frames, not {len(intra)}")
    luma = np.empty((len(stream.frames), height, width), np.uint8)
    colour = np.full((len(luma), 2, height // 2, width // 2), GREY, np.uint8)
    frames = [[plane, *colours] if chroma else [plane] for plane, colours in zip(luma, colour, strict=True)]
    for number, gop in enumerate(gops):
        arrived = read_coefficients(gop.frames[0], stream.size) if intra is None else intra[number]
        _decode_gop(gop, arrived, frames[number * len(gops[0].frames) :])
    return Clip(luma, colour, stream.fps)


def _decode_gop(gop: Stream, intra: Coefficients, frames: list[list[Array]]) -> None:
    """Fill in the planes of each frame. One with the same packets and references as a recent one is only copied."""

    @lru_cache(maxsize=2)
    def upconverted(frame: int) -> list[Array]:
        return [upconvert(plane) for plane in frames[frame]]

    keys = {}
    for frame, sources in coding_order(len(gop.frames)):
        out = frames[frame]
        if not sources:
            values = _conceal(intra, gop.size)
            shapes = repr([plane.shape for plane in out]).encode()
            keys[frame] = fingerprint([shapes, values.data])
            reconstruct([np.full_like(plane, GREY) for plane in out], planes(values, gop.size), out)
            continue
        packets = [packet for packet in gop.frames[frame] if packet]
        keys[frame] = fingerprint([b"".join(keys[source] for source in sources), *packets])
        if not RECENT_FRAMES.recall(keys[frame], out):
            motion = _motion(packets, gop.size, len(sources))
            predictions = predict_planes([upconverted(source) for source in sources], motion)
            reconstruct(predictions, planes(_values(packets, gop.size), gop.size), out)
            RECENT_FRAMES.keep(keys[frame], out)


def predict_planes(references: Sequence[list[Array]], motion: Array) -> list[Array]:
    """The prediction of each plane, from the upconverted planes of one or two frames."""
    return [predict(same_plane, motion) for same_plane in zip(*references, strict=True)]


def read_coefficients(packets: Packets, size: tuple[int, int]) -> Coefficients:
    """What one frame's packets say of its coefficients."""
    values = _values(packets, size)
    tree_known = np.zeros(len(layout(size).places), bool)
    for packet in packets:
        if packet and holds_coefficients(packet):
            tree_known[read_trees(packet, size).span] = True
    if tree_known.all():
        return Coefficients(values, np.ones(len(values), bool))
    return Coefficients(values, tree_known.take(tree_of_place(size)))


def reconstruct(predictions: Sequence[Array], residuals: Sequence[Array], out: Sequence[Array]) -> None:
    """Add the inverse transform of each plane's residual to its prediction. This uses the residuals up."""
    for prediction, residual, plane, levels in zip(predictions, residuals, out, PLANE_LEVELS, strict=False):
        plane[:] = prediction
        change = transform_in_place(residual, levels, SYNTHESIS)
        _add(plane.reshape(-1), change.reshape(-1))


@kernel
def _add(pixels: Array, change: Array) -> None:
    for k in range(len(pixels)):
        rounded = np.int32(change[k] + ((1 << FRACTION_BITS) >> 1)) >> FRACTION_BITS
        pixels[k] = min(max(np.int32(pixels[k] + rounded), np.int32(0)), np.int32(255))


def _values(packets: Packets, size: tuple[int, int]) -> Array:
    width, height = size
    values = np.zeros(width * height * 3 // 2, np.int32)
    for packet in packets:
        if packet and holds_coefficients(packet):
            trees = read_trees(packet, size)
            values[trees.places] = trees.values
    return values


def _motion(packets: Packets, size: tuple[int, int], references: int) -> Array:
    width, height = size
    motion = still(width * height // BLOCK**2, references)
    for packet in packets:
        if packet and not holds_coefficients(packet):
            first, blocks = read_vectors(packet, references)
            motion[first : first + len(blocks)] = blocks
    return motion.reshape(height // BLOCK, -1, MOTION_FIELDS)


def _conceal(frame: Coefficients, size: tuple[int, int]) -> Array:
    """The values, with each lost DC set to a mean of its known neighbours. Larger holes fill from the rim inwards."""
    width, height = size
    values = frame.values.copy()
    low_band = np.s_[: height // BLOCK, : width // BLOCK]
    for plane, flags in zip(planes(values, size), planes(frame.known, size), strict=True):
        dc = plane[low_band]
        known = flags[low_band].copy()
        while known.any() and not known.all():
            sums = ndimage.convolve(np.where(known, dc, 0), _NEIGHBOUR_WEIGHTS)
            counts = ndimage.convolve(known.astype(int), _NEIGHBOUR_WEIGHTS)
            filled = ~known & (counts > 0)
            dc[filled] = sums[filled] // counts[filled]
            known[filled] = True
    return values
