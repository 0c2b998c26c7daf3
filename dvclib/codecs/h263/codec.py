"""H.263 from FFmpeg, one row of macroblocks a packet, and a decoder that survives their loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.codecs.concealment import conceal_vectors
from dvclib.codecs.h263 import syntax
from dvclib.codecs.stream import Picture, Stream
from dvclib.video import Clip


def encode_h263(clip: Clip, kbps: float, gop: int | None = None) -> Stream:
    """Encode at about `kbps` kb/s, with an intra picture every `gop` frames, or with `None` only at the start."""
    if clip.size not in syntax.FORMATS:
        raise ValueError(f"H.263 needs a size among {list(syntax.FORMATS)}, not {clip.size}")
    if not kbps > 0:
        raise ValueError(f"the rate must be above 0 kb/s, not {kbps}")
    rate = round(kbps * 1000)
    options = {"b": rate, "bt": rate // 4, "qmin": 1, "lmin": 30, "mbd": "rd", "ps": 1, "flags": "+bitexact"}
    # Without "experimental", FFmpeg puts in an intra picture every 600 frames.
    options |= {"g": gop or len(clip), "sc_threshold": 10**9, "strict": "experimental"}
    pictures = _ffmpeg.encode(clip, "h263", options)
    return Stream(tuple(tuple(syntax.split(picture)) for picture in pictures), clip.size, clip.fps)


@dataclass(frozen=True)
class H263Decoder:
    """Decodes a frame from whichever of its packets arrived, and from any reference picture."""

    size: tuple[int, int]

    def decode(self, packets: Sequence[bytes | None], reference: Picture | None) -> Picture:
        """Decode one frame. A packet that is `None` is lost, and is concealed with the vectors above it."""
        reference = reference or Picture.grey(self.size)
        lost = np.array([packet is None for packet in packets])
        blank = syntax.blank_row(self.size[0])
        rows = [blank if packet is None else syntax.parse(packet, self.size) for packet in packets]
        intra = np.array([row.intra for row in rows])
        vectors = conceal_vectors(np.array([row.vectors for row in rows]), lost)
        luma = _predict_and_add(reference.luma, intra, vectors, np.concatenate([row.luma for row in rows]))
        halved = (vectors >> 1) | (vectors & 1)  # H.263 moves quarter positions to the half between them
        residuals = np.concatenate([row.chroma for row in rows], axis=1)
        chroma = [_predict_and_add(reference.chroma[plane], intra, halved, residuals[plane]) for plane in range(2)]
        return Picture(luma, np.array(chroma), intra, vectors)


@kernel
def _predict_and_add(reference: Array, intra: Array, vectors: Array, residual: Array) -> Array:
    height, width = reference.shape
    side = height // len(intra)
    out = np.empty_like(reference)
    window = np.empty((MACROBLOCK + 1, MACROBLOCK + 1), np.int16)
    for row, column in np.ndindex(intra.shape):
        top = row * side
        left = column * side
        down = vectors[row, column, 0]
        right = vectors[row, column, 1]
        for y in range(side + 1):
            line = reference[min(max(top + (down >> 1) + y, 0), height - 1)]
            for x in range(side + 1):
                window[y, x] = line[min(max(left + (right >> 1) + x, 0), width - 1)]
        if intra[row, column]:
            window[:] = 0
        for y in range(side):
            upper = window[y]
            lower = window[y + (down & 1)]
            for x in range(side):
                beside = x + (right & 1)
                predicted = (upper[x] + upper[beside] + lower[x] + lower[beside] + 2) >> 2
                out[top + y, left + x] = min(max(predicted + residual[top + y, left + x], 0), 255)
    return out
