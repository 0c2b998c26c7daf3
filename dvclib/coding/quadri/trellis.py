"""The trellis of the quadri-binary code, and one max-log-MAP pass over it.

Write c for the register's bit that leaves next, and y for the other three bits after a step with input 0. A symbol
adds one of 8 values d to y, c becomes the register's last bit, and the parity is c plus the symbol's weight w, modulo
2. The two symbols with the same d differ in w. So a state sits in lane 2y + c and a symbol in lane 2d + w, and a step
is a maximum over parallel branches followed by a max-plus convolution over XOR: 8 vector sums for 256 branches.

The forward and the backward recursion run in one vector of two rows, from both ends to the other. Once they have
passed each other, each meets what the other has left, and so finds a posterior with every step. Their rows are *woven*:
lane 2x + c of row r lies at 4x + 2r + c, so that one load spreads a pair of each over the vector.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES, Vector, pack
from dvclib.coding.quadri.encoder import NEXT_STATE, PARITY, REVERSED
from dvclib.coding.quadri.words import (
    IMPOSSIBLE,
    UNIT,
    WHOLE,
    equal,
    horizontal_max,
    join,
    load,
    load_quad,
    maximum,
    minimum,
    permutation,
    prefetch,
    scaled,
    split,
    store,
)

EXTRINSIC_LIMIT = 128 * UNIT
"""One decoder's opinion never outweighs a certainty."""

# The register's last bit is c, so the number of a next state is 2 (y ^ d) + c.
LANE_OF_STATE = tuple(NEXT_STATE[:, 0].tolist())
LANE_OF_SYMBOL = tuple((NEXT_STATE[0] + PARITY[0]).tolist())
STATE_OF_LANE = tuple(np.argsort(LANE_OF_STATE).tolist())
SYMBOL_OF_LANE = tuple(np.argsort(LANE_OF_SYMBOL).tolist())
_ENDS = np.array([[0] + [IMPOSSIBLE] * 15, [0] * 16], np.int16)  # The first alpha and the last beta.
# Metrics are at most 0, so a floor of 0 under a row's maximum leaves that row as it is.
_FLOORS = np.array([[a, a, b, b] for a in (0, IMPOSSIBLE) for b in (0, IMPOSSIBLE)], np.int16)
_RUN = 16  # Steps between two normalisations.
_LEAD = 8  # Steps between the making of branch metrics and their use, which hides the wait for them.
_AHEAD = 32  # Steps between a prefetch and its use.
_BOTH = 2 * LANES  # The lanes of two rows.
SPARE_ROWS = 2 * _RUN + 2
"""Room for the branch metrics in waiting, and for the step in the middle."""

_LANES = np.arange(_BOTH)
_WOVEN = _LANES.reshape(2, 8, 2).swapaxes(0, 1).ravel()
_UNWOVEN = np.argsort(_WOVEN)
_REVERSED_LANES = np.take(LANE_OF_SYMBOL, REVERSED[list(SYMBOL_OF_LANE)])  # Reverses a symbol's bits.
_BOTH_REVERSED = np.r_[_REVERSED_LANES, LANES + _REVERSED_LANES]
_NEXT_STATES = np.r_[STATE_OF_LANE, LANES + np.array(LANE_OF_STATE)]  # Forwards in one row, backwards in the other.

_weave = permutation(_WOVEN)
_unweave = permutation(_UNWOVEN)
_reverse_and_weave = permutation(_BOTH_REVERSED[_WOVEN])
_unweave_and_reverse = permutation(_UNWOVEN[_BOTH_REVERSED])
_to_next_states = permutation(_UNWOVEN[_NEXT_STATES][_WOVEN])
# These swap each lane with the one whose number differs by this XOR.
_xor_1, _xor_2, _xor_4, _xor_8, _xor_12, _xor_16 = (permutation(_LANES ^ mask) for mask in (1, 2, 4, 8, 12, 16))


@inline
def _four_terms(v: Vector, quads: Array, at: int) -> Vector:
    low = maximum(v + load_quad(quads, at), _xor_4(v) + load_quad(quads, at + 4))
    high = maximum(_xor_8(v) + load_quad(quads, at + 8), _xor_12(v) + load_quad(quads, at + 12))
    return maximum(low, high)


@inline
def _convolve(v: Vector, quads: Array, at: int) -> Vector:
    """Lane 4x + i is the maximum over j of `v[4 (x ^ j) + i] + quads[at + 4j + i]`."""
    return maximum(_four_terms(v, quads, at), _four_terms(_xor_16(v), quads, at + 16))


@inline
def _woven_channel(channel: Array) -> Array:
    """log P(received | sent) as a quad, by what the two steps received and by the bit that was sent."""
    quads = np.empty((3, 3, 2, 4), np.int16)
    for first in range(3):
        for second in range(3):
            for sent in range(2):
                for lane in range(4):
                    quads[first, second, sent, lane] = channel[first if lane < 2 else second, sent]
    return quads


@inline
def _with_parity(value: Vector, quads: Array, first: int, second: int) -> Vector:
    """Turns lanes 2d + w of woven rows into lanes 2d + c, or back, by the better of the parities c ^ w = 0 and 1."""
    at = 8 * (3 * (first + 1) + (second + 1))  # `ERASED` is -1.
    return maximum(value + load_quad(quads, at), _xor_1(value) + load_quad(quads, at + 4))


