"""Context-adaptive variable-length coding (CAVLC), the entropy code of baseline H.264 (clause 9.2).

Each writer puts bits into `out`, one an entry, from the place `at`, and returns the next free place. Given an empty
`out` it only counts, so the encoder's decisions use the true rate.
"""

import numpy as np

from dvclib._bit_scan import leading_zeros
from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc_tables import RUNS, TOKENS, TOTAL_ZEROS

LARGEST_LEVEL = 2063  # what the baseline profile's longest escape holds in every context
TOKEN_TABLE = np.array([0, 0, 1, 1, 2, 2, 2, 2] + [3] * 9)  # which part of `TOKENS` serves each nC
CHROMA_DC_TABLE = 4


@inline
def bit_length(value: int) -> int:
    return 64 - leading_zeros(np.int64(value))


@inline
def put(out: Array, at: int, value: int, width: int) -> int:
    """The lowest `width` bits of `value`."""
    if len(out):
        # Shifting step by step keeps LLVM from vectorising these few bits, which would slow the compilation.
        rest = np.int64(value)
        for place in range(at + width - 1, at - 1, -1):
            out[place] = rest & 1
            rest >>= 1
    return at + width


@inline
def put_ue(out: Array, at: int, value: int) -> int:
    """The Exp-Golomb code of a number from 0 up."""
    return put(out, at, value + 1, 2 * bit_length(value + 1) - 1)


@inline
def put_se(out: Array, at: int, value: int) -> int:
    """The Exp-Golomb code of a signed number."""
    return put_ue(out, at, 2 * value - 1 if value > 0 else -2 * value)


@inline
def _put_word(out: Array, at: int, word: int) -> int:
    """A codeword of the tables, without the 1 in front that marks its length."""
    return put(out, at, word, bit_length(word) - 1)


@inline
def _put_level(out: Array, at: int, level_code: int, suffix_length: int) -> int:
    """A Golomb code with `suffix_length` plain bits, and its two escapes for large levels."""
    escape = 15 << max(suffix_length, 1)
    if level_code >= escape:
        level_prefix = 15
        suffix_size = 12
        level_suffix = level_code - escape
    elif suffix_length == 0 and level_code >= 14:
        level_prefix = 14
        suffix_size = 4
        level_suffix = level_code - 14
    else:
        level_prefix = level_code >> suffix_length
        suffix_size = suffix_length
        level_suffix = level_code & ((1 << suffix_length) - 1)
    # The prefix is written as that many zeros and a one.
    return put(out, at, (1 << suffix_size) | level_suffix, level_prefix + 1 + suffix_size)


@inline
def next_suffix_length(suffix_length: int, magnitude: int) -> int:
    """The suffix for the level after one of this magnitude."""
    suffix_length = max(suffix_length, 1)
    outgrown = suffix_length < 6 and magnitude > (3 << (suffix_length - 1))
    return suffix_length + outgrown


@kernel
def put_block(out: Array, at: int, levels: Array, context: int) -> int:
    """A block's 16, 15 or 4 levels, in scanning order. `context` is nC, the count that its neighbours predict."""
    # coeff_token: how many levels are not zero, and how many of the last three of those are ±1.
    total_coeff = 0
    trailing_ones = 0
    end = 0
    for place in range(len(levels)):
        if levels[place]:
            total_coeff += 1
            trailing_ones = min(trailing_ones + 1, 3) if abs(levels[place]) == 1 else 0
            end = place + 1
    chroma_dc = len(levels) == 4
    table = CHROMA_DC_TABLE if chroma_dc else TOKEN_TABLE[context]
    at = _put_word(out, at, TOKENS[table, total_coeff, trailing_ones])

    # Those levels, from the last to the first. The suffix grows as they do.
    written = 0
    suffix_length = 1 if total_coeff > 10 and trailing_ones < 3 else 0
    for place in range(end - 1, -1, -1):
        magnitude = abs(levels[place])
        if magnitude:
            negative = int(levels[place] < 0)
            if written < trailing_ones:
                at = _put_word(out, at, 0b10 + negative)  # trailing_ones_sign_flag
            else:
                smallest = 2 if written == trailing_ones < 3 else 1  # a 1 here would have been a trailing one
                level_code = 2 * (magnitude - smallest) + negative
                at = _put_level(out, at, level_code, suffix_length)
                suffix_length = next_suffix_length(suffix_length, magnitude)
            written += 1

    # total_zeros before the last level, and then the run_before each level, until no zeros are left.
    zeros_left = end - total_coeff
    if 0 < total_coeff < len(levels):
        at = _put_word(out, at, TOTAL_ZEROS[int(chroma_dc), total_coeff - 1, zeros_left])
    run_before = 0
    for place in range(end - 2, -1, -1):
        if zeros_left and levels[place]:
            at = _put_word(out, at, RUNS[min(zeros_left, 7) - 1, run_before])
            zeros_left -= run_before
            run_before = 0
        else:
            run_before += 1
    return at
