"""The turbo iteration of the quadri-binary code: priors in, two decoders in turn, posteriors out."""

import numpy as np

from dvclib._bit_scan import trailing_zeros
from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._vector import (
    LANES,
    Vector,
    fma,
    horizontal_max,
    horizontal_sum,
    load,
    maximum,
    minimum,
    pack,
    permute,
    select,
    store,
)
from dvclib.coding.quadri import words
from dvclib.coding.quadri.trellis import LANE_OF_SYMBOL, SYMBOL_OF_LANE, max_log_map

PROGRESS = 0.95
"""A pass makes progress if it leaves fewer symbols in dispute than this share of the last record."""

BITS = ((np.arange(16)[:, None] >> np.arange(3, -1, -1)) & 1).astype(np.uint8)
"""The four bits of each symbol."""
_SIGNS = np.ascontiguousarray(1 - 2.0 * BITS[list(SYMBOL_OF_LANE)].T, np.float32)  # (bit, lane): 1 for 0, -1 for 1
_LOG_2 = np.log(2)
_by_symbol = words.permutation(LANE_OF_SYMBOL)


@inline
def _fixed(log_probabilities: Vector) -> Vector:
    """The nearest fixed-point numbers, for values of at most 0."""
    return words.from_floats(maximum(fma(log_probabilities, words.UNIT, -0.5), words.IMPOSSIBLE))


@kernel
def prior_of_bits(llr: Array, prior: Array) -> None:
    """Rows in lane order with a maximum of 0, from four LLRs each."""
    for k in range(len(prior)):
        total = minimum(load(_SIGNS, 0) * llr[4 * k], 0)
        for bit in range(1, 4):
            total += minimum(load(_SIGNS, bit * LANES) * llr[4 * k + bit], 0)
        words.store(prior, k * LANES, _fixed(total))


@kernel
def prior_of_symbols(log_probabilities: Array, prior: Array) -> None:
    """Rows in lane order with a maximum of 0."""
    for k in range(len(prior)):
        row = permute(load(log_probabilities, k * LANES), SYMBOL_OF_LANE)
        words.store(prior, k * LANES, _fixed(row - horizontal_max(row)))


@kernel
def copy_rows(table: Array, rows: Array, prior: Array) -> None:
    """`prior[:] = table[rows]`."""
    for k in range(len(prior)):
        words.store(prior, k * LANES, words.load(table, rows[k] * LANES))


@kernel
def parity_by_step(received: Array, places: Array, by_step: Array) -> None:
    """From the order of sending to `[encoder, step]`."""
    for k in range(len(places)):
        at = np.uint64(2 * places[k])
        by_step[0, k] = received[at]
        by_step[1, k] = received[at + np.uint64(1)]


@kernel
def iterate(
    prior: Array,
    message: Array,
    orders: Array,
    reverse: bool,
    parity: Array,
    channel: Array,
    scale: float,
    passes: int,
    patience: int,
    work: Array,
) -> tuple[int, bool]:
    """Run the two decoders in turn. Returns the passes made, and whether the last two chose the same symbols."""
    best = np.zeros(len(prior), np.uint16)
    disputed = 0  # Symbols on which the two decoders differ.
    record = 0  # Their number at the last progress.
    waited = 0  # Passes since then.
    for done in range(passes):
        encoder = done % 2
        backwards = reverse and encoder == 1
        disputed = max_log_map(prior, message, orders[encoder], backwards, parity[encoder], channel, scale, work, best)
        if done < 3 or disputed < PROGRESS * record:  # The dispute may grow at first.
            record = disputed
            waited = 0
        else:
            waited += 1
        if disputed == 0 or waited == patience:
            return done + 1, disputed == 0
    return passes, False


@inline
def _exp(x: Vector) -> Vector:
    """For x ≤ 0, within 1e-5: the 32nd power of a Taylor series."""
    t = maximum(x, -30) * (1 / 32)
    power = fma(t, 1 / 24, 1 / 6)  # Horner's rule.
    power = fma(power, t, 1 / 2)
    power = fma(power, t, 1)
    power = fma(power, t, 1)
    for _ in range(5):
        power *= power
    return power


@inline
def _log(x: Vector) -> Vector:
    """For 1 ≤ x ≤ 16, within 1e-5: log(x / a) = 2 artanh((x - a) / (x + a)), with a = 1, 2, 4 or 8 just below x."""
    octave = select(x > 4, select(x > 8, 3, 2), select(x > 2, 1, 0))
    anchor = select(x > 4, select(x > 8, 8, 4), octave + 1)
    z = (x - anchor) / (x + anchor)
    square = z * z
    series = fma(square, 2 / 9, 2 / 7)
    series = fma(series, square, 2 / 5)
    series = fma(series, square, 2 / 3)
    series = fma(series, square, 2)
    return fma(series, z, octave * _LOG_2)


@kernel
def choose_symbols(work: Array, order: Array, symbols: Array) -> None:
    """The likeliest value of each symbol by the last pass's posteriors. Of equally likely ones, the least."""
    for k in range(len(order)):
        row = _by_symbol(words.load(work, k * LANES))
        symbols[order[k]] = trailing_zeros(pack(words.equal(row, words.horizontal_max(row))))


@kernel
def normalise(work: Array, order: Array, soft: Array) -> float:
    """The last pass's posteriors as log-probabilities. Returns that of all the likeliest symbols being right."""
    steps = len(order)
    for k in range(steps):
        row = _by_symbol(words.load(work, k * LANES))
        store(soft, order[k] * LANES, (words.to_floats(row) - words.horizontal_max(row)) * (1 / words.UNIT))
    # A log-softmax of each row. The logarithms are taken 16 at a time.
    normaliser = np.ones(steps + LANES, np.float32)
    confidence = 0.0
    for k in range(steps):
        normaliser[k] = horizontal_sum(_exp(load(soft, k * LANES)))
    for k in range(0, steps, LANES):
        store(normaliser, k, _log(load(normaliser, k)))
    for k in range(steps):
        store(soft, k * LANES, load(soft, k * LANES) - normaliser[k])
        confidence -= normaliser[k]
    return confidence
