"""What all block codes share: the result of decoding, erased parity, and the checks of their input."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array

ERASED = -1
"""Marks a parity bit that was lost or never sent."""
LONGEST_BLOCK = 100_000_000
"""The most bits in a block. The tables of a longer code would fit into no memory."""
_INTEGERS = (int, Integral, np.bool_)  # `int` is an `Integral` too, but far quicker to test for.


class Decoded(NamedTuple):
    """A decoder's result for a batch of blocks.

    Attributes:
        bits: The hard decisions, `(blocks, length)`.
        soft: Their posterior log-likelihood ratios, log P(0)/P(1). A symbol decoder gives log-probabilities.
        ok: For each block, whether the decoder believes it. Without a CRC that belief is sometimes wrong.
        iterations: How many each block took.
    """

    bits: Array
    soft: Array
    ok: Array
    iterations: Array


def truncate(parity: ArrayLike, counts: ArrayLike) -> Array:
    """Keep the first `counts[b]` parity bits of block b, and mark the others as erased.

    >>> truncate(np.array([[1, 0, 1], [0, 1, 1]]), [1, 2]).tolist()
    [[1, -1], [0, 1]]
    """
    given = _batch("parity", parity, None)
    parity = checked_parity(given, *given.shape)
    kept = np.asarray(counts)
    if not is_per_block(kept, len(parity), most=parity.shape[1]):
        raise ValueError(f"each of the {len(parity)} blocks can keep 0 to {parity.shape[1]} parity bits, not {kept}")
    width = int(kept.max(initial=0))
    is_kept = np.arange(width) < kept[..., None]
    return np.where(is_kept, parity[:, :width], np.int8(ERASED))


def is_per_block(values: Array, blocks: int, most: float) -> bool:
    """Whether this is one number for all blocks or one for each, from 0 to `most`."""
    if values.shape not in ((), (blocks,)):
        return False
    return bool(((values >= 0) & (values <= most)).all())


def check_integer(name: str, value: int, least: int, most: int | None = None) -> None:
    if not isinstance(value, _INTEGERS) or value < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    if most is not None and value > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value:,}")


def store_as_int(code: object, *fields: str) -> None:
    """Make these fields of a frozen dataclass Python's integers, since sums of NumPy's narrow ones overflow."""
    for name in fields:
        value = getattr(code, name)
        if isinstance(value, _INTEGERS):
            object.__setattr__(code, name, int(value))


def check_block_code(code: Any, **least: int) -> None:
    """Check a block code's `length`, its `seed` and these further fields, and store them as Python's integers."""
    for name, lowest in {"length": 1, **least, "seed": 0}.items():
        highest = LONGEST_BLOCK if name == "length" else None
        store_as_int(code, name)
        check_integer(name, getattr(code, name), lowest, highest)


def check_bits_or_erasures(name: str, array: Array) -> None:
    if not _all_whole_numbers(array, ERASED, 1):
        raise ValueError(f"{name} must be 0, 1 or ERASED ({ERASED})")


def checked_bits(bits: ArrayLike, length: int | None = None) -> Array:
    """`bits` as contiguous uint8 `(blocks, length)`."""
    array = _batch("bits", bits, length)
    if not _all_whole_numbers(array, 0, 1):
        raise ValueError("bits must be 0 or 1")
    return np.ascontiguousarray(array, np.uint8)


def shaped_llr(llr: ArrayLike, length: int) -> Array:
    """`llr` as contiguous float32 `(blocks, length)`."""
    return np.ascontiguousarray(_batch("llr", llr, length), np.float32)


def checked_llr(llr: ArrayLike, length: int) -> Array:
    """`shaped_llr`, which must hold no NaN."""
    array = shaped_llr(llr, length)
    if np.isnan(array.max(initial=0)):  # A NaN anywhere is the maximum.
        raise ValueError("llr holds NaN")
    return array


def checked_prefix(parity: ArrayLike, blocks: int, length: int) -> Array:
    """A prefix of the parity as a contiguous int8 copy, `(blocks, at most length)`."""
    array = _batch("parity", parity, None)
    if len(array) != blocks or array.shape[1] > length:
        raise ValueError(f"parity must be {blocks} blocks of at most {length} bits, not of shape {array.shape}")
    array = array.copy()  # A slice of a longer buffer is quicker to check once it is contiguous.
    check_bits_or_erasures("parity", array)
    return array.astype(np.int8, copy=False)


def checked_parity(parity: ArrayLike, blocks: int, length: int) -> Array:
    """A prefix of the parity as int8 `(blocks, length)`, filled up with erasures."""
    prefix = checked_prefix(parity, blocks, length)
    full = np.full((blocks, length), ERASED, np.int8)
    full[:, : prefix.shape[1]] = prefix
    return full


def _all_whole_numbers(array: Array, least: int, most: int) -> bool:
    """Whether every value is a whole number from `least` to `most`, a range that includes 0."""
    if array.dtype.kind in "biu":
        return bool(least <= array.min(initial=0) and array.max(initial=0) <= most)
    return bool(np.isin(array, range(least, most + 1)).all())


def _batch(name: str, values: ArrayLike, length: int | None) -> Array:
    array = np.asarray(values)
    if array.ndim != 2 or length not in (None, array.shape[1]):
        raise ValueError(f"{name} must have the shape (blocks, {length or 'length'}), not {array.shape}")
    return array
