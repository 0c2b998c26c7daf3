"""The algorithm of `bcjr` in plain loops, for the trellises that do not fit one vector."""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding.turbo.bcjr import FLOOR, LEAST_ODDS, TOTAL


@inline
def _weigh(weights: Array, unlikely: np.float32, case: int, scale: np.float32) -> None:
    """The weight of each label, 2 * input + parity."""
    likelier_input = case & 1
    wrong_parity = 2 - (case >> 1)  # 2 if the parity is erased, which rules out no label.
    for label in range(4):
        weight = scale if (label >> 1) == likelier_input else scale * unlikely
        is_possible = (label & 1) != wrong_parity
        weights[label] = weight * np.float32(is_possible)


@kernel
def bcjr_scalar(labels: Array, unlikely: Array, cases: Array, metrics: Array, posterior: Array) -> None:
    steps = len(cases)
    half = len(labels) // 2
    weights = np.empty(4, np.float32)

    # Forward: `metrics[t]` is alpha before step t. States `low` and `high` lead to the same two states.
    metrics[0] = FLOOR
    metrics[0, 0] = TOTAL
    total = TOTAL
    for t in range(steps - 1):
        _weigh(weights, unlikely[t], cases[t], TOTAL / total)
        total = np.float32(0)
        for low in range(half):
            high = low + half
            alpha_low = metrics[t, low]
            alpha_high = metrics[t, high]
            even = alpha_low * weights[labels[low, 0]] + alpha_high * weights[labels[high, 0]] + FLOOR
            odd = alpha_low * weights[labels[low, 1]] + alpha_high * weights[labels[high, 1]] + FLOOR
            metrics[t + 1, 2 * low] = even
            metrics[t + 1, 2 * low + 1] = odd
            total += even + odd

    # Backward: the two rows of beta take turns. `zero` and `one` sum the paths with that input at step t.
    beta = np.full((2, 2 * half), TOTAL / (2 * half), np.float32)
    total = TOTAL
    for t in range(steps - 1, -1, -1):
        _weigh(weights, unlikely[t], cases[t], TOTAL / total)
        total = np.float32(0)
        zero = np.float32(0)
        one = np.float32(0)
        now = t & 1
        for state in range(2 * half):
            after = 2 * (state & (half - 1))
            even = beta[1 - now, after] * weights[labels[state, 0]] + FLOOR
            odd = beta[1 - now, after + 1] * weights[labels[state, 1]] + FLOOR
            beta[now, state] = even + odd
            total += even + odd
            even_is_one = labels[state, 0] >= 2
            zero += metrics[t, state] * (odd if even_is_one else even)
            one += metrics[t, state] * (even if even_is_one else odd)
        posterior[t] = max(one, zero * LEAST_ODDS) / zero
