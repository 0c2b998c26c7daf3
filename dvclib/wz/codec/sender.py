"""The encoder. It looks at one frame at a time."""

from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, encode_h264
from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.coding import Turbo, crc
from dvclib.video import Clip
from dvclib.video.blocks import block_dct
from dvclib.wz.codec.syntax import SIDE, is_key, read_header, write_header


def send(clip: Clip, quality: int, qp: int, slices: bool = False) -> Stream:
    """Encode the luma of a clip as key frames and Wyner–Ziv frames in turn.

    The result is the sender's buffer, with all the parity of each bitplane. `receive` takes only what it needs.

    Args:
        clip: The video, whose sides are multiples of 16.
        quality: The quantisation matrix of the Wyner–Ziv frames, from 1 to 8.
        qp: The QP of the key frames, which are H.264 intra. See `matched_qps`.
        slices: Cut each key frame into one packet for each row of macroblocks.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=1, qp=34)
        >>> len(buffer.frames[1])  # a header, and one packet for each of ten bitplanes
        11
    """
    clip = luma_only(clip)
    is_key_frame = [is_key(number, len(clip)) for number in range(len(clip))]
    key_clip = replace(clip, luma=clip.luma[is_key_frame], chroma=clip.chroma[is_key_frame])
    keys = encode_keys(key_clip, qp, slices)
    key_packets = iter(keys.frames)
    frames = []
    for key, picture in zip(is_key_frame, clip.luma, strict=True):
        frames.append(next(key_packets) if key else encode_frame(picture, quality))
    return replace(keys, frames=tuple(frames), fps=clip.fps)


def luma_only(clip: Clip) -> Clip:
    """The clip with flat chroma, which costs H.264 next to nothing."""
    if not len(clip) or any(side % MACROBLOCK for side in clip.size):
        raise ValueError(f"the codec needs at least one frame, with sides that are multiples of 16, not {clip!r}")
    return Clip(clip.luma, fps=clip.fps)


def encode_keys(clip: Clip, qp: int, slices: bool = False) -> Stream:
    """Every frame as H.264 intra, in the main profile."""
    return encode_h264(luma_only(clip), qp=qp, gop=1, slices=slices, options={"profile": "main"})


def transform(picture: Array) -> Array:
    """The 4x4 DCT. Many coefficients fall exactly on a bin's edge, so rounding noise must not decide their bin."""
    return block_dct(picture.astype(float), SIDE).round(6)


def encode_frame(picture: Array, quality: int) -> tuple[bytes, ...]:
    """The packets of one Wyner–Ziv frame."""
    coefficients = transform(picture)
    header = write_header(coefficients, quality)
    bands = zip(read_header(header), coefficients.T, strict=False)
    planes = np.concatenate([quantiser.bitplanes(values) for quantiser, values in bands])
    code = Turbo(len(coefficients))
    parity = np.packbits(code.encode(planes), axis=1)
    packets = [bytes([check]) + row.tobytes() for check, row in zip(crc(planes), parity, strict=True)]
    return header, *packets
