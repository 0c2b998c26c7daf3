"""H.264's sequence and picture parameter sets (clauses 7.3.2.1 and 7.3.2.2), as far as this package serves them."""

from dataclasses import dataclass
from functools import lru_cache

from dvclib.codecs._ffmpeg import MACROBLOCK
from dvclib.codecs.h264 import nal
from dvclib.coding.bitstream import BitReader

_HIGH_PROFILES = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244}


@dataclass(frozen=True)
class Sps:
    """A sequence parameter set. Sizes are in macroblocks, and `core_bits` counts the bits before the cropping."""

    unit: bytes
    id: int
    frame_num_bits: int
    poc_bits: int  # zero for POC type 2, whose slices carry no count
    columns: int
    rows: int
    core_bits: int

    @property
    def size(self) -> tuple[int, int]:
        """The coded `(width, height)` in pixels, before any cropping."""
        return self.columns * MACROBLOCK, self.rows * MACROBLOCK


@dataclass(frozen=True)
class Pps:
    """A picture parameter set."""

    unit: bytes
    id: int
    cabac: bool
    bottom_field_poc: bool
    references: int
    weighted: bool
    qp: int
    chroma_qp_offset: int
    deblocking_control: bool
    constrained_intra: bool


@lru_cache(maxsize=64)
def parse_header(header: bytes) -> tuple[Sps, dict[int, Pps]]:
    """The SPS of a `Stream.header`, and its PPSs by id."""
    units = dict.fromkeys(nal.split(header))
    sequences = [parse_sps(unit) for unit in units if nal.nal_type(unit) == nal.SPS]
    pictures = [parse_pps(unit) for unit in units if nal.nal_type(unit) == nal.PPS]
    if not sequences or not pictures:
        raise ValueError("the header lacks an H.264 SPS or PPS")
    by_id = {pps.id: pps for pps in pictures}
    refuse(len(sequences) > 1 or len(by_id) < len(pictures), "parameter sets that change on the way")
    return sequences[0], by_id


def parse_sps(unit: bytes) -> Sps:
    """Read an SPS. One that cannot be served raises `ValueError`."""
    fields = nal.payload(unit)
    length = fields.left
    profile = fields.uint(8)
    _ = fields.uint(16)
    number = fields.ue()
    if profile in _HIGH_PROFILES:
        refuse((fields.ue(), fields.ue(), fields.ue()) != (1, 0, 0), "samples that are not 8-bit 4:2:0")
        refuse(fields.uint(1), "lossless coding")
        for size in [16] * 6 + [64] * 2 if fields.uint(1) else []:
            if fields.uint(1):
                _skip_scaling_list(fields, size)
    frame_num_bits = fields.ue() + 4
    poc_type = fields.ue()
    refuse(poc_type not in (0, 2), f"picture order counts of type {poc_type}")
    poc_bits = fields.ue() + 4 if poc_type == 0 else 0
    refuse(max(frame_num_bits, poc_bits) > 16, "a damaged SPS")
    fields.ue()  # how many references are kept; each slice says how many it uses
    fields.uint(1)
    columns = fields.ue() + 1
    rows = fields.ue() + 1
    refuse(not fields.uint(1), "interlace")
    fields.uint(1)
    return Sps(unit, number, frame_num_bits, poc_bits, columns, rows, length - fields.left)


def parse_pps(unit: bytes) -> Pps:
    """Read a PPS. One that cannot be served raises `ValueError`."""
    fields = nal.payload(unit)
    number = fields.ue()
    _ = fields.ue()
    cabac = bool(fields.uint(1))
    bottom_field_poc = bool(fields.uint(1))
    refuse(fields.ue(), "slice groups (FMO)")
    references = fields.ue() + 1
    _ = fields.ue()
    weighted = bool(fields.uint(1))
    _ = fields.uint(2)
    qp = fields.se() + 26
    _ = fields.se()
    chroma_offset = fields.se()
    control = bool(fields.uint(1))
    constrained = bool(fields.uint(1))
    refuse(fields.uint(1), "redundant slices")
    return Pps(unit, number, cabac, bottom_field_poc, references, weighted, qp, chroma_offset, control, constrained)


def _skip_scaling_list(fields: BitReader, size: int) -> None:
    scale = 8
    for _ in range(size):
        if not (scale := (scale + fields.se()) % 256):
            return


def refuse(found: int, feature: str) -> None:
    """Raise `ValueError` if a feature that cannot be served was found."""
    if found:
        raise ValueError(f"the stream has {feature}")
