"""The coefficients that a region's pixels are built from, and a short description of them."""

from collections.abc import Sequence

import numpy as np

from dvclib._types import Array
from dvclib.codecs.wavelet.transform import LEVELS, LIFTS, subbands
from dvclib.coding.bitstream import BitReader, BitWriter

_CHANGES_ODD = [step % 2 == 1 for step in range(len(LIFTS))]  # whether a step of synthesis changes odd samples
_GAP_LOW_BITS = 2  # of a gap between corners go as they are, and the rest in an Exp-Golomb code


def roi_mask(region: Array, levels: int = LEVELS) -> Array:
    """Which coefficients `idwt` reads on its way to the true pixels of `region`. They alone rebuild those exactly.

    >>> region = np.zeros((32, 32), bool)
    >>> region[16, 16] = True
    >>> int(roi_mask(region, levels=1).sum())
    49
    """
    mask = _checked(region, levels)
    for level in range(levels):
        part = mask[: mask.shape[0] >> level, : mask.shape[1] >> level]
        needed = _needed(part)
        even_rows = needed[::2]
        odd_rows = needed[1::2]
        part[:] = np.block([[even_rows[:, ::2], even_rows[:, 1::2]], [odd_rows[:, ::2], odd_rows[:, 1::2]]])
    return mask


def haar_mask(region: Array) -> Array:
    """The mask of the Haar wavelet, whose filters do not overlap: the coefficients whose own square touches the region.

    >>> region = np.zeros((32, 32), bool)
    >>> region[16, 16] = True
    >>> int(haar_mask(region).sum())  # one in each subband
    13
    """
    pixels = _checked(region, LEVELS)
    mask = np.zeros_like(pixels)
    for band in subbands(pixels.shape):
        rows, columns = mask[band].shape
        side = len(pixels) // rows
        mask[band] = pixels.reshape(rows, side, columns, side).any(axis=(1, 3))
    return mask


def write_region(writer: BitWriter, region: Array) -> None:
    """Describe the largest region that has the same mask. It has few holes, so its corners are a short list."""
    # A pixel belongs to that region unless synthesis carries an unneeded coefficient to it.
    unneeded = ~_needed(region)
    largest = ~_spread(unneeded, [not odd for odd in _CHANGES_ODD])
    bordered = np.pad(largest, ((1, 0), (1, 0)))
    corners = np.flatnonzero(np.diff(np.diff(bordered, axis=0), axis=1))
    gaps = np.diff(corners, prepend=-1) - 1
    writer.ue(len(corners))
    for gap in gaps.tolist():
        high, low = divmod(gap, 1 << _GAP_LOW_BITS)
        writer.ue(high)
        writer.uint(low, _GAP_LOW_BITS)


def read_region(reader: BitReader, shape: tuple[int, int]) -> Array:
    """A region with the same mask as the one that `write_region` was given."""
    places = []
    place = -1
    for _ in range(reader.ue()):
        high = reader.ue()
        low = reader.uint(_GAP_LOW_BITS)
        place += (high << _GAP_LOW_BITS) + low + 1
        places.append(place)
    corners = np.zeros(shape, bool)
    corners.flat[np.array(places, int)] = True
    # Each corner flips all that lies below it and to its right.
    edges = np.logical_xor.accumulate(corners, axis=0)
    return np.logical_xor.accumulate(edges, axis=1)


def _checked(region: Array, levels: int) -> Array:
    """A copy of the region, as booleans."""
    pixels = np.array(region, bool)
    if pixels.ndim != 2 or any(side % 2**levels for side in pixels.shape):
        raise ValueError(f"a region is a picture whose sides divide by {2**levels}, not of shape {pixels.shape}")
    return pixels


def _needed(pixels: Array) -> Array:
    """One level backwards, with low and high bands still interleaved."""
    return _spread(pixels, _CHANGES_ODD[::-1])


def _spread(marks: Array, from_odd: Sequence[bool]) -> Array:
    """In each step, the marked odd samples or the marked even ones mark their neighbours. Down, and then across."""
    marks = marks.copy()
    for view in marks, marks.T:
        even = view[::2]
        odd = view[1::2]
        for odd_step in from_odd:
            if odd_step:
                even |= odd
                even[1:] |= odd[:-1]
            else:
                odd |= even
                odd[:-1] |= even[1:]
    return marks
