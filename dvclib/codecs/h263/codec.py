"""H.263 from FFmpeg, one row of macroblocks a packet, and a decoder that survives their loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import _ffmpeg
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.codecs._samples import load_samples, store_samples, with_border
from dvclib.codecs.h263 import syntax
from dvclib.codecs.stream import Picture, Stream
from dvclib.coding._vector import maximum, minimum
from dvclib.video import Clip

_CONCEALMENTS = ("above", "copy")
_REACH = 16  # of a motion vector, in samples
_BORDER = _REACH + 2  # One more for a half sample, and one so that the last load of a chroma row stays in the array.


def encode_h263(clip: Clip, kbps: float, gop: int | None = None) -> Stream:
    """Encode at about `kbps` kb/s, with an intra picture every `gop` frames, or with `None` only at the start.

    >>> from dvclib.video import load_sequence
    >>> encode_h263(load_sequence("carphone_qcif", frames=3), kbps=256).shape  # frames, and rows of macroblocks
    (3, 9)
    """
    if clip.size not in syntax.FORMATS:
        raise ValueError(f"H.263 needs a size among {list(syntax.FORMATS)}, not {clip.size}")
    if not kbps > 0:
        raise ValueError(f"the rate must be above 0 kb/s, not {kbps}")
    rate = round(kbps * 1000)
    options = {
        "b": rate,
        "bt": rate // 4,  # how far the rate control may stray
        "qmin": 1,  # the finest quantiser
        "lmin": 30,  # the least Lagrange multiplier
        "mbd": "rd",  # choose each macroblock's mode by rate and distortion
        "ps": 1,  # packets of one byte, so that each row of macroblocks starts a new one
        # The plain integer transforms. Those that FFmpeg picks by itself round differently on each processor.
        "dct": "int",
        "idct": syntax.INVERSE_DCT,
        "flags": "+bitexact",
        "g": gop or len(clip),
        "sc_threshold": 10**9,  # no intra pictures at scene changes
        "strict": "experimental",  # without it, FFmpeg puts in an intra picture every 600 frames
    }
    pictures = _ffmpeg.encode(clip, "h263", options)
    return Stream(tuple(tuple(syntax.split(picture)) for picture in pictures), clip.size, clip.fps)


@dataclass(frozen=True)
class H263Decoder:
    """Decodes a frame from whichever of its packets arrived, and from any reference picture.

    Attributes:
        size: The pictures' `(width, height)`.
        concealment: `"above"` moves a lost row by the vectors of the row above, if that arrived. `"copy"` always takes
            it from the same place in the reference.

    Examples:
        With the top row of the second frame lost, the decoder shows that of the first:

        >>> from dvclib.video import load_sequence
        >>> first, second = encode_h263(load_sequence("carphone_qcif", frames=2), kbps=256).frames
        >>> decoder = H263Decoder((176, 144))
        >>> reference = decoder.decode(first, None)
        >>> concealed = decoder.decode([None, *second[1:]], reference)
        >>> np.array_equal(concealed.luma[:16], reference.luma[:16])
        True
    """

    size: tuple[int, int]
    concealment: str = "above"

    def __post_init__(self) -> None:
        if self.concealment not in _CONCEALMENTS:
            raise ValueError(f"concealment is one of {list(_CONCEALMENTS)}, not {self.concealment!r}")

    def decode(self, packets: Sequence[bytes | None], reference: Picture | None) -> Picture:
        """Decode one frame. A packet that is `None` is lost, and is concealed."""
        width, height = self.size
        reference = reference or Picture.grey(self.size)
        if reference.luma.shape != (height, width) or reference.chroma.shape != (2, height // 2, width // 2):
            raise ValueError(f"the reference picture is not of the size {self.size}")
        if len(packets) != height // MACROBLOCK:
            raise ValueError(f"a frame has {height // MACROBLOCK} packets, not {len(packets)}")
        rows = syntax.parse(packets, self.size)
        row_vectors = [row.vectors for row in rows]
        if self.concealment == "above":
            for number in range(1, len(rows)):
                if packets[number] is None:
                    row_vectors[number] = rows[number - 1].vectors  # which are zero if that row is lost too
        intra = np.array([row.intra for row in rows])
        vectors = np.array(row_vectors)
        spare_line = syntax.blank_row(width).residual[:1]  # lets the last load run past the end
        residual = np.concatenate([*(row.residual for row in rows), spare_line])

        luma = np.empty((height, width), np.uint8)
        chroma = np.empty((2, height // 2, width // 2), np.uint8)
        _predict_and_add(with_border(reference.luma, _BORDER), intra, vectors, residual, 0, luma)
        for plane in range(2):
            start = MACROBLOCK * width + plane * width // 2
            padded = with_border(reference.chroma[plane], _BORDER)
            _predict_and_add(padded, intra, vectors, residual, start, chroma[plane])
        return Picture(luma, chroma, intra, vectors)


@kernel
def _predict_and_add(padded: Array, intra: Array, vectors: Array, residual: Array, start: int, out: Array) -> None:
    """One plane: the residual plus the padded reference, moved by vectors in half samples and interpolated bilinearly.

    `residual` has those of all `syntax.Row`s, and this plane's begins at the flat index `start`.
    """
    rows, columns = intra.shape
    width = out.shape[1]
    side = width // columns
    stride = padded.shape[1]
    residual_stride = residual.shape[1]
    for row in range(rows):
        for column in range(columns):
            down = int(vectors[row, column, 0])
            right = int(vectors[row, column, 1])
            if max(abs(down), abs(right)) > 2 * _REACH:
                raise ValueError("a motion vector is longer than baseline H.263 allows")
            if side < MACROBLOCK:  # Chroma has half the resolution. Quarter positions move to the half between them.
                down = (down >> 1) | (down & 1)
                right = (right >> 1) | (right & 1)
            weight = 0.0 if intra[row, column] else 0.25
            top = row * side
            left = column * side
            source = (_BORDER + top + (down >> 1)) * stride + _BORDER + left + (right >> 1)
            first_residual = start + row * syntax.ROW_LINES * residual_stride + left
            for y in range(side):
                # The mean of four samples, which coincide along an axis where the vector is whole.
                upper = source + y * stride
                lower = upper + (down & 1) * stride
                total = load_samples(padded, upper) + load_samples(padded, upper + (right & 1))
                total += load_samples(padded, lower) + load_samples(padded, lower + (right & 1))
                samples = (total + 2) * weight + load_samples(residual, first_residual + y * residual_stride)
                store_samples(out, (top + y) * width + left, minimum(maximum(samples, 0), 255), side)
