"""The BCJR algorithm for one constituent code, exact and on probabilities, so without exp or log.

At step t the likelier input has the weight 1 and the other `unlikely[t]`. `cases[t]` is 2 * (parity + 1) + likelier
input, for a parity of 0, 1 or ERASED. `posterior[t]` becomes P(1)/P(0). The trellis starts in state 0, without a tail.

Step t writes the register's new bit over its oldest, in bit 3 - t % 4 of the lane number. Whatever the polynomials,
a lane then has one branch that stays and one that crosses to the lane with that bit flipped: one constant shuffle.
"""

from itertools import product

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._vector import (
    LANES,
    Vector,
    aligned_zeros,
    fma,
    horizontal_sum,
    load,
    maximum,
    permute,
    select,
    shuffle,
    signbit,
    splat,
    store,
    unsigned_maximum,
)
from dvclib.coding.blocks import ERASED

# State metrics sum to about TOTAL and stay above about FLOOR, so a product of two is a normal float32.
# Denormals would be slow, and a path that reached zero could never recover.
TOTAL = np.float32(1e14)
FLOOR = np.float32(1e-16)
LEAST_ODDS = np.float32(1e-20)
_ROWS = 13  # Of each table: 6 cases times 2 branches, and one row for `_by_input`.
_START = np.array([TOTAL] + [FLOOR] * (LANES - 1), np.float32)  # The first alpha: state 0.

# Orders for `permute`, each of which flips one bit of the lane number.
_SWAP_1 = tuple(lane ^ 1 for lane in range(LANES))
_SWAP_2 = tuple(lane ^ 2 for lane in range(LANES))
_SWAP_4 = tuple(lane ^ 4 for lane in range(LANES))
_SWAP_8 = tuple(lane ^ 8 for lane in range(LANES))

# Orders for `shuffle`, which numbers the lanes of its two vectors from 0 to 31. A quarter is four lanes.
_EVEN_LANES = tuple(quarter + lane for quarter in (0, 4, 8, 12) for lane in (0, 2, 16, 18))
_ODD_LANES = tuple(lane + 1 for lane in _EVEN_LANES)
_EVEN_QUARTERS = tuple(lane for lane in range(2 * LANES) if not lane & 4)
_ODD_QUARTERS = tuple(lane + 4 for lane in _EVEN_QUARTERS)


def fits_vector(labels: Array) -> bool:
    """Whether `bcjr_vector` can decode a trellis: it has 16 states, and the two branches of a lane opposite inputs."""
    inputs = labels >> 1
    return len(labels) == LANES and bool((inputs[:8] != inputs[8:]).all())


def lane_tables(labels: Array) -> Array:
    """What `bcjr_vector` needs of a trellis, as `(direction, t % 4, row, lane)`.

    For each case and branch there is a row whose `unsigned_maximum` with `unlikely` is the weight: it holds 1 for the
    likelier input, 0 for the other, and -0 where the parity is wrong. The last row is negative where the staying branch
    has the input that `_by_input` collects there.
    """
    tables = aligned_zeros(2, 4, _ROWS, LANES)
    lanes = np.arange(LANES)
    for backward, phase in np.ndindex(2, 4):
        states = ((lanes << phase) | (lanes >> (4 - phase))) % LANES  # The lane number, rotated.
        oldest = states >> 3
        staying = labels[states, oldest]
        crossing = labels[states, 1 - oldest] if backward else labels[states ^ 8, oldest]
        for row, (parity, likelier, branch) in enumerate(product((ERASED, 0, 1), (0, 1), (staying, crossing))):
            has_wrong_parity = (branch & 1) == 1 - parity  # Never, if it is erased.
            has_likelier_input = (branch >> 1) == likelier
            tables[backward, phase, row] = np.where(has_wrong_parity, -0.0, has_likelier_input)
        tables[backward, phase, -1] = np.where((staying >> 1) == (lanes >> 3), -1, 1)
    return tables


@inline
def _by_input(stayed: Vector, crossed: Vector, opposite: Vector, placed: Vector) -> Vector:
    """The probabilities of whole paths: those with input 0 in lanes 0 to 7, those with input 1 in the rest."""
    moved = permute(select(placed, crossed, stayed) * opposite, _SWAP_8)
    return fma(select(placed, stayed, crossed), opposite, moved)


@inline
def _add_pairs(a: Vector, b: Vector) -> Vector:
    return shuffle(a, b, _EVEN_LANES) + shuffle(a, b, _ODD_LANES)


