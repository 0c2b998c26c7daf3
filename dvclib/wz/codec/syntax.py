"""What sender and receiver agree on within a Wyner–Ziv frame: the quantisers and the packets.

A frame has a header with its code, its quality and the range of each AC band. Then comes one packet a bitplane, band
after band: a CRC and any prefix of the parity. Where the code cuts a long bitplane into parts, each has a packet.
In colour, the chroma follows in the same form, as one more picture.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.bitstream import BitReader, BitWriter
from dvclib.video.blocks import zigzag
from dvclib.wz import Quantiser
from dvclib.wz.codec.codes import CODES, CodeName

Packets = tuple[bytes | None, ...]
"""The packets of one frame, with `None` for each that was lost."""

SIDE = 4  # of a block of the DCT
BANDS = 16  # one for each coefficient of such a block
DC_RANGE = 1024  # DC is 4 times the block's mean, so it stays below this.

CHROMA_BANDS = 3  # Chroma is smooth, so its higher bands would be all CRCs and no news.

KIND_BITS = 4  # The header's first field is the quality, plus 8 for the second code, modulo 16.
RANGE_BITS = 10  # its field for the range of an AC band

# DISCOVER's eight matrices, row by row, as bitplanes: the logarithm of the number of levels.
_MATRICES = (
    "4300 3000 0000 0000",
    "5300 3000 0000 0000",
    "5320 3200 2000 0000",
    "5432 4320 3200 2000",
    "5432 4322 3220 2200",
    "6433 4332 3322 3220",
    "6543 5432 4322 3220",
    "7654 6543 5432 4320",
)
QUALITIES = range(1, len(_MATRICES) + 1)


@dataclass(frozen=True, eq=False)
class BandQuantiser(Quantiser):
    """The quantiser of a band, which also names the code of its bitplanes."""

    code: CodeName = "turbo"


def band_planes(quality: int) -> list[int]:
    """The bitplanes of each band that is sent, in zigzag order.

    >>> band_planes(3)
    [5, 3, 3, 2, 2, 2]
    """
    if quality not in QUALITIES:
        raise ValueError(f"quality is a whole number from 1 to {QUALITIES[-1]}, not {quality!r}")
    digits = _MATRICES[int(quality) - 1].replace(" ", "")
    return [int(digits[place]) for place in zigzag(SIDE) if digits[place] != "0"]


def dead_zone(reach: int, planes: int) -> Quantiser:
    """Equal bins from −reach to reach, with the two around zero joined. The index that this frees is the last.

    >>> dead_zone(10, planes=2).edges.tolist()
    [-10.0, -5.0, 5.0, 10.0, 10.0]
    """
    edges = np.linspace(-reach, reach, 2**planes + 1)
    without_zero = np.delete(edges, 2 ** (planes - 1))
    return Quantiser(np.append(without_zero, reach))


def write_header(coefficients: Array, quality: int, code: CodeName = "turbo") -> bytes:
    """The first packet of a picture with these `(blocks, 16)` coefficients. Fewer columns send fewer bands."""
    bands = len(band_planes(quality))
    kind = int(quality) + len(QUALITIES) * list(CODES).index(code)
    fields = BitWriter()
    fields.uint(kind % 2**KIND_BITS, KIND_BITS)
    for largest in np.abs(coefficients[:, 1:bands]).max(axis=0):
        fields.uint(int(largest) + 1, RANGE_BITS)
    return bytes(fields)


def read_header(header: bytes) -> list[BandQuantiser]:
    """The quantiser of each band that is sent."""
    fields = BitReader(header)
    code_number, matrix = divmod((fields.uint(KIND_BITS) - 1) % 2**KIND_BITS, len(QUALITIES))
    dc_planes, *ac_planes = band_planes(QUALITIES[matrix])
    ranges = fields.left // RANGE_BITS
    code = list(CODES)[code_number]
    ac = [_band_quantiser(planes, code, reach=fields.uint(RANGE_BITS)) for planes in ac_planes[:ranges]]
    return [_band_quantiser(dc_planes, code, reach=None), *ac]


@cache
def _band_quantiser(planes: int, code: CodeName, reach: int | None) -> BandQuantiser:
    """DC has no `reach`. All frames share the result."""
    quantiser = Quantiser.uniform(0, DC_RANGE, planes) if reach is None else dead_zone(reach, planes)
    quantiser.edges.flags.writeable = False
    return BandQuantiser(quantiser.edges, code)


def packet_count(header: bytes, blocks: int) -> int:
    """How many packets a picture of so many blocks has, with this header among them."""
    return 1 + sum(quantiser.planes * CODES[quantiser.code].parts(blocks) for quantiser in read_header(header))


def split_bands(packets: Sequence[bytes | None]) -> list[tuple[Quantiser, Packets]]:
    """Each band's quantiser and packets. Without the header no band can be read.

    >>> from dvclib.video import load_sequence
    >>> from dvclib.wz.codec import send
    >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=1, qp=34)
    >>> [len(packets) for quantiser, packets in split_bands(buffer.frames[1])]  # one for each bitplane
    [4, 3, 3]
    """
    if not packets or packets[0] is None:
        return []
    quantisers = read_header(packets[0])
    planes = [quantiser.planes for quantiser in quantisers]
    parts = max(round((len(packets) - 1) / sum(planes)), 1)  # of each bitplane
    ends = 1 + parts * np.cumsum([0, *planes])  # of the header, and then of each band
    if len(packets) != ends[-1]:
        raise ValueError(f"this Wyner–Ziv frame needs {ends[-1]} packets, with None for a lost one, not {len(packets)}")
    return [(quantiser, tuple(packets[ends[band] : ends[band + 1]])) for band, quantiser in enumerate(quantisers)]
