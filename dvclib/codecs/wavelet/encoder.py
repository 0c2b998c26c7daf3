"""The encoder and its rate control."""

from collections.abc import Callable, Iterator
from functools import cache
from numbers import Integral
from typing import NamedTuple

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.stream import Stream
from dvclib.codecs.wavelet.coefficient_packets import write_trees
from dvclib.codecs.wavelet.decoder import GREY, MAGIC, coding_order, predict_planes, reconstruct
from dvclib.codecs.wavelet.prediction import upconvert
from dvclib.codecs.wavelet.quantiser import band_steps, quantise
from dvclib.codecs.wavelet.search import choose_motion, coarse_vectors
from dvclib.codecs.wavelet.transform import dwt
from dvclib.codecs.wavelet.trees import BAND, BLOCK, FRACTION_BITS, PLANE_LEVELS, layout, planes
from dvclib.codecs.wavelet.vector_packets import MOTION_FIELDS, write_vectors
from dvclib.video import Clip

_STEP_RATIOS = (0.6, 1.0, 1.6)  # I, P, B: the more frames build on one, the finer it is
_BIT_PRICE = 0.6  # of a vector's bit, in absolute error for each unit of the step
_FINEST_STEP = 1.0
_COARSEST_STEP = 640.0
_TOLERANCE = 0.01  # of the rate
_MOST_ENCODES = 10

References = dict[int, list[Array]]
"""The upconverted planes of decoded frames, by their number in the GOP."""
Starts = Callable[[int, int], Array]
"""Gives the vectors at which the search starts, for a frame and one that it is predicted from."""


class _Attempt(NamedTuple):
    """One pass of the rate control."""

    step: float
    stream: Stream
    excess: float  # the logarithm of its rate over the wanted one


def encode_wavelet(
    clip: Clip, kbps: float | None = None, *, step: float | None = None, gop: int = 36, packet_bytes: int = 200
) -> Stream:
    """Encode with a four-level (9,7) transform, overlapped motion compensation, and closed GOPs of the form IBBPBBP.

    The stream's frames are in display order. A frame has its vector packets first, and then its coefficient packets.

    Args:
        clip: The video, whose sides must be multiples of 16.
        kbps: The rate, met within 1 % by one step for the whole clip. A clip that cannot reach it gets the nearest.
        step: In place of `kbps`, the quantiser step of P frames in grey levels, from 1 to 640.
        gop: The distance between intra frames.
        packet_bytes: About the most that a packet holds, from 32 to 60,000.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> stream = encode_wavelet(load_sequence("carphone_qcif", frames=7), kbps=300)
        >>> round(stream.kbps, -1)
        300.0
        >>> int(stream.frame_bytes.argmax())  # the intra frame is the largest
        0
    """
    if (kbps is None) == (step is None):
        raise ValueError("give either kbps or step")
    if kbps is not None and not 0 < kbps < np.inf:
        raise ValueError(f"the rate must be above 0 kb/s, not {kbps}")
    if step is not None and not _FINEST_STEP <= step <= _COARSEST_STEP:
        raise ValueError(f"the step must be from {_FINEST_STEP:g} to {_COARSEST_STEP:g}, not {step}")
    if not (isinstance(gop, Integral) and 0 < gop < 2**16):
        raise ValueError(f"gop must be a whole number from 1 to 65535, not {gop}")
    if not 32 <= packet_bytes <= 60000:
        raise ValueError(f"a packet has from 32 to 60000 bytes, not {packet_bytes}")
    if not len(clip) or any(side % BLOCK or not side for side in clip.size):
        raise ValueError(f"the wavelet codec needs at least one frame, and sides that divide by 16, not {clip!r}")
    parts = [clip[first : first + gop] for first in range(0, len(clip), gop)]
    searches = [coarse_search(part) for part in parts]

    def encode(step: float) -> Stream:
        frames: list[tuple[bytes, ...]] = []
        for part, starts in zip(parts, searches, strict=True):
            coded = {frame: packets for frame, packets, _ in encode_gop(part, step, packet_bytes, starts)}
            frames += [coded[frame] for frame in range(len(part))]
        return Stream(tuple(frames), clip.size, clip.fps, MAGIC + int(gop).to_bytes(2))

    return _meet_rate(encode, kbps) if kbps else encode(step or _FINEST_STEP)


