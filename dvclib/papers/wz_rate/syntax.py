"""What is protected, and how one band's syndromes are written into a packet."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.coding import LDPCA
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.wz import Quantiser

BANDS = 16
PLANES = 6
CRC_BITS = 8
PACKETS = 4
STEP = 2 * 2048 / 2**PLANES
QUANTISER = Quantiser.uniform(-2048 - STEP / 2, 2048 - STEP / 2, PLANES)  # zero lies in the middle of a bin
_LEVELS_AN_OCTAVE = 3
_LEAST_VARIANCE = 0.25
_VARIANCE_BITS = 6
_STEP_BITS = 7


class Plane(NamedTuple):
    syndrome: Array
    check: int


class Band(NamedTuple):
    """One band of one frame. A plane that gets no bits is `None`."""

    noise_level: int
    planes: tuple[Plane | None, ...]


def noise_level(variance: Array) -> Array:
    """The six bits in which a noise variance is sent."""
    octaves = np.log2(np.maximum(variance / _LEAST_VARIANCE, 1))
    return np.minimum(np.rint(_LEVELS_AN_OCTAVE * octaves), 2**_VARIANCE_BITS - 1).astype(int)


def noise_variance(level: Array) -> Array:
    return _LEAST_VARIANCE * 2 ** (level / _LEVELS_AN_OCTAVE)


def source_mean(bands: Array) -> Array:
    """The centre of each band's Laplacian. DC is not centred on zero."""
    return np.where(np.arange(len(bands)) == 0, bands.mean(axis=1), 0)


def write(bands: list[Band], code: LDPCA) -> bytes:
    writer = BitWriter()
    for band in bands:
        writer.uint(band.noise_level, _VARIANCE_BITS)
        for plane in band.planes:
            writer.uint(plane is not None, 1)
            if plane is not None:
                writer.uint(int(code.steps.searchsorted(len(plane.syndrome))), _STEP_BITS)
                writer.uint(plane.check, CRC_BITS)
                writer.bits(plane.syndrome)
    return bytes(writer) if any(any(band.planes) for band in bands) else b""


@lru_cache(maxsize=4096)
def read(packet: bytes, code: LDPCA) -> list[Band]:
    reader = BitReader(packet)

    def plane() -> Plane:
        count = code.steps[reader.uint(_STEP_BITS)]
        check = reader.uint(CRC_BITS)
        return Plane(reader.bits(count), check)

    return [
        Band(reader.uint(_VARIANCE_BITS), tuple(plane() if reader.uint(1) else None for _ in range(PLANES)))
        for _ in range(BANDS // PACKETS)
    ]
