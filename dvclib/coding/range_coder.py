"""A range coder with fixed models: 24-bit probabilities, a 64-bit interval, and output in words of 32 bits.

The symbols narrow an interval of the numbers from 0 to 1, each by its probability, and the code is a number inside it.
The arithmetic is that of the library constriction, which gives the same words but does not install everywhere.

A model is a row of cumulative frequencies from 0 to 2²⁴. A call takes one model for all its symbols, one for each,
or a table of models and each symbol's row in it.

>>> model = categorical([0.9, 0.05, 0.05])
>>> encoder = RangeEncoder()
>>> encoder.encode([0, 0, 2, 0, 0, 0, 1], model)
>>> data = encoder.shortest()
>>> len(data)
1
>>> RangeDecoder(data).decode(model, 7).tolist()
[0, 0, 2, 0, 0, 0, 1]
"""

import numpy as np
from numpy.typing import ArrayLike

from dvclib._jit import kernel
from dvclib._types import Array

PRECISION = 24
_TOTAL = 1 << PRECISION  # The frequency that stands for a probability of 1.
_WORD = np.dtype(">u4")
_WORD_BITS = np.uint64(32)
_NARROW = np.uint64(2**32)  # An interval below this width is widened by a word.
_WHOLE = 2**64 - 1  # The width of the interval before the first symbol.


def categorical(probabilities: ArrayLike) -> Array:
    """The model for each row of probabilities. Every symbol gets a frequency of at least 1, so any can be coded."""
    sums = np.cumsum(probabilities, axis=-1, dtype=np.float64)
    symbols = sums.shape[-1]
    model = np.zeros((*sums.shape[:-1], symbols + 1), np.uint32)
    reserved = np.arange(1, symbols + 1)  # a frequency of 1 for each symbol, accumulated
    scale = (_TOTAL - symbols) / sums[..., -1:]
    model[..., 1:] = np.floor(sums * scale) + reserved
    model[..., -1] = _TOTAL
    return model


