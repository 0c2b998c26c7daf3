"""The multiple-choice knapsack: one option for each user, the largest sum of values, a limit on the sum of costs."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

CORE = 32
"""Up to this many users, the solution is exact."""


def best_choice(values: Array, costs: Array, limit: int) -> Array:
    """An option for each row of `values`. The `costs` are whole numbers, the same for all users, and the first is 0.

    With more than `CORE` users, a price on the cost settles all but those who are nearest to changing their minds.
    The sum of values then falls short of the best by less than one user's range of values.
    """
    values = np.ascontiguousarray(values, float)
    if len(values) <= CORE:
        return _exact(values, costs, limit)
    low = 0.0
    high = float(np.ptp(values)) + 1
    for _ in range(40):
        price = (low + high) / 2
        low, high = (price, high) if costs[(values - price * costs).argmax(axis=1)].sum() > limit else (low, price)
    profits = values - high * costs
    choice = profits.argmax(axis=1)
    regret = profits.max(axis=1) - profits.max(axis=1, where=costs > costs[choice, None], initial=-np.inf)
    core = np.argsort(regret, kind="stable")[:CORE]
    choice[core] = _exact(values[core], costs, limit - costs[choice].sum() + costs[choice[core]].sum())
    return choice


@kernel
def _exact(values: Array, costs: Array, limit: int) -> Array:
    """Dynamic programming. `best[n, room]` is the most that the first n users make of this room."""
    users = len(values)
    limit = min(limit, users * costs.max())
    best = np.full((users + 1, limit + 1), -np.inf)
    best[0] = 0
    for user in range(users):
        for option, cost in enumerate(costs):
            before = best[user]
            after = best[user + 1, cost:]
            value = values[user, option]
            for room in range(len(after)):
                after[room] = max(after[room], before[room] + value)
    choice = np.zeros(users, np.int64)
    for user in range(users - 1, -1, -1):
        for option, cost in enumerate(costs):
            if cost <= limit and best[user, limit - cost] + values[user, option] == best[user + 1, limit]:
                choice[user] = option
                limit = limit - cost
                break
    return choice
