"""The algorithm of `bcjr` in plain loops, for the trellises that do not fit one vector."""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding.turbo.bcjr import FLOOR, LEAST_ODDS, TOTAL


@inline
def _weigh(weights: Array, doubt: np.float32, case: int, scale: np.float32) -> None:
    """The weight of each label, 2 * input + parity."""
    for label in range(4):
        weight = scale if (label >> 1) == (case & 1) else scale * doubt
        weights[label] = weight * np.float32((label & 1) != 2 - (case >> 1))


@kernel
def bcjr_scalar(labels: Array, doubt: Array, cases: Array, metrics: Array, posterior: Array) -> None:
    steps = len(cases)
    half = len(labels) // 2
    weights = np.empty(4, np.float32)
    metrics[0] = FLOOR
    metrics[0, 0] = total = TOTAL
    for t in range(steps - 1):
        _weigh(weights, doubt[t], cases[t], TOTAL / total)
        total = np.float32(0)
        for low in range(half):
            high = low + half
            a = metrics[t, low]
            b = metrics[t, high]
            even = a * weights[labels[low, 0]] + b * weights[labels[high, 0]] + FLOOR
            odd = a * weights[labels[low, 1]] + b * weights[labels[high, 1]] + FLOOR
            metrics[t + 1, 2 * low] = even
            metrics[t + 1, 2 * low + 1] = odd
            total += even + odd
    beta = np.full((2, 2 * half), TOTAL / (2 * half), np.float32)
    total = TOTAL
    for t in range(steps - 1, -1, -1):
        _weigh(weights, doubt[t], cases[t], TOTAL / total)
        total = zero = one = np.float32(0)
        now = t & 1
        for state in range(2 * half):
            after = 2 * (state & (half - 1))
            even = beta[1 - now, after] * weights[labels[state, 0]] + FLOOR
            odd = beta[1 - now, after + 1] * weights[labels[state, 1]] + FLOOR
            beta[now, state] = even + odd
            total += even + odd
            flipped = labels[state, 0] >= 2
            zero += metrics[t, state] * (odd if flipped else even)
            one += metrics[t, state] * (even if flipped else odd)
        posterior[t] = max(one, zero * LEAST_ODDS) / zero
