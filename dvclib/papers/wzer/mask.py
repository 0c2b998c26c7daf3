"""The coefficients that a region's pixels are built from, and a short description of them."""

from collections.abc import Sequence

import numpy as np

from dvclib._types import Array
from dvclib.codecs.wavelet.transform import LEVELS, LIFTS
from dvclib.coding.bitstream import BitReader, BitWriter

_SYNTHESIS = [step % 2 for step in range(len(LIFTS))]  # the parity of the samples that each lifting step changes


def roi_mask(region: Array, levels: int = LEVELS) -> Array:
    """Which coefficients `idwt` reads on its way to the true pixels of `region`. They alone rebuild those exactly.

    >>> region = np.zeros((32, 32), bool)
    >>> region[16, 16] = True
    >>> int(roi_mask(region, levels=1).sum())
    49
    """
    mask = np.array(region, bool)
    if mask.ndim != 2 or any(side % 2**levels for side in mask.shape):
        raise ValueError(f"a region is a picture whose sides divide by {2**levels}, not of shape {mask.shape}")
    for level in range(levels):
        part = mask[: mask.shape[0] >> level, : mask.shape[1] >> level]
        woven = _needed(part)
        part[:] = np.block([[woven[y::2, x::2] for x in range(2)] for y in range(2)])
    return mask


def write_region(writer: BitWriter, region: Array) -> None:
    """Describe the largest region that has the same mask. It has few holes, so its corners are a short list."""
    outline = np.pad(~_spread(~_needed(region), [1 - parity for parity in _SYNTHESIS]), ((1, 0), (1, 0)))
    corners = np.flatnonzero(np.diff(np.diff(outline, axis=0), axis=1))
    writer.ue(len(corners))
    for gap in np.diff(corners, prepend=-1).tolist():
        writer.ue((gap - 1) >> 2)
        writer.uint((gap - 1) & 3, 2)


def read_region(reader: BitReader, shape: tuple[int, int]) -> Array:
    """A region with the same mask as the one that `write_region` was given."""
    corners = np.zeros(shape, bool)
    corners.flat[np.cumsum([4 * reader.ue() + reader.uint(2) + 1 for _ in range(reader.ue())], dtype=int) - 1] = True
    return np.logical_xor.accumulate(np.logical_xor.accumulate(corners, axis=0), axis=1)


def _needed(pixels: Array) -> Array:
    """One level backwards, with low and high bands still interleaved."""
    return _spread(pixels, _SYNTHESIS[::-1])


def _spread(marks: Array, parities: Sequence[int]) -> Array:
    """For each parity in turn, the marked samples of that parity mark their neighbours. Down, and then across."""
    marks = marks.copy()
    for view in marks, marks.T:
        even = view[::2]
        odd = view[1::2]
        for parity in parities:
            if parity:
                even |= odd
                even[1:] |= odd[:-1]
            else:
                odd |= even
                odd[:-1] |= even[1:]
    return marks
