"""What the fast decoders share. They take a batch in groups of `WIDTH` blocks, as 16-bit LLRs with one lane a block."""

from collections.abc import Callable

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._fixed import (
    WIDTH,
    empty_rows,
    interleave_high,
    interleave_low,
    load,
    splat,
    store,
)
from dvclib.coding.blocks import ERASED, Decoded, checked_llr
from dvclib.coding.crc import NO_CRC, crc

UNIT = 16
"""The whole number that stands for an LLR of 1."""
CERTAIN = 2**14
"""Stands for an infinite LLR. All the messages to a bit together come to less than half of it."""
RECEIVED = 40 * UNIT
"""The magnitude of a parity bit's LLR. That of an erased one is 0."""
# Where wrong codewords abound, a second decoder finds more of them. So the exact decoder alone gets each block with
# less parity than this, and each group of which less than this share is finished.
FEWEST_PARITY_BITS = 192
LOWEST_RATE = 1 / 8
LEAST_SUCCESS = 3 / 4
_STRIP = 512  # So many bits of each block at a time are converted and transposed, within the first-level cache.

GroupDecoder = Callable[[Array, Array, int], tuple[int, int]]
"""Turns a group's priors into posteriors, given its parity and the lanes that are wanted, as the bits of one number.
Returns those of them that it finished, and its iterations."""


