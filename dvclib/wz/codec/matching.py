"""The QP at which key frames are as good as the Wyner–Ziv frames between them."""

from bisect import bisect_left
from functools import cache

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, interpolate, play
from dvclib.coding.blocks import check_integer
from dvclib.video import Clip, psnr
from dvclib.wz.codec.bands import exact_bands, reconstruct
from dvclib.wz.codec.sender import encode_keys
from dvclib.wz.codec.syntax import QUALITIES

FINEST = 16
COARSEST = 48


def matched_qps(clip: Clip, samples: int = 12) -> dict[int, int]:
    """For each quality from 1 to 8, the key frames' QP that gives both kinds of frame the same mean PSNR.

    This sets up an experiment, and is no part of the encoder: it runs the base receiver's interpolation on `samples`
    frames spread over the clip, and bisects between the QPs 16 and 48.
    """
    check_integer("samples", samples, 1)
    if len(clip) < 3:
        raise ValueError(f"a Wyner–Ziv frame needs a clip of at least 3 frames, not {len(clip)}")
    numbers = np.arange(1, len(clip) - 1, 2)
    numbers = np.array([part[len(part) // 2] for part in np.array_split(numbers, min(samples, len(numbers)))])
    keys = Clip(clip.luma[np.ravel([numbers - 1, numbers + 1], order="F")])

    @cache
    def decoded(qp: int) -> tuple[float, list[Array]]:
        stream = encode_keys(keys, qp)
        pictures = np.array([picture.luma for picture in play(H264Decoder(stream.header), stream)])
        sides = [interpolate(*pair).frame for pair in zip(pictures[::2], pictures[1::2], strict=True)]
        return psnr(keys.luma, pictures).mean(), sides

    def match(quality: int) -> int:
        bands = [exact_bands(picture, quality) for picture in clip.luma[numbers]]

        def lead(qp: int) -> float:
            of_keys, sides = decoded(qp)
            return psnr(clip.luma[numbers], list(map(reconstruct, sides, bands))).mean() - of_keys

        qp = bisect_left(range(COARSEST), 0.0, FINEST + 1, key=lead)
        return min(qp, qp - 1, key=lambda candidate: abs(lead(candidate)))

    return {quality: match(quality) for quality in QUALITIES}
