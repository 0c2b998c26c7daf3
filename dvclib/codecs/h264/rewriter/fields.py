"""Reading CAVLC (clause 9.2): the inverse of `cavlc`.

Each reader takes `bits`, one an entry, and the place `at`, and returns the next place last. Only `get` and `_get_word`
look into `bits`, and both raise `ValueError` at its end.
"""

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.codecs.h264.cavlc import CHROMA_DC_TABLE, TOKEN_TABLE, bit_length, next_suffix_length
from dvclib.codecs.h264.cavlc_tables import RUNS, TOKENS, TOTAL_ZEROS

_LONGEST_WORD = 16  # of the tables
_MOST_ZEROS = 24  # in front of an Exp-Golomb code: no field of a macroblock needs more
_ESCAPE_PREFIX = 15  # the longest level_prefix outside the high profiles

_TOKEN_WORDS = TOKENS[..., :4].reshape(len(TOKENS), -1).copy()  # by 4 * TotalCoeff + TrailingOnes


@kernel
def get(bits: Array, at: int, width: int) -> tuple[int, int]:
    """A number of `width` bits."""
    if at + width > len(bits):
        raise ValueError("the slice ends in the middle of a macroblock")
    value = 0
    for place in range(at, at + width):
        value = (value << 1) | bits[place]
    return value, at + width


@kernel
def _get_zeros(bits: Array, at: int, most: int) -> tuple[int, int]:
    """The number of zeros before the next one, which is read too."""
    for zeros in range(most + 1):
        bit, at = get(bits, at, 1)
        if bit:
            return zeros, at
    raise ValueError("the slice is damaged: it has a codeword that is too long")


@kernel
def get_ue(bits: Array, at: int, largest: int) -> tuple[int, int]:
    """The Exp-Golomb code of a number from 0 to `largest`."""
    zeros, at = _get_zeros(bits, at, _MOST_ZEROS)
    suffix, at = get(bits, at, zeros)
    value = (1 << zeros) + suffix - 1
    if value > largest:
        raise ValueError("the slice is damaged: a field is out of its range")
    return value, at


@inline
def signed(code: int) -> int:
    """The number that a signed Exp-Golomb code stands for."""
    return (code + 1) // 2 if code % 2 else -(code // 2)


@kernel
def _get_word(bits: Array, at: int, words: Array) -> tuple[int, int]:
    """Which of a table's codewords comes next. The tables list the frequent ones first."""
    width = min(_LONGEST_WORD, len(bits) - at)
    ahead, _ = get(bits, at, width)
    ahead |= 1 << width  # the mark that the tables have in front
    for index, word in enumerate(words):
        length = bit_length(word) - 1
        if 0 < length <= width and (ahead >> (width - length)) == word:
            return index, at + length
    raise ValueError("the slice is cut or damaged: a codeword is not in its table")


@inline
def _get_level_code(bits: Array, at: int, suffix_length: int) -> tuple[int, int]:
    """A Golomb code with `suffix_length` plain bits, and its two escapes for large levels."""
    level_prefix, at = _get_zeros(bits, at, _ESCAPE_PREFIX)
    if level_prefix == _ESCAPE_PREFIX:
        start = 15 << max(suffix_length, 1)
        suffix_size = 12
    elif level_prefix == 14 and suffix_length == 0:
        start = 14
        suffix_size = 4
    else:
        start = level_prefix << suffix_length
        suffix_size = suffix_length
    level_suffix, at = get(bits, at, suffix_size)
    return start + level_suffix, at


@kernel
def get_block(bits: Array, at: int, levels: Array, context: int) -> tuple[int, int]:
    """Read a block into `levels`, which are all zero. Returns how many are not. `context` is nC."""
    chroma_dc = len(levels) == 4
    table = CHROMA_DC_TABLE if chroma_dc else TOKEN_TABLE[context]
    coeff_token, at = _get_word(bits, at, _TOKEN_WORDS[table])
    total_coeff, trailing_ones = divmod(coeff_token, 4)
    if not trailing_ones <= total_coeff <= len(levels):
        raise ValueError("the slice is damaged: a block has too many levels")

    # The levels come from the last to the first. They wait at the block's start until their places are known.
    suffix_length = 1 if total_coeff > 10 and trailing_ones < 3 else 0
    for read in range(total_coeff):
        if read < trailing_ones:
            magnitude = 1
            negative, at = get(bits, at, 1)  # trailing_ones_sign_flag
        else:
            smallest = 2 if read == trailing_ones < 3 else 1  # a 1 here would have been a trailing one
            level_code, at = _get_level_code(bits, at, suffix_length)
            magnitude = smallest + level_code // 2
            negative = level_code % 2
            suffix_length = next_suffix_length(suffix_length, magnitude)
        levels[total_coeff - 1 - read] = -magnitude if negative else magnitude

    # Each moves up by the zeros that lie before it.
    zeros_left = 0
    if 0 < total_coeff < len(levels):
        zeros_left, at = _get_word(bits, at, TOTAL_ZEROS[int(chroma_dc), total_coeff - 1])
    if total_coeff + zeros_left > len(levels):
        raise ValueError("the slice is damaged: a level lies outside its block")
    for place in range(total_coeff - 1, -1, -1):
        if zeros_left == 0:
            break
        levels[place + zeros_left] = levels[place]
        levels[place] = 0
        if place > 0:
            run_before, at = _get_word(bits, at, RUNS[min(zeros_left, 7) - 1])
            if run_before > zeros_left:
                raise ValueError("the slice is damaged: a level lies outside its block")
            zeros_left -= run_before
    return total_coeff, at
