"""What is protected, and how one band's syndromes are written into a packet."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.coding import LDPCA
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.wz import Quantiser

BANDS = 16  # the lowest of the 8x8 DCT, in zigzag order
PLANES = 6
CRC_BITS = 8  # of each plane
PACKETS = 4  # of each frame
STEP = 2 * 2048 / 2**PLANES
LOWEST_EDGE = -2048 - STEP / 2  # so that zero lies in the middle of a bin
QUANTISER = Quantiser.uniform(LOWEST_EDGE, LOWEST_EDGE + STEP * 2**PLANES, PLANES)

# A noise variance is sent on a logarithmic scale.
_LEVELS_AN_OCTAVE = 3
_LEAST_VARIANCE = 0.25
_VARIANCE_BITS = 6
_RATE_BITS = 7  # a syndrome's length, as its place among the code's `steps`
_BAND_HEADER_BITS = _VARIANCE_BITS + PLANES  # with one flag for each plane


class PlaneSyndrome(NamedTuple):
    """The syndrome bits of one bitplane, and its CRC."""

    syndrome: Array
    crc: int


class BandSyndromes(NamedTuple):
    """One band of one frame. A plane that gets no bits is `None`."""

    noise_level: int
    planes: tuple[PlaneSyndrome | None, ...]


NOT_SENT = BandSyndromes(0, (None,) * PLANES)


def quantise(coefficients: Array) -> Array:
    """`QUANTISER.index`, without a search since the bins are equal."""
    # Dividing by a power of two is exact, where subtracting an edge first could round a value into the next bin.
    half_steps = np.floor(coefficients * (2 / STEP)).astype(int, order="C")
    indices = (half_steps - round(2 * LOWEST_EDGE / STEP)) >> 1
    return np.minimum(np.maximum(indices, 0), 2**PLANES - 1)


def noise_level(variance: Array) -> Array:
    """The six bits in which a noise variance is sent."""
    octaves = np.log2(np.maximum(variance / _LEAST_VARIANCE, 1))
    return np.minimum(np.rint(_LEVELS_AN_OCTAVE * octaves), 2**_VARIANCE_BITS - 1).astype(int)


def noise_variance(level: Array) -> Array:
    """The variance that a `noise_level` stands for."""
    return _LEAST_VARIANCE * 2 ** (level / _LEVELS_AN_OCTAVE)


def source_moments(bands: Array, centre_dc: bool) -> tuple[Array, Array]:
    """The centre of each band's Laplacian, and the mean square around it. With `centre_dc`, DC's centre is its mean."""
    centres = np.zeros(len(bands))
    if centre_dc:
        centres[0] = bands[0].mean()
    return centres, ((bands - centres[:, None]) ** 2).mean(axis=1)


def written_bytes(counts: Array) -> int:
    """The bytes that `write` needs for all frames, given the syndrome bits of each `[frame, band, plane]`."""
    plane_bits = np.where(counts > 0, _RATE_BITS + CRC_BITS + counts, 0)
    band_bits = plane_bits.sum(axis=2).reshape(len(counts), -1, PACKETS)  # [frame, place in the packet, packet]
    # A band is written if it, or a later one in its packet, gets bits.
    is_written = np.cumsum(band_bits[:, ::-1], axis=1) > 0
    packet_bits = band_bits.sum(axis=1) + _BAND_HEADER_BITS * is_written.sum(axis=1)
    return int(np.ceil(packet_bits / 8).sum())


def write(bands: list[BandSyndromes], code: LDPCA) -> bytes:
    """The packet of these bands. It ends with the last one that gets bits, and is empty if none does."""
    written = max((number + 1 for number, band in enumerate(bands) if any(band.planes)), default=0)
    steps = code.steps
    writer = BitWriter()
    for band in bands[:written]:
        writer.uint(band.noise_level, _VARIANCE_BITS)
        for plane in band.planes:
            writer.uint(plane is not None, 1)
            if plane is not None:
                writer.uint(int(steps.searchsorted(len(plane.syndrome))), _RATE_BITS)
                writer.uint(plane.crc, CRC_BITS)
                writer.bits(plane.syndrome)
    return bytes(writer)


@lru_cache(maxsize=4096)
def read(packet: bytes, code: LDPCA) -> list[BandSyndromes]:
    """The bands of a packet that is not empty."""
    steps = code.steps
    reader = BitReader(packet)
    bands = [NOT_SENT] * (BANDS // PACKETS)
    for place in range(len(bands)):
        if reader.left >= _BAND_HEADER_BITS:
            level = reader.uint(_VARIANCE_BITS)
            bands[place] = BandSyndromes(level, tuple(_read_plane(reader, steps) for _ in range(PLANES)))
    return bands


def _read_plane(reader: BitReader, steps: Array) -> PlaneSyndrome | None:
    is_sent = reader.uint(1)
    if not is_sent:
        return None
    length = steps[reader.uint(_RATE_BITS)]
    crc = reader.uint(CRC_BITS)
    return PlaneSyndrome(reader.bits(length), crc)
