"""The plans among which `PlannedCode` chooses for each block: how many coefficients get how many coset bits."""

from functools import cache
from itertools import product

import numpy as np

from dvclib._types import Array
from dvclib.papers.eddd.plan_model import MOST_BITS, PlanModel
from dvclib.video.blocks import zigzag
from dvclib.wz import nearest_codeword

_ROWS, _COLUMNS = np.divmod(zigzag(8), 8)
DIAGONALS = _ROWS + _COLUMNS  # the diagonal that each coefficient lies on, in zigzag order, with 0 for DC
UNPROTECTED = 0  # the number of the plan that sends nothing

_LOG_LAMBDA_RANGE = (-12.0, 24.0)  # log₂ λ, from bits that cost next to nothing to bits that no block can afford
_BISECTIONS = 16


@cache
def plan_lengths(model: PlanModel) -> Array:
    """The coset bits as `[plan, place]`. A plan has DC's bits, which then fall, and the diagonals that it protects."""
    plans = [np.zeros(64, int)]
    for dc_bits, diagonals in product(range(model.fewest_bits, MOST_BITS + 1), range(1, model.diagonals + 1)):
        falling = np.maximum(dc_bits - (DIAGONALS + 1) // model.fall, model.fewest_bits)
        plans.append(np.where(DIAGONALS < diagonals, falling, 0))
    return np.array(plans)


def plan_probabilities(model: PlanModel) -> Array:
    """The probability of each plan, for the range coder."""
    protecting = len(plan_lengths(model)) - 1
    return np.r_[model.unprotected, np.full(protecting, (1 - model.unprotected) / protecting)]


def total_by_plan(costs: Array, model: PlanModel) -> Array:
    """From the cost of each length, as `[..., place, l]`, the sum over a block under each plan, as `[..., plan]`."""
    return costs.reshape(*costs.shape[:-2], -1) @ _selection(model)


@cache
def _selection(model: PlanModel) -> Array:
    """Whether a plan gives l bits to a place, as `[place and l, plan]`."""
    lengths = plan_lengths(model)
    has_length = lengths.T[:, None, :] == np.arange(MOST_BITS + 1)[:, None]
    return has_length.reshape(-1, len(lengths)).astype(np.float32)


def expected_errors(deviations: Array, model: PlanModel) -> Array:
    """The squared error over Δ² that remains, as `[block, plan]`, from the side information's σ/Δ `[block, place]`."""
    grid, remaining = _remaining_errors()
    next_above = np.minimum(np.searchsorted(grid, deviations), len(grid) - 1)
    return total_by_plan(remaining.take(next_above, axis=0), model)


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
    return deviations, np.array(columns, np.float32).T.copy()


def _midpoints(count: int) -> Array:
    """The middles of `count` equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count
