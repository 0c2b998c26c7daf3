"""H.264 from x264, made for a lossy network."""

from collections.abc import Callable, Mapping
from math import ceil, log2
from numbers import Integral
from typing import NamedTuple

import av

from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.read import assemble
from dvclib.codecs.stream import Stream
from dvclib.video import Clip

_TOLERANCE = 0.01  # of the rate
_MOST_ENCODES = 16
# The range of the quantisation parameter (QP) and of x264's constant rate factor (CRF). Zero would be lossless.
_FINEST = 1
_COARSEST = 51


def encode_h264(
    clip: Clip,
    kbps: float | None = None,
    *,
    qp: int | None = None,
    gop: int = 15,
    slices: bool = True,
    intra_refresh: bool = False,
    options: Mapping[str, object] | None = None,
) -> Stream:
    """Encode with x264: baseline profile, one reference, constrained intra prediction, no scene cuts, tuned for PSNR.

    Args:
        clip: The video. The stream's size is the clip's, rounded up to whole macroblocks.
        kbps: The rate, met within 1 %. A clip of a few frames, whose rate moves in larger steps, gets the nearest.
        qp: In place of `kbps`, the QP of every macroblock in I and P frames, from 1 to 51.
        gop: The distance between intra pictures.
        slices: One slice for each row of macroblocks, or with `False` one a frame.
        intra_refresh: Sweep a column of intra macroblocks over the picture every `gop` frames, in place of
            intra pictures. With `gop=2`, x264's bytes then differ slightly from run to run.
        options: Further x264 parameters, which override ours, such as `{"profile": "main", "subme": 0}`.
            `profile`, `preset` and `tune` are among them.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> stream = encode_h264(clip, qp=24)
        >>> stream.shape  # frames, and slices in each
        (3, 9)
        >>> encode_h264(clip, qp=36).kbps < stream.kbps / 2
        True
    """
    if (kbps is None) == (qp is None):
        raise ValueError("give either kbps or qp")
    if kbps is not None and not 0 < kbps < float("inf"):
        raise ValueError(f"the rate must be above 0 kb/s, not {kbps}")
    if qp is not None and qp not in range(_FINEST, _COARSEST + 1):
        raise ValueError(f"qp must be a whole number from {_FINEST} to {_COARSEST}, not {qp}")
    if not (isinstance(gop, Integral) and gop > 0):
        raise ValueError(f"gop must be a positive whole number, not {gop}")
    if not len(clip) or clip.size[0] % 2 or clip.size[1] % 2:
        raise ValueError(f"H.264 needs at least one frame, and an even width and height, not {clip!r}")
    settings: dict[str, object] = {
        "profile": "baseline",
        "preset": "medium",
        "tune": "psnr",
        "cpu-independent": 1,
        "ref": 1,
        "bframes": 0,
        "weightp": 0,
        "constrained-intra": 1,
        "keyint": gop,
        "scenecut": 0,
        "intra-refresh": int(intra_refresh),
        "slice-max-mbs": ceil(clip.size[0] / MACROBLOCK) if slices else 0,
    }

    def encode(**rate: object) -> Stream:
        return _x264(clip, settings | rate | dict(options or {}))

    if kbps is None:
        return encode(qp=qp, ipratio=1)  # the same QP in I frames as in P frames
    return _meet_rate(lambda crf: encode(crf=crf), kbps)


def _x264(clip: Clip, settings: dict[str, object]) -> Stream:
    named = {name: settings.pop(name) for name in ("profile", "preset", "tune")}
    listed = ":".join(f"{name}={_without_colons(name, value)}" for name, value in settings.items())
    try:
        # Only the first list reports a wrong name, and only the second overrides the profile.
        pictures = _ffmpeg.encode(clip, "libx264", named | {"x264opts": listed, "x264-params": listed})
    except av.FFmpegError:
        raise ValueError(f"x264 does not accept the parameters {named | settings}") from None
    return assemble(nal.split(b"".join(pictures)), clip.fps)


def _without_colons(name: str, value: object) -> str:
    """FFmpeg splits the parameters at colons. For each pair, as in `deblock=-1:-1`, x264 has another spelling."""
    return str(value).replace(":", "/" if name == "sar" else ",")


class _Attempt(NamedTuple):
    crf: float
    excess: float  # log2 of the rate over its target
    stream: Stream


def _meet_rate(encode: Callable[[float], Stream], kbps: float) -> Stream:
    """Search the CRF by the secant method on the logarithm of the rate, which halves about every six steps."""
    low = _FINEST - 1.0
    high = _COARSEST + 1.0
    crf = 24.0
    slope = 6.0  # steps of the CRF that halve the rate
    tried: list[_Attempt] = []
    for _ in range(_MOST_ENCODES):
        stream = encode(crf)
        if abs(stream.kbps / kbps - 1) <= _TOLERANCE:
            return stream
        excess = log2(stream.kbps / kbps)
        limit = _COARSEST if excess > 0 else _FINEST
        if crf == limit:
            raise ValueError(f"x264 cannot reach {kbps:g} kb/s on this clip: the nearest is {stream.kbps:.4g} kb/s")
        if tried and excess != tried[-1].excess:
            secant = (crf - tried[-1].crf) / (tried[-1].excess - excess)
            slope = min(max(secant, 3), 30)
        tried.append(_Attempt(crf, excess, stream))

        # The answer lies between `low` and `high`. A step that leaves them gives way to bisection.
        if excess > 0:
            low = crf
        else:
            high = crf
        crf = min(max(crf + slope * excess, _FINEST), _COARSEST)
        if not low < crf < high:
            crf = (low + high) / 2
        crf = round(crf, 4)
    return min(tried, key=lambda attempt: abs(attempt.excess)).stream
