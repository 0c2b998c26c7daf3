"""Algorithm 1: the syndromes of a stream that is already encoded."""

from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, play
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding import LDPCA, crc
from dvclib.papers.wz_rate import syntax
from dvclib.papers.wz_rate.allocation import Allocation, protected_bands
from dvclib.papers.wz_rate.syntax import BANDS, PACKETS, PLANES, BandSyndromes, PlaneSyndrome


def send(stream: Stream, allocation: Allocation) -> Stream:
    """The auxiliary stream. Each frame has four packets, and packet k holds the bands k, k + 4, k + 8 and k + 12.

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> from dvclib.papers.wz_rate import allocate, expected_noise
    >>> send(stream, allocate(stream, expected_noise(stream, loss=0.1))).shape
    (4, 4)
    """
    pictures = play(CachingDecoder(stream.header), stream)
    levels = syntax.noise_level(allocation.noise)
    frames = zip(pictures, levels, allocation.bits, strict=True)
    packets = tuple(_encode_frame(picture.luma, noise_levels, counts) for picture, noise_levels, counts in frames)
    return replace(stream, frames=packets, header=b"")


def _encode_frame(luma: Array, noise_levels: Array, counts: Array) -> tuple[bytes, ...]:
    indices = syntax.quantise(protected_bands(luma)).astype(np.uint8)
    code = LDPCA(indices.shape[1])
    sent_bands, sent_planes = np.nonzero(counts)
    shifts = (PLANES - 1 - sent_planes).astype(np.uint8)
    bits = (indices[sent_bands] >> shifts[:, None]) & 1
    coded = zip(sent_bands, sent_planes, code.encode(bits), crc(bits, syntax.CRC_BITS), strict=True)
    planes: list[list[PlaneSyndrome | None]] = [[None] * PLANES for _ in range(BANDS)]
    for band, plane, syndrome, check in coded:
        planes[band][plane] = PlaneSyndrome(syndrome[: counts[band, plane]], check)
    bands = [BandSyndromes(level, tuple(own)) for level, own in zip(noise_levels, planes, strict=True)]
    return tuple(syntax.write(bands[first::PACKETS], code) for first in range(PACKETS))