def coarse_search(clip: Clip) -> Starts:
    """The coarse vectors from one original frame to another. They serve every pass of the rate control."""
    return cache(lambda frame, source: coarse_vectors(upconvert(clip.luma[frame]), upconvert(clip.luma[source])))


def encode_gop(
    clip: Clip, step: float, packet_bytes: int, starts: Starts
) -> Iterator[tuple[int, tuple[bytes, ...], list[Array]]]:
    """In coding order: each frame's number, its packets, and the planes that a decoder gets from them."""
    places = layout(clip.size).places
    references: References = {}
    for frame, sources in coding_order(len(clip)):
        originals = [clip.luma[frame], *clip.chroma[frame]]
        frame_step = step * _STEP_RATIOS[len(sources)]
        if sources:
            coarse = [starts(frame, source) for source in sources]
            lumas = [references[source][0] for source in sources]
            motion = choose_motion(originals[0].copy(), lumas, coarse, _BIT_PRICE * frame_step)
            predictions = predict_planes([references[source] for source in sources], motion)
            vector_packets = write_vectors(motion.reshape(-1, MOTION_FIELDS), len(sources), packet_bytes)
        else:
            predictions = [np.full_like(plane, GREY) for plane in originals]
            vector_packets = []
        values = _transform_residuals(originals, predictions)
        coded = quantise(values.take(places), frame_step, intra=not sources)

        # Later frames are predicted from what the decoder will have, not from the originals.
        _dequantise(coded.indices, band_steps(coded.number, coded.choices)[BAND], places, values)
        decoded = [np.empty_like(plane) for plane in originals]
        reconstruct(predictions, planes(values, clip.size), decoded)
        references = _next_references(references, frame, sources, decoded)
        yield frame, (*vector_packets, *write_trees(coded, packet_bytes)), decoded


def _next_references(references: References, frame: int, sources: tuple[int, ...], decoded: list[Array]) -> References:
    """What later frames can be predicted from, once this one is decoded. A B frame is never a reference."""
    if len(sources) == 2:
        return references
    kept = {source: references[source] for source in sources}
    kept[frame] = [upconvert(plane) for plane in decoded]
    return kept


def _transform_residuals(originals: list[Array], predictions: list[Array]) -> Array:
    """The coefficients of what the predictions miss, as the frame's flat array."""
    coefficients = []
    for original, prediction, levels in zip(originals, predictions, PLANE_LEVELS, strict=True):
        residual = (original.astype(np.int32) - prediction) << FRACTION_BITS
        coefficients.append(dwt(residual, levels).ravel())
    return np.concatenate(coefficients)


@kernel
def _dequantise(indices: Array, steps: Array, places: Array, values: Array) -> None:
    for tree in range(len(indices)):
        for k in range(len(steps)):
            values[np.uint64(places[tree, k])] = indices[tree, k] * steps[k]


def _meet_rate(encode: Callable[[float], Stream], kbps: float) -> Stream:
    """The secant method on the logarithms of step and rate, which are nearly proportional."""
    step = 10.0
    slope = 1.1  # a first guess at how fast the rate falls
    attempts: list[_Attempt] = []
    for _ in range(_MOST_ENCODES):
        stream = encode(step)
        excess = float(np.log(stream.kbps / kbps))
        if attempts:
            previous = attempts[-1]
            secant = (previous.excess - excess) / np.log(step / previous.step)
            slope = float(np.clip(secant, 0.3, 3))
        attempts.append(_Attempt(step, stream, excess))
        next_step = float(np.clip(step * np.exp(excess / slope), _FINEST_STEP, _COARSEST_STEP))
        if abs(stream.kbps / kbps - 1) <= _TOLERANCE or next_step == step:
            break
        step = next_step
    return min(attempts, key=lambda attempt: abs(attempt.excess)).stream
