"""Coarse copies of a slice.

A sender and a receiver must make the very same bytes, whatever their machines. The kernels use floating point, but only
operations that IEEE 754 defines to the last bit. A power is not among those, so the weights are rounded.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.codecs.h264.rewriter.parse import ParsedSlice, parse
from dvclib.codecs.h264.rewriter.requantise import prepare, requantise
from dvclib.codecs.h264.writer.modes import TRIAL_RECORDS
from dvclib.codecs.h264.writer.residual import COARSEST_QP, WEIGHT_AT_QP_12
from dvclib.codecs.h264.writer.syntax import MACROBLOCK_RECORD

# What each coarseness from 1 on adds to the QP. The fraction acts through the weight of a bit. The first steps are
# small because most levels of a P slice are ±1, and all become too dear at about the same weight.
QP_STEPS = (0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 13, 17, 24)
COARSEST = len(QP_STEPS)


@lru_cache(maxsize=1 << 15)
def coarsen_slice(header: bytes, packet: bytes, coarseness: int) -> bytes:
    """A slice with the same modes and vectors, and coarser levels. Any H.264 decoder takes it in the packet's place.

    Intra macroblocks are coarsened only in a slice of at most a row's length, and in a P slice only under constrained
    intra prediction. Elsewhere their levels stay.

    Args:
        header: The stream's `header`.
        packet: A slice of the baseline profile, or of the main profile with CAVLC.
        coarseness: From 0, which returns the packet, to 15. The QP rises by 2 at 5, by 6 at 10, and by 24 at 15.

    Raises:
        ValueError: The slice breaks the syntax because it is cut or damaged, or it has CABAC or a high profile.

    Examples:
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.video import load_sequence
        >>> stream = encode_h264(load_sequence("carphone_qcif", frames=2), qp=24)
        >>> packet = stream.frames[1][4]
        >>> len(coarsen_slice(stream.header, packet, 10)) < len(packet) / 2
        True
    """
    if coarseness not in range(COARSEST + 1):
        raise ValueError(f"the coarseness is a whole number from 0 to {COARSEST}, not {coarseness!r}")
    if not isinstance(packet, bytes):
        raise ValueError(f"a slice is bytes, not {type(packet).__name__}; a lost one cannot be coarsened")
    if coarseness == 0:
        return packet
    primary = _prepared(header, packet)
    pps = primary.header.pps
    is_one_row = primary.macroblocks <= primary.columns
    recode_intra = is_one_row and (primary.header.intra or pps.constrained_intra)
    step = QP_STEPS[int(coarseness) - 1]
    records = primary.records.copy()
    trials = np.zeros(TRIAL_RECORDS, MACROBLOCK_RECORD)
    requantise(records, trials, primary.layout, pps.chroma_qp_offset, int(step), _weights(step), recode_intra)
    return min(packet, bytes(replace(primary, records=records)), key=len)


@lru_cache(maxsize=64)
def _prepared(header: bytes, packet: bytes) -> ParsedSlice:
    parsed = parse(header, packet)
    prepare(parsed.records, parsed.header.first, parsed.columns, parsed.header.pps.chroma_qp_offset)
    return parsed


@lru_cache
def _weights(qp_step: float) -> Array:
    exact = WEIGHT_AT_QP_12 * 2 ** ((np.arange(COARSEST_QP + 1) + qp_step - 12) / 3)
    return np.rint(256 * exact) / 256
