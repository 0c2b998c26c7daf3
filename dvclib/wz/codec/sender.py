"""The encoder. It looks at one frame at a time."""

from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, encode_h264
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.coding.sliced import to_bytes
from dvclib.video import Clip
from dvclib.wz.codec.codes import CODES, CodeName
from dvclib.wz.codec.groups import frame_distances
from dvclib.wz.codec.pictures import padded, stacked
from dvclib.wz.codec.planes import sliced_planes, transform
from dvclib.wz.codec.stream import WZStream, check_layout
from dvclib.wz.codec.syntax import CHROMA_BANDS, band_planes, read_header, write_header


def send(
    clip: Clip,
    quality: int,
    qp: int,
    slices: bool = False,
    *,
    gop: int = 2,
    code: CodeName = "turbo",
    colour: bool = False,
) -> WZStream:
    """Encode a clip as key frames, with Wyner–Ziv frames between them.

    The result is the sender's buffer, with all the parity of each bitplane. `receive` takes only what it needs.

    Args:
        clip: The video. It is padded to whole macroblocks, and the receiver crops it again.
        quality: The quantisation matrix of the Wyner–Ziv frames, from 1 to 8.
        qp: The QP of the key frames, which are H.264 intra. See `matched_qps`.
        slices: Cut each key frame into one packet for each row of macroblocks.
        gop: The distance between key frames: 2, 4 or 8. The last frames may make shorter groups.
        code: `"turbo"`, or `"ldpca"`, which needs less rate and more of the receiver's time.
        colour: Send the chroma too.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=1, qp=34)
        >>> len(buffer.frames[1])  # a header, and one packet for each of ten bitplanes
        11
    """
    check_layout(gop, code)
    band_planes(quality)  # Refuses an unknown quality, also where all frames are key frames.
    if not clip.luma.size:
        raise ValueError(f"the codec needs at least one frame, not {clip!r}")
    coded = padded(clip if colour else Clip(clip.luma, fps=clip.fps))
    is_key = [distance == 0 for distance in frame_distances(len(clip), gop)]
    keys = _intra(replace(coded, luma=coded.luma[is_key], chroma=coded.chroma[is_key]), qp, slices)
    key_packets = iter(keys.frames)
    frames = []
    for key, luma, chroma in zip(is_key, coded.luma, coded.chroma, strict=True):
        frames.append(next(key_packets) if key else encode_frame(luma, quality, code, chroma if colour else None))
    return WZStream(tuple(frames), clip.size, clip.fps, keys.header, gop=int(gop), code=code, colour=bool(colour))


def luma_only(clip: Clip) -> Clip:
    """The clip with flat chroma, which costs H.264 next to nothing."""
    if not len(clip) or any(side % MACROBLOCK for side in clip.size):
        raise ValueError(f"the codec needs at least one frame, with sides that are multiples of 16, not {clip!r}")
    return Clip(clip.luma, fps=clip.fps)


def encode_keys(clip: Clip, qp: int, slices: bool = False) -> Stream:
    """The luma of every frame, coded like a key frame."""
    return _intra(luma_only(clip), qp, slices)


def _intra(clip: Clip, qp: int, slices: bool) -> Stream:
    return encode_h264(clip, qp=qp, gop=1, slices=slices, options={"profile": "main"})


def encode_frame(luma: Array, quality: int, code: CodeName = "turbo", chroma: Array | None = None) -> tuple[bytes, ...]:
    """The packets of one Wyner–Ziv frame."""
    coefficients = transform(luma)
    packets = _packets(write_header(coefficients, quality, code), coefficients)
    if chroma is None:
        return packets
    chroma_coefficients = transform(stacked(chroma))
    # Chroma's own ranges are small, and would make its bins far finer than luma's.
    both = np.concatenate([coefficients, chroma_coefficients])[:, :CHROMA_BANDS]
    return packets + _packets(write_header(both, quality, code), chroma_coefficients)


def _packets(header: bytes, coefficients: Array) -> tuple[bytes, ...]:
    quantisers = read_header(header)
    code = CODES[quantisers[0].code]
    planes = sum(quantiser.planes for quantiser in quantisers)
    words = sliced_planes(quantisers, coefficients)
    by_part = [to_bytes(code.encode(part), planes) for part in np.array_split(words, code.parts(len(words)))]
    return header, *(packet for of_plane in zip(*by_part, strict=True) for packet in of_plane)
