"""CAVLC, the entropy code of baseline H.264.

Each writer puts bits into `out`, one an entry, from the place `at`, and returns the next free place. Given an empty
`out` it only counts, so the encoder's decisions use the true rate.
"""

import numpy as np

from dvclib._bit_scan import leading_zeros
from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc_tables import RUNS, TOKENS, TOTAL_ZEROS

LARGEST_LEVEL = 2063  # what the baseline profile's longest escape holds in every context
_TOKEN_TABLE = np.array([0, 0, 1, 1, 2, 2, 2, 2] + [3] * 9)


@inline
def _bit_length(value: int) -> int:
    return 64 - leading_zeros(np.int64(value))


@inline
def put(out: Array, at: int, value: int, width: int) -> int:
    """The lowest `width` bits of `value`."""
    if len(out):
        for bit in range(width):
            out[at + bit] = (value >> (width - 1 - bit)) & 1
    return at + width


@inline
def put_ue(out: Array, at: int, value: int) -> int:
    """The Exp-Golomb code of a number from 0 up."""
    return put(out, at, value + 1, 2 * _bit_length(value + 1) - 1)


@inline
def put_se(out: Array, at: int, value: int) -> int:
    """The Exp-Golomb code of a signed number."""
    return put_ue(out, at, 2 * value - 1 if value > 0 else -2 * value)


@inline
def _put_word(out: Array, at: int, word: int) -> int:
    return put(out, at, word, _bit_length(word) - 1)


@inline
def _put_level(out: Array, at: int, code: int, suffix: int) -> int:
    """A Golomb code with `suffix` plain bits, and its two escapes."""
    escape = 15 << max(suffix, 1)
    if code >= escape:
        prefix = 15
        suffix = 12
        code = code - escape
    elif suffix == 0 and code >= 14:
        prefix = 14
        suffix = 4
        code = code - 14
    else:
        prefix = code >> suffix
        code = code & ((1 << suffix) - 1)
    return put(out, at, (1 << suffix) | code, prefix + 1 + suffix)


@kernel
def put_block(out: Array, at: int, levels: Array, context: int) -> int:
    """A block's 16, 15 or 4 levels, in scanning order. `context` is nC, the count that its neighbours predict."""
    total = ones = end = 0
    for place in range(len(levels)):
        if levels[place]:
            total = total + 1
            end = place + 1
            ones = min(ones + 1, 3) if abs(levels[place]) == 1 else 0
    chroma_dc = len(levels) == 4
    at = _put_word(out, at, TOKENS[4 if chroma_dc else _TOKEN_TABLE[context], total, ones])
    done = 0
    suffix = int(total > 10 and ones < 3)
    for place in range(end - 1, -1, -1):
        size = abs(levels[place])
        if size:
            negative = int(levels[place] < 0)
            if done < ones:
                at = _put_word(out, at, 2 + negative)
            else:
                least = 2 if done == ones < 3 else 1  # a 1 here would have been a trailing one
                at = _put_level(out, at, 2 * (size - least) + negative, suffix)
                suffix = max(suffix, 1)
                suffix += suffix < 6 and size > (3 << (suffix - 1))
            done += 1
    zeros = end - total
    run = 0
    if 0 < total < len(levels):
        at = _put_word(out, at, TOTAL_ZEROS[int(chroma_dc), total - 1, zeros])
    for place in range(end - 2, -1, -1):
        if zeros and levels[place]:
            at = _put_word(out, at, RUNS[min(zeros, 7) - 1, run])
            zeros = zeros - run
            run = 0
        else:
            run += 1
    return at
