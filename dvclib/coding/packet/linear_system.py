"""Linear equations over GF(2), solved as they arrive."""

import numpy as np

from dvclib._bit_scan import trailing_zeros
from dvclib._jit import inline, kernel
from dvclib._types import Array

_WORD = np.dtype("<i8")
_WORD_BITS = 64


class BinarySystem:
    """Gauss–Jordan elimination, for unknowns that are strings of `value_bytes` bytes."""

    def __init__(self, value_bytes: int) -> None:
        self._value_bytes = value_bytes
        self._value_words = _words_for(8 * value_bytes)
        # A row has the words of its value, and then a bit for each unknown. No row holds another's pivot.
        self._rows = np.empty((0, self._value_words), _WORD)
        self._pivots = np.empty(0, int)  # as places among a row's bits

    def solve(self, coefficients: Array, values: Array) -> tuple[Array, Array]:
        """Add equations, and return the numbers and the values of the unknowns that are now certain.

        Later equations must leave those unknowns out. They may bring in further ones.

        Args:
            coefficients: Which unknowns are in each exclusive or, as `[equation, unknown]`.
            values: What each comes to, as uint8 `[equation, byte]`.

        Examples:
            >>> system = BinarySystem(value_bytes=1)
            >>> numbers, values = system.solve(np.array([[True, True], [False, True]]), np.uint8([[6], [4]]))
            >>> numbers.tolist(), values.tolist()
            ([0, 1], [[2], [4]])
        """
        rank, old_width = self._rows.shape
        width = max(old_width, self._value_words + _words_for(coefficients.shape[1]))
        rows = np.zeros((rank + len(values), width), _WORD)
        rows[:rank, :old_width] = self._rows
        packed = np.packbits(coefficients, axis=1, bitorder="little")
        new_rows = rows[rank:].view(np.uint8)
        new_rows[:, : self._value_bytes] = values
        new_rows[:, _WORD.itemsize * self._value_words :][:, : packed.shape[1]] = packed

        pivots = np.concatenate([self._pivots, np.zeros(len(values), int)])
        unknowns = np.zeros(len(rows), int)
        _eliminate(rows, pivots, rank, self._value_words, unknowns)
        is_open = unknowns > 1
        is_solved = unknowns == 1
        self._rows = rows[is_open]
        self._pivots = pivots[is_open]
        return pivots[is_solved] - _WORD_BITS * self._value_words, rows[is_solved].view(np.uint8)[
            :, : self._value_bytes
        ]


def _words_for(bits: int) -> int:
    return (bits + _WORD_BITS - 1) // _WORD_BITS


@inline
def _cancel(rows: Array, target: int, source: int, pivot: int) -> None:
    """Take the pivot of the row `source` out of the row `target`."""
    if (rows[target, pivot // _WORD_BITS] >> (pivot % _WORD_BITS)) & 1:
        for word in range(rows.shape[1]):
            rows[target, word] ^= rows[source, word]


@kernel
def _eliminate(rows: Array, pivots: Array, rank: int, value_words: int, unknowns: Array) -> None:
    """Reduce the rows from `rank` on, and count each row's `unknowns`, up to 2 a word.

    A row that tells nothing new is left without unknowns, and with the pivot 0.
    """
    for new in range(rank, len(rows)):
        for old in range(new):
            if pivots[old]:
                _cancel(rows, new, old, pivots[old])
        for word in range(value_words, rows.shape[1]):
            if rows[new, word]:
                pivots[new] = word * _WORD_BITS + trailing_zeros(rows[new, word])
                break
        for old in range(new if pivots[new] else 0):
            _cancel(rows, old, new, pivots[new])
    for row in range(len(rows)):
        for word in range(value_words, rows.shape[1]):
            bits = rows[row, word]
            without_lowest = bits & (bits - 1)
            unknowns[row] += (bits != 0) + (without_lowest != 0)
