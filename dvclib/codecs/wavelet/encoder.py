"""The encoder and its rate control."""

from collections.abc import Callable, Iterator
from functools import cache
from numbers import Integral

import numpy as np

from dvclib._types import Array
from dvclib.codecs.stream import Stream
from dvclib.codecs.wavelet.coefficient_packets import write_trees
from dvclib.codecs.wavelet.decoder import GREY, MAGIC, coding_order, reconstruct
from dvclib.codecs.wavelet.prediction import predict, upconvert
from dvclib.codecs.wavelet.quantiser import band_steps, quantise
from dvclib.codecs.wavelet.search import choose_motion, coarse_vectors
from dvclib.codecs.wavelet.transform import dwt
from dvclib.codecs.wavelet.trees import BAND, BLOCK, FRACTION_BITS, PLANE_LEVELS, layout, planes
from dvclib.codecs.wavelet.vector_packets import write_vectors
from dvclib.video import Clip

_STEP_RATIOS = 0.6, 1.0, 1.6  # I, P, B: the more frames build on one, the finer it is
_BIT_PRICE = 0.6  # of a vector's bit, in absolute error for each unit of the step
_FINEST = 1.0
_COARSEST = 640.0
_TOLERANCE = 0.01
_MOST_ENCODES = 10

Starts = Callable[[int, int], Array]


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

    >>> from dvclib.codecs import decode_wavelet
    >>> clip = Clip(np.full((4, 32, 32), 100, np.uint8))
    >>> int(decode_wavelet(encode_wavelet(clip, step=4)).luma.mean())
    100
    """
    if (kbps is None) == (step is None):
        raise ValueError("give either kbps or step")
    if kbps is not None and not 0 < kbps < np.inf:
        raise ValueError(f"the rate must be above 0 kb/s, not {kbps}")
    if step is not None and not _FINEST <= step <= _COARSEST:
        raise ValueError(f"the step must be from {_FINEST:g} to {_COARSEST:g}, not {step}")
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

    return _meet_rate(encode, kbps) if kbps else encode(step or _FINEST)


def coarse_search(clip: Clip) -> Starts:
    """The coarse vectors from one original frame to another. They serve every pass of the rate control."""
    return cache(lambda frame, source: coarse_vectors(upconvert(clip.luma[frame]), upconvert(clip.luma[source])))


def encode_gop(
    clip: Clip, step: float, packet_bytes: int, starts: Starts
) -> Iterator[tuple[int, tuple[bytes, ...], list[Array]]]:
    """In coding order: each frame's number, its packets, and the planes that a decoder gets from them."""
    places = layout(clip.size).places
    kept: dict[int, list[Array]] = {}
    for frame, sources in coding_order(len(clip)):
        originals = [clip.luma[frame], *clip.chroma[frame]]
        own_step = step * _STEP_RATIOS[len(sources)]
        predictions = [np.full_like(plane, GREY) for plane in originals]
        packets = []
        if sources:
            coarse = [starts(frame, source) for source in sources]
            motion = choose_motion(originals[0].copy(), [kept[s][0] for s in sources], coarse, _BIT_PRICE * own_step)
            predictions = [predict([kept[source][k] for source in sources], motion) for k in range(3)]
            packets = write_vectors(motion.reshape(-1, 5), len(sources), packet_bytes)
        residuals = [(x.astype(np.int32) - y) << FRACTION_BITS for x, y in zip(originals, predictions, strict=True)]
        values = np.concatenate([plane.ravel() for plane in map(dwt, residuals, PLANE_LEVELS)])
        coded = quantise(values[places], own_step, intra=not sources)
        values[places] = coded.indices * band_steps(coded.number, coded.choices)[BAND]
        out = [np.empty_like(plane) for plane in originals]
        reconstruct(predictions, planes(values, clip.size), out)
        if len(sources) < 2:
            kept = {source: kept[source] for source in sources} | {frame: [upconvert(plane) for plane in out]}
        yield frame, (*packets, *write_trees(coded, packet_bytes)), out


def _meet_rate(encode: Callable[[float], Stream], kbps: float) -> Stream:
    """The secant method on the logarithms of step and rate, which are nearly proportional."""
    step = 10.0
    slope = 1.1
    tried: list[tuple[float, float, Stream]] = []
    for _ in range(_MOST_ENCODES):
        stream = encode(step)
        excess = float(np.log(stream.kbps / kbps))
        if tried:
            slope = float(np.clip((tried[-1][0] - excess) / np.log(step / tried[-1][1]), 0.3, 3))
        tried.append((excess, step, stream))
        step = float(np.clip(step * np.exp(excess / slope), _FINEST, _COARSEST))
        if abs(stream.kbps / kbps - 1) <= _TOLERANCE or step == tried[-1][1]:
            break
    return min(tried, key=lambda attempt: abs(attempt[0]))[2]
