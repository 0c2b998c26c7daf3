"""Algorithm 1: the syndromes of a stream that is already encoded."""

from dataclasses import replace

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Stream, play
from dvclib.coding import LDPCA, crc
from dvclib.papers.wz_rate import syntax
from dvclib.papers.wz_rate.allocation import Allocation, protected_bands
from dvclib.papers.wz_rate.syntax import BANDS, PACKETS, PLANES, QUANTISER, BandSyndromes, PlaneSyndrome


def send(stream: Stream, allocation: Allocation) -> Stream:
    """The auxiliary stream. Each frame has four packets, and packet k holds the bands k, k + 4, k + 8 and k + 12.

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> from dvclib.papers.wz_rate import allocate, expected_noise
    >>> send(stream, allocate(stream, expected_noise(stream, loss=0.1))).shape
    (4, 4)
    """
    pictures = play(H264Decoder(stream.header), stream)
    levels = syntax.noise_level(allocation.noise)
    frames = zip(pictures, levels, allocation.bits, strict=True)
    packets = tuple(_encode_frame(picture.luma, noise_levels, counts) for picture, noise_levels, counts in frames)
    return replace(stream, frames=packets, header=b"")


def _encode_frame(luma: Array, noise_levels: Array, counts: Array) -> tuple[bytes, ...]:
    by_band = QUANTISER.bitplanes(protected_bands(luma)).swapaxes(0, 1)
    bits = by_band.reshape(BANDS * PLANES, -1)
    code = LDPCA(bits.shape[1])
    coded = zip(code.encode(bits), crc(bits, syntax.CRC_BITS), counts.ravel(), strict=True)
    planes = [PlaneSyndrome(syndrome[:count], check) if count else None for syndrome, check, count in coded]
    bands = [
        BandSyndromes(level, tuple(planes[band * PLANES : (band + 1) * PLANES]))
        for band, level in enumerate(noise_levels)
    ]
    return tuple(syntax.write(bands[first::PACKETS], code) for first in range(PACKETS))
