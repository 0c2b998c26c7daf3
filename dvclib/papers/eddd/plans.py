"""The plans among which `PlannedCode` chooses for each block: how many coefficients get how many coset bits."""

from functools import cache
from itertools import product

import numpy as np

from dvclib._types import Array
from dvclib.video.blocks import zigzag
from dvclib.wz import nearest_codeword

FEWEST_BITS = 2  # of a protected coefficient's coset index
MOST_BITS = 6
MOST_DIAGONALS = 10  # Higher frequencies are never protected.

_ROWS, _COLUMNS = np.divmod(zigzag(8), 8)
PLACES = np.flatnonzero(_ROWS + _COLUMNS < MOST_DIAGONALS)  # the coefficients that can be protected, in zigzag order
DIAGONALS = (_ROWS + _COLUMNS)[PLACES]  # the diagonal that each lies on, with 0 for DC


def _lengths(dc_bits: int, diagonals: int) -> Array:
    """The coset bits of each coefficient. They fall by one every third diagonal, and end after `diagonals`."""
    falling = np.maximum(dc_bits - (DIAGONALS + 1) // 3, FEWEST_BITS)
    return np.where(DIAGONALS < diagonals, falling, 0)


UNPROTECTED = 0  # the number of the plan that sends nothing
_PROTECTING = list(product(range(FEWEST_BITS, MOST_BITS + 1), range(1, MOST_DIAGONALS + 1)))
LENGTHS = np.array([_lengths(dc_bits, diagonals) for dc_bits, diagonals in [(0, 0), *_PROTECTING]])  # [plan, place]
PLAN_PROBABILITIES = np.r_[0.3, np.full(len(_PROTECTING), 0.7 / len(_PROTECTING))]  # for the range coder

_HAS_LENGTH = LENGTHS.T[:, None, :] == np.arange(MOST_BITS + 1)[:, None]  # [place, l, plan]
_SELECTION = _HAS_LENGTH.reshape(-1, len(LENGTHS)).astype(np.float32)

_LOG_LAMBDA_RANGE = (-12.0, 24.0)  # log₂ λ, from bits that cost next to nothing to bits that no block can afford
_BISECTIONS = 16


def total_by_plan(costs: Array) -> Array:
    """From the cost of each length, as `[..., place, l]`, the sum over a block under each plan, as `[..., plan]`."""
    return costs.reshape(*costs.shape[:-2], -1) @ _SELECTION


def expected_errors(deviations: Array) -> Array:
    """The squared error over Δ² that remains, as `[block, plan]`, from the side information's σ/Δ `[block, place]`."""
    grid, remaining = _remaining_errors()
    next_above = np.minimum(np.searchsorted(grid, deviations), len(grid) - 1)
    return total_by_plan(remaining[next_above])


def choose_plans(errors: Array, bits: Array, budget: float) -> Array:
    """Each block's plan of least error + λ bits, at the lowest λ that meets the budget. Both are `[block, plan]`."""
    blocks = np.arange(len(bits))

    def best_plans(log_lambda: float) -> Array:
        return (errors + 2**log_lambda * bits).argmin(axis=1)

    low, high = _LOG_LAMBDA_RANGE
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        spent = bits[blocks, best_plans(middle)].sum()
        if spent > budget:
            low = middle
        else:
            high = middle
    return best_plans(high)


@cache
def _remaining_errors() -> tuple[Array, Array]:
    """A grid of σ/Δ, and as `[σ/Δ, l]` the squared error over Δ² that l coset bits leave of a Laplacian error."""
    deviations = np.geomspace(0.05, 40, 120)
    # Decode every case of [size of the error, σ/Δ, place of the true value in its bin], with Δ = 1. By symmetry the
    # error may be positive, and the bin the one around 0.
    quantiles = _midpoints(300)
    error = -np.log(quantiles)[:, None, None] * deviations[:, None] / np.sqrt(2)
    value = _midpoints(8) - 0.5
    side = value + error
    columns = [deviations**2]  # Without coset bits the whole error remains.
    for bits in range(1, MOST_BITS + 1):
        centres = nearest_codeword(side, index=np.array(0), step=1, bits=np.array(bits))
        corrected = np.clip(side, centres - 0.5, centres + 0.5)
        columns.append(((corrected - value) ** 2).mean(axis=(0, 2)))
    return deviations, np.array(columns, np.float32).T


def _midpoints(count: int) -> Array:
    """The middles of `count` equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count