def decode_in_groups(decode_group: GroupDecoder, llr: Array, llr_limit: float, parity: Array) -> Decoded:
    """Decode each group of a batch. The fields of a block that is not `ok` mean nothing.

    This refuses NaN in `llr` as it goes, which spares the caller a pass over the batch.
    """
    blocks, length = llr.shape
    width = parity.shape[1]
    bits = np.empty(llr.shape, np.uint8)
    soft = np.empty(llr.shape, np.float32)
    groups = -(-blocks // WIDTH)
    finished = np.zeros(groups, f"<u{WIDTH // 8}")  # A bit for each lane.
    iterations = np.zeros(groups, np.int64)
    beliefs = empty_rows(_padded(length))
    received = empty_rows(_padded(width + 1))  # Row `width` holds erasures.
    # A strip with one row a block, and scratch for transposing it.
    strip = empty_rows(_STRIP).reshape(WIDTH, _STRIP), empty_rows(2, WIDTH)
    enough = max(FEWEST_PARITY_BITS, int(LOWEST_RATE * length))
    for group in range(groups):
        first = group * WIDTH
        has_nan = _enter_priors(llr, first, llr_limit, beliefs, *strip)
        if has_nan:
            checked_llr(llr, length)  # Raises.
        wanted = _lanes_with(enough, parity, first)
        if not wanted:
            soft[first : first + WIDTH] = 0
            continue
        _enter_parity(parity, first, received, *strip)
        done, iterations[group] = decode_group(beliefs, received, wanted)
        if done.bit_count() >= LEAST_SUCCESS * wanted.bit_count():
            finished[group] = done
        _leave(beliefs, first, soft, bits, *strip)
    ok = np.unpackbits(finished.view(np.uint8), count=blocks, bitorder="little").view(np.bool_)
    return Decoded(bits, soft, ok, iterations.repeat(WIDTH)[:blocks])


def finish(decoded: Decoded, crcs: Array, crc_bits: int, decode_exactly: Callable[[Array], Decoded]) -> Decoded:
    """Replace each block that is not `ok`, or lacks its CRC, by what `decode_exactly` gives for those block numbers."""
    checked = decoded.ok & (crcs != NO_CRC)
    if checked.any():
        decoded.ok[checked] = crc(decoded.bits[checked], crc_bits) == crcs[checked]
    unfinished = np.flatnonzero(~decoded.ok)
    if len(unfinished):
        for field, exact in zip(decoded, decode_exactly(unfinished), strict=True):
            field[unfinished] = exact
    return decoded


def _padded(count: int) -> int:
    return count + -count % WIDTH


@kernel
def _lanes_with(enough: int, parity: Array, first: int) -> int:
    """The lanes of the group from block `first` on that have `enough` parity bits."""
    lanes = 0
    for lane in range(min(WIDTH, len(parity) - first)):
        given = parity[first + lane]
        arrived = np.int32(0)
        for t in range(len(given)):
            arrived = np.int32(arrived + (given[t] != ERASED))
        if arrived >= enough:
            lanes |= 1 << lane
    return lanes


@kernel
def _enter_priors(llr: Array, first: int, limit: float, beliefs: Array, by_block: Array, scratch: Array) -> bool:
    """Fill `beliefs` with the rounded LLRs of the group from block `first` on, and return whether one was NaN.

    Spare lanes repeat the last block.
    """
    has_nan = False
    for start in range(0, llr.shape[1], _STRIP):
        count = min(_STRIP, llr.shape[1] - start)
        for lane in range(WIDTH):
            block = np.uint64(min(first + lane, len(llr) - 1))
            for t in range(count):
                given = llr[block, np.uint64(start + t)]
                has_nan |= given != given
                clipped = abs(given) if abs(given) < np.float32(limit) else np.float32(limit)
                finite = clipped * np.float32(UNIT) + np.float32(0.5)
                whole = np.float32(CERTAIN) if abs(given) == np.float32(np.inf) else finite
                by_block[lane, t] = np.int32(-whole if given < 0 else whole)
        _transpose(by_block, beliefs[start:], count, scratch, True)
    return has_nan


@kernel
def _enter_parity(parity: Array, first: int, received: Array, by_block: Array, scratch: Array) -> None:
    """Fill `received` with the group's parity as LLRs, and one row of erasures."""
    width = parity.shape[1]
    for start in range(0, width, _STRIP):
        count = min(_STRIP, width - start)
        for lane in range(WIDTH):
            block = np.uint64(min(first + lane, len(parity) - 1))
            for t in range(count):
                bit = parity[block, np.uint64(start + t)]
                by_block[lane, t] = 0 if bit == ERASED else (RECEIVED if bit == 0 else -RECEIVED)
        _transpose(by_block, received[start:], count, scratch, True)
    store(received, width, splat(0))


@kernel
def _leave(beliefs: Array, first: int, soft: Array, bits: Array, by_block: Array, scratch: Array) -> None:
    """Write the group's `beliefs` to `soft` and `bits`, from block `first` on."""
    for start in range(0, soft.shape[1], _STRIP):
        count = min(_STRIP, soft.shape[1] - start)
        _transpose(beliefs[start:], by_block, count, scratch, False)
        for lane in range(min(WIDTH, len(soft) - first)):
            block = np.uint64(first + lane)
            for t in range(count):
                belief = np.float32(by_block[lane, t])
                is_known = abs(belief) > np.float32(CERTAIN // 2)
                soft[block, np.uint64(start + t)] = belief * np.float32(np.inf if is_known else 1 / UNIT)
            for t in range(count):
                bits[block, np.uint64(start + t)] = by_block[lane, t] < 0


@inline
def _interleave_twice(source: Array, first: int, stride: int, target: Array, start: int, step: int) -> None:
    """Two rounds of `_transpose`, from the rows `first + k * stride` into the rows `start + k * step`."""
    quarter = WIDTH // 4 * stride
    for k in range(WIDTH // 4):
        row = first + k * stride
        a = load(source, row)
        b = load(source, row + quarter)
        c = load(source, row + 2 * quarter)
        d = load(source, row + 3 * quarter)
        row = start + 4 * k * step
        store(target, row, interleave_low(interleave_low(a, c), interleave_low(b, d)))
        store(target, row + step, interleave_high(interleave_low(a, c), interleave_low(b, d)))
        store(target, row + 2 * step, interleave_low(interleave_high(a, c), interleave_high(b, d)))
        store(target, row + 3 * step, interleave_high(interleave_high(a, c), interleave_high(b, d)))


@kernel
def _transpose(source: Array, target: Array, count: int, scratch: Array, to_lanes: bool) -> None:
    """Turn `count` bits of each block from a strip's rows into lanes, or back, one square at a time.

    Interleaving a square's upper rows with its lower ones rotates the bits of row and lane number by one. So four such
    rounds transpose a square of 16, and five one of 32.
    """
    by_block = (1, _STRIP // WIDTH)  # How many vectors apart two squares are, and two rows of a square.
    by_lane = (WIDTH, 1)
    source_square, source_row = by_block if to_lanes else by_lane
    target_square, target_row = by_lane if to_lanes else by_block
    for index in range((count + WIDTH - 1) // WIDTH):
        _interleave_twice(source, index * source_square, source_row, scratch, 0, 1)
        if WIDTH == 16:
            _interleave_twice(scratch, 0, 1, target, index * target_square, target_row)
            continue
        _interleave_twice(scratch, 0, 1, scratch, WIDTH, 1)
        for k in range(WIDTH // 2):
            upper = load(scratch, WIDTH + k)
            lower = load(scratch, WIDTH + WIDTH // 2 + k)
            row = index * target_square + 2 * k * target_row
            store(target, row, interleave_low(upper, lower))
            store(target, row + target_row, interleave_high(upper, lower))