@inline
def _sum_quarters(metrics: Array, t: int) -> Vector:
    """Lane 4q + i is the sum of quarter q of row t + i."""
    first = _add_pairs(load(metrics, t * LANES), load(metrics, (t + 1) * LANES))
    second = _add_pairs(load(metrics, (t + 2) * LANES), load(metrics, (t + 3) * LANES))
    return _add_pairs(first, second)


@inline
def _add_quarters(a: Vector, b: Vector) -> Vector:
    return shuffle(a, b, _EVEN_QUARTERS) + shuffle(a, b, _ODD_QUARTERS)


@inline
def _posterior_odds(metrics: Array, t: int) -> Vector:
    """The posterior of 16 steps. Their 32 sums share one tree of additions."""
    early = _add_quarters(_sum_quarters(metrics, t), _sum_quarters(metrics, t + 4))
    late = _add_quarters(_sum_quarters(metrics, t + 8), _sum_quarters(metrics, t + 12))
    zero = shuffle(early, late, _EVEN_QUARTERS)
    one = shuffle(early, late, _ODD_QUARTERS)
    return maximum(one, zero * LEAST_ODDS) / zero


@inline
def _step(arrays: tuple[Array, ...], own: Vector, partner: Vector, table: int, t: int, met: bool) -> Vector:
    """Take alpha or beta across step t. `partner` has the lanes that cross over to those of `own`.

    `table` is t % 4 for alpha, and 4 more for beta.
    """
    tables, unlikely, cases, metrics = arrays
    at = np.uint64(t)  # Unsigned, or numba would test for a wrap-around.
    row = (table * _ROWS + 2 * cases[at]) * LANES
    weight = splat(unlikely[at])
    stayed = fma(own, unsigned_maximum(weight, load(tables, row)), FLOOR)
    crossing = unsigned_maximum(weight, load(tables, row + LANES))
    if not met:
        store(metrics, t * LANES, own)
        return fma(partner, crossing, stayed)
    crossed = fma(partner, crossing, FLOOR)
    last_row = (table % 4 + 1) * _ROWS - 1
    placed = signbit(load(tables, last_row * LANES))
    store(metrics, t * LANES, _by_input(stayed, crossed, load(metrics, t * LANES), placed))
    return stayed + crossed


@kernel
def bcjr_vector(tables: Array, unlikely: Array, cases: Array, metrics: Array, posterior: Array) -> None:
    """Sixteen states in one vector, for a multiple of 32 steps.

    Each recursion waits on its own last result, so the two run at once from both ends. They store their metrics until
    they meet, and from there on each finds the other's.
    """
    arrays = tables, unlikely, cases, metrics
    steps = len(cases)
    alpha = load(_START, 0)
    beta = splat(TOTAL / LANES)
    alpha_scale = np.float32(1)
    beta_scale = np.float32(1)
    alpha_sum = np.float32(1)
    beta_sum = np.float32(1)
    for t in range(0, steps, 4):
        r = steps - 4 - t  # Alpha crosses the four steps from t on, and beta those from r on.
        met = 2 * t >= steps
        # Scale by the sums of eight steps ago. Adding and dividing take turns, so that nothing has to wait for them.
        if t % 8 == 0:
            alpha = alpha * alpha_scale
            beta = beta * beta_scale
            alpha_sum = horizontal_sum(alpha)
            beta_sum = horizontal_sum(beta)
        else:
            alpha_scale = TOTAL / alpha_sum
            beta_scale = TOTAL / beta_sum
        alpha = _step(arrays, alpha, permute(alpha, _SWAP_8), 0, t, met)
        beta = _step(arrays, beta, permute(beta, _SWAP_1), 7, r + 3, met)
        alpha = _step(arrays, alpha, permute(alpha, _SWAP_4), 1, t + 1, met)
        beta = _step(arrays, beta, permute(beta, _SWAP_2), 6, r + 2, met)
        alpha = _step(arrays, alpha, permute(alpha, _SWAP_2), 2, t + 2, met)
        beta = _step(arrays, beta, permute(beta, _SWAP_4), 5, r + 1, met)
        alpha = _step(arrays, alpha, permute(alpha, _SWAP_1), 3, t + 3, met)
        beta = _step(arrays, beta, permute(beta, _SWAP_8), 4, r, met)
        if met and r % LANES == 0:  # Each has finished another 16 steps.
            store(posterior, t - 12, _posterior_odds(metrics, t - 12))
            store(posterior, r, _posterior_odds(metrics, r))
