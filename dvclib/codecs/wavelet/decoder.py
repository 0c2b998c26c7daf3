"""Pictures from whichever packets arrived."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.stream import Stream
from dvclib.codecs.wavelet.coefficient_packets import holds_coefficients, read_trees
from dvclib.codecs.wavelet.prediction import predict, upconvert
from dvclib.codecs.wavelet.transform import SYNTHESIS, transform_in_place
from dvclib.codecs.wavelet.trees import BLOCK, FRACTION_BITS, PLANE_LEVELS, layout, planes
from dvclib.codecs.wavelet.vector_packets import MOTION_FIELDS, read_vectors, still
from dvclib.video import Clip

MAGIC = b"W"  # starts a stream's header, before the GOP length
GREY = 128  # the prediction of an intra frame
_NEIGHBOUR_WEIGHTS = [[1, 4, 1], [4, 0, 4], [1, 4, 1]]  # for a lost DC

Packets = Sequence[bytes | None]
References = dict[int, list[Array]]
"""The upconverted planes of decoded frames, by their number in the GOP."""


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
    for number, gop in enumerate(gops):
        first = number * len(gops[0].frames)
        references: References = {}
        for frame, sources in coding_order(len(gop.frames)):
            packets = gop.frames[frame]
            out = [luma[first + frame]]
            if chroma:
                out.extend(colour[first + frame])
            if sources:
                motion = _motion(packets, stream.size, len(sources))
                predictions = predict_planes([references[source] for source in sources], motion)
                values = _values(packets, stream.size)
            else:
                predictions = [np.full_like(plane, GREY) for plane in out]
                arrived = read_coefficients(packets, stream.size) if intra is None else intra[number]
                values = _conceal(arrived, stream.size)
            reconstruct(predictions, planes(values, stream.size), out)
            references = next_references(references, frame, sources, out)
    return Clip(luma, colour, stream.fps)


def predict_planes(references: Sequence[list[Array]], motion: Array) -> list[Array]:
    """The prediction of each plane, from the upconverted planes of one or two frames."""
    return [predict(same_plane, motion) for same_plane in zip(*references, strict=True)]


def next_references(references: References, frame: int, sources: tuple[int, ...], decoded: list[Array]) -> References:
    """What later frames can be predicted from, once this one is decoded. A B frame is never a reference."""
    if len(sources) == 2:
        return references
    kept = {source: references[source] for source in sources}
    kept[frame] = [upconvert(plane) for plane in decoded]
    return kept


def read_coefficients(packets: Packets, size: tuple[int, int]) -> Coefficients:
    """What one frame's packets say of its coefficients."""
    values = _values(packets, size)
    known = np.zeros(len(values), bool)
    for packet in packets:
        if packet and holds_coefficients(packet):
            known[layout(size).places[read_trees(packet, size).span]] = True
    return Coefficients(values, known)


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
