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

# The ends of the search.
FINEST_QP = 16
COARSEST_QP = 48


def matched_qps(clip: Clip, samples: int = 12) -> dict[int, int]:
    """For each quality from 1 to 8, the key frames' QP that gives both kinds of frame the same mean PSNR.

    This sets up an experiment, and is no part of the encoder: it runs the base receiver's interpolation on `samples`
    frames spread over the clip, and bisects between the QPs 16 and 48.

    >>> from dvclib.video import load_sequence
    >>> qps = matched_qps(load_sequence("carphone_qcif", frames=3))
    >>> qps[1] > qps[8]  # Finer Wyner–Ziv frames call for finer key frames.
    True
    """
    check_integer("samples", samples, 1)
    if len(clip) < 3:
        raise ValueError(f"a Wyner–Ziv frame needs a clip of at least 3 frames, not {len(clip)}")
    numbers = _sample_frames(len(clip), samples)
    originals = clip.luma[numbers]
    neighbours = np.column_stack([numbers - 1, numbers + 1])
    keys = Clip(clip.luma[neighbours.ravel()])

    @cache
    def decode_keys(qp: int) -> tuple[float, list[Array]]:
        """The key frames' mean PSNR, and the side information between each pair."""
        stream = encode_keys(keys, qp)
        pictures = np.array([picture.luma for picture in play(H264Decoder(stream.header), stream)])
        sides = [interpolate(*pair).frame for pair in zip(pictures[::2], pictures[1::2], strict=True)]
        return psnr(keys.luma, pictures).mean(), sides

    def match(quality: int) -> int:
        bands = [exact_bands(picture, quality) for picture in originals]

        def lead(qp: int) -> float:
            """How many dB the Wyner–Ziv frames are above the key frames. It grows with the QP."""
            key_psnr, sides = decode_keys(qp)
            decoded = list(map(reconstruct, sides, bands))
            return psnr(originals, decoded).mean() - key_psnr

        first_ahead = bisect_left(range(COARSEST_QP), 0.0, lo=FINEST_QP + 1, key=lead)
        return min(first_ahead, first_ahead - 1, key=lambda qp: abs(lead(qp)))

    return {quality: match(quality) for quality in QUALITIES}


def _sample_frames(frames: int, samples: int) -> Array:
    """The numbers of the Wyner–Ziv frames in the middle of equal parts of the clip."""
    numbers = np.arange(1, frames - 1, 2)
    parts = np.array_split(numbers, min(samples, len(numbers)))
    return np.array([part[len(part) // 2] for part in parts])