@inline
def _row_maxima(rows: Vector) -> Vector:
    """Each lane of two joined rows gets the maximum of its row."""
    rows = maximum(rows, _xor_1(rows))
    rows = maximum(rows, _xor_2(rows))
    rows = maximum(rows, _xor_4(rows))
    return maximum(rows, _xor_8(rows))


@inline
def _normalised(metrics: Vector, forwards: bool, backwards: bool) -> Vector:
    """The woven alpha and beta, with the maximum of either or of both moved to 0."""
    top = maximum(metrics, _xor_1(metrics))
    top = maximum(top, _xor_4(top))
    top = maximum(top, _xor_8(top))
    top = maximum(top, _xor_16(top))
    return metrics - maximum(top, load_quad(_FLOORS, 8 * forwards + 4 * backwards))


@inline
def _at(array: Array, index: int) -> int:
    """An unsigned index spares numba's test for a negative one."""
    return array[np.uintp(index)]


@inline
def _load_rows(array: Array, first: int, second: int) -> Vector:
    return join(load(array, first * LANES), load(array, second * LANES))


@inline
def _store_rows(array: Array, first: int, second: int, rows: Vector) -> None:
    first_row, second_row = split(rows)
    store(array, first * LANES, first_row)
    store(array, second * LANES, second_row)


@inline
def _update_best(posteriors: Array, order: Array, best: Array) -> int:
    """Mark each symbol's most likely lanes. Returns how many entries of `best` changed."""
    changed = 0
    for start in range(0, len(order), _RUN):
        # Every step of a run has the same largest posterior, that of the best path.
        top = horizontal_max(load(posteriors, start * LANES))
        for k in range(start, min(start + _RUN, len(order))):
            symbol = _at(order, k)
            winners = pack(equal(load(posteriors, k * LANES), top))
            changed += winners != best[symbol]
            best[symbol] = winners
    return changed


@kernel
def max_log_map(
    prior: Array,
    message: Array,
    order: Array,
    reverse: bool,
    parity: Array,
    channel: Array,
    scale: float,
    work: Array,
    best: Array,
) -> int:
    """One constituent decoder, from state 0 to any state. Rows are in fixed point and lane order, and at most 0.

    Args:
        prior: The symbols' log-probabilities, `(symbols, 16)`.
        message: The prior plus the other decoder's scaled extrinsic. Replaced by the same for the other decoder.
        order: The symbol that each step encodes.
        reverse: Whether this encoder read each symbol's bits backwards. All rows stay over the source's symbols.
        parity: What was received at each step.
        channel: log P(received | sent), with the rows erased, 0 and 1.
        scale: The factor on the extrinsic.
        work: `(2 * symbols + SPARE_ROWS, 16)`. Row k ends as the log-posterior of step k, up to a constant.
        best: For each symbol, a bit for each lane that is most likely. Updated.

    Returns:
        How many entries of `best` changed.
    """
    steps = len(order)
    last = steps - 1
    factor = round(scale * WHOLE)
    quads = _woven_channel(channel)
    # After the posteriors, `work` holds a ring of branch metrics, and then the state metrics of the first half.
    ring = steps * LANES
    kept = ring + _RUN * _BOTH
    metrics = _weave(_load_rows(_ENDS, 0, 1))  # `_to_next_states` leaves these as they are.
    for k in range(-_LEAD, steps):
        later = min(k + _AHEAD, last)
        prefetch(message, _at(order, later) * LANES)
        prefetch(message, _at(order, last - later) * LANES)

        soon = min(k + _LEAD, last)
        beliefs = _load_rows(message, _at(order, soon), _at(order, last - soon))
        beliefs = _reverse_and_weave(beliefs) if reverse else _weave(beliefs)
        branches = _with_parity(beliefs, quads, _at(parity, soon), _at(parity, last - soon))
        store(work, ring + ((k + _LEAD) % _RUN) * _BOTH, branches)
        if k < 0:
            continue

        # Here, and not at the end of the step before, LLVM merges this shuffle into those of `_convolve`.
        metrics = _to_next_states(metrics)
        j = last - k  # `metrics` holds alpha before step k, and beta after step j.
        if k <= j:
            store(work, kept + k * _BOTH, _xor_2(metrics))  # The rows change places, to meet the other recursion.
        if k >= j:
            prefetch(prior, _at(order, later) * LANES)
            prefetch(prior, _at(order, last - later) * LANES)
            first = _at(order, k)
            second = _at(order, j)
            through = _convolve(metrics, work, kept + j * _BOTH)
            extrinsic = _with_parity(through, quads, _at(parity, k), _at(parity, j))
            extrinsic = _unweave_and_reverse(extrinsic) if reverse else _unweave(extrinsic)
            _store_rows(work, k, j, _load_rows(message, first, second) + extrinsic)
            shortfall = minimum(_row_maxima(extrinsic) - extrinsic, EXTRINSIC_LIMIT)
            if factor < WHOLE:
                shortfall = scaled(shortfall, factor)
            _store_rows(message, first, second, _load_rows(prior, first, second) - shortfall)

        metrics = _convolve(metrics, work, ring + (k % _RUN) * _BOTH)
        alpha_is_due = (k + 1) % _RUN == 0
        beta_is_due = j % _RUN == 0
        if alpha_is_due or beta_is_due:
            metrics = _normalised(metrics, alpha_is_due, beta_is_due)
    return _update_best(work, order, best)