def uniform(symbols: ArrayLike) -> Array:
    """The model of this many equally likely symbols, or one model for each of several numbers."""
    counts = np.asarray(symbols)[..., None]
    ladder = np.arange(counts.max() + 1)
    return np.where(ladder < counts, ladder * (_TOTAL // counts), _TOTAL).astype(np.uint32)


class RangeEncoder:
    """Collects symbols. Close it with `whole_words` or `shortest`."""

    def __init__(self) -> None:
        self._interval = np.array([0, _WHOLE], np.uint64)  # its lower end below the words written, and its width
        self._words = np.zeros(0, np.uint32)

    def encode(self, symbols: ArrayLike, models: Array, rows: Array | None = None) -> None:
        """Append symbols, each a number from 0 up. `rows` picks the model of each."""
        symbols = np.ascontiguousarray(symbols, np.int64)
        words = np.concatenate([self._words, np.zeros(len(symbols), np.uint32)])
        written = _encode(symbols, *_table(models, len(symbols), rows), self._interval, words, len(self._words))
        self._words = words[:written]

    def whole_words(self) -> bytes:
        """The code in words of four bytes. It decodes rightly whatever follows it."""
        point, end = self._final_interval()
        spare_bytes = 0 if (end >> 32) == (point >> 32) else 4
        return (point >> (8 * spare_bytes)).to_bytes(self._length - spare_bytes)

    def shortest(self) -> bytes:
        """The fewest bytes that, followed by zeros, lie in the final interval."""
        point, end = self._final_interval()
        top = end - 1
        # As many of the last bytes as can be zero without leaving the interval.
        spare_bytes = max(count for count in range(4, 9) if top - top % 256**count >= point)
        code = (top >> (8 * spare_bytes)).to_bytes(self._length - spare_bytes)
        return code.rstrip(b"\0") or b"\0"

    @property
    def _length(self) -> int:
        """The bytes of the words written and of the interval's lower end."""
        return 4 * len(self._words) + 8

    def _final_interval(self) -> tuple[int, int]:
        """The interval's first multiple of a word, and its end, as numbers of `_length` bytes."""
        lower, width = self._interval.tolist()
        lower += int.from_bytes(self._words.astype(_WORD).tobytes()) << 64
        to_next_word = -lower % 2**32
        return lower + to_next_word, lower + width


class RangeDecoder:
    """Reads what a `RangeEncoder` wrote, with the same models in the same order. Zeros follow the data."""

    def __init__(self, data: bytes) -> None:
        to_next_word = -len(data) % 4
        padded = data + bytes(to_next_word + 8)
        self._words = np.frombuffer(padded, _WORD).astype(np.uint32)
        self._state = np.array([int.from_bytes(padded[:8]), _WHOLE], np.uint64)  # the code above the lower end; width
        self._read = 2  # words, which are in the state

    def decode(self, models: Array, count: int | None = None, rows: Array | None = None) -> Array:
        """The next `count` symbols, by default one for each of the `rows`, or else for each model."""
        if count is None:
            count = len(models if rows is None else rows)
        symbols = np.empty(count, np.int32)
        self._read = _decode(symbols, *_table(models, count, rows), self._state, self._words, self._read)
        return symbols


def _table(models: Array, count: int, rows: Array | None) -> tuple[Array, Array]:
    """The models as a table, and each symbol's row in it."""
    if rows is None:
        rows = np.arange(len(models)) if models.ndim == 2 else np.zeros(count, np.int64)
    if len(rows) != count:
        raise ValueError(f"{count} symbols need one model or {count}, not {len(rows)}")
    return np.ascontiguousarray(models).reshape(-1, models.shape[-1]), np.ascontiguousarray(rows, np.int64)


@kernel
def _encode(symbols: Array, models: Array, rows: Array, interval: Array, words: Array, written: int) -> int:
    lower = interval[0]
    width = interval[1]
    for index in range(len(symbols)):
        symbol = symbols[index]
        row = rows[index]
        if not 0 <= row < len(models):
            raise ValueError("a row lies outside the table of models")
        if not 0 <= symbol < models.shape[1] - 1 or models[row, symbol] == _TOTAL:
            raise ValueError("a symbol lies outside its model")
        unit = width >> np.uint64(PRECISION)
        skipped = unit * np.uint64(models[row, symbol])
        width = unit * np.uint64(models[row, symbol + 1]) - skipped
        lower += skipped
        if lower < skipped:  # The sum overflowed.
            _carry(words, written)
        if width < _NARROW:
            words[written] = lower >> _WORD_BITS
            written += 1
            lower <<= _WORD_BITS
            width <<= _WORD_BITS
    interval[0] = lower
    interval[1] = width
    return written


@kernel
def _carry(words: Array, written: int) -> None:
    for place in range(written - 1, -1, -1):
        words[place] += 1
        if words[place]:
            return


@kernel
def _decode(symbols: Array, models: Array, rows: Array, state: Array, words: Array, read: int) -> int:
    code = state[0]
    width = state[1]
    symbol = 0
    for index in range(len(symbols)):
        row = rows[index]
        if not 0 <= row < len(models):
            raise ValueError("a row lies outside the table of models")
        unit = width >> np.uint64(PRECISION)
        frequency = int(np.int64(code // unit))
        if frequency >= _TOTAL:
            raise ValueError("the data was not range-coded with these models")
        if not models[row, symbol] <= frequency < models[row, symbol + 1]:  # Mostly it is the same as the last one.
            symbol = _symbol_at(models[row], frequency)
        symbols[index] = symbol
        skipped = unit * np.uint64(models[row, symbol])
        width = unit * np.uint64(models[row, symbol + 1]) - skipped
        code -= skipped
        if width < _NARROW:
            code <<= _WORD_BITS
            width <<= _WORD_BITS
            if read < len(words):
                code |= np.uint64(words[read])
                read += 1
    state[0] = code
    state[1] = width
    return read


@kernel
def _symbol_at(model: Array, frequency: int) -> int:
    """Bisection. Numba's `searchsorted` takes seconds to compile."""
    low = 0
    high = len(model) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if model[middle] <= frequency:
            low = middle
        else:
            high = middle
    return low
