"""The multiple-choice knapsack: one option for each user, the largest sum of values, a limit on the sum of costs."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

CORE = 32
"""Up to this many users, the solution is exact."""

_BISECTIONS = 40


def best_choice(values: Array, costs: Array, limit: int) -> Array:
    """An option for each row of `values`. The `costs` are whole numbers, the same for all users, and the first is 0.

    With more than `CORE` users, a price on the cost settles all but those who are nearest to changing their minds.
    The sum of values then falls short of the best by less than one user's range of values.
    """
    values = np.ascontiguousarray(values, float)
    if len(values) <= CORE:
        return _exact(values, costs, limit)
    profits = values - _lowest_price(values, costs, limit) * costs
    choice = profits.argmax(axis=1)
    # The core is the users who would lose least by a dearer option. They share what the others leave.
    dearer = costs > costs[choice, None]
    regret = profits.max(axis=1) - profits.max(axis=1, where=dearer, initial=-np.inf)
    core = np.argsort(regret, kind="stable")[:CORE]
    spent_by_others = costs[choice].sum() - costs[choice[core]].sum()
    choice[core] = _exact(values[core], costs, limit - spent_by_others)
    return choice


def _lowest_price(values: Array, costs: Array, limit: int) -> float:
    """The Lagrange multiplier, by bisection: the price at which the users' best buys just fit the limit."""
    low = 0.0
    high = float(np.ptp(values)) + 1  # At this price nobody buys anything.
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        choice = (values - price * costs).argmax(axis=1)
        if costs[choice].sum() > limit:
            low = price
        else:
            high = price
    return high


def _exact(values: Array, costs: Array, limit: int) -> Array:
    """Dynamic programming. `best[n, room]` is the most that the first n users make of this room."""
    users = len(values)
    limit = min(limit, users * costs.max())
    best = np.full((users + 1, limit + 1), -np.inf)
    best[0] = 0
    choice = np.zeros(users, np.int64)
    _fill_and_trace(values, costs, best, choice)
    return choice


@kernel
def _fill_and_trace(values: Array, costs: Array, best: Array, choice: Array) -> None:
    users = len(values)
    for user in range(users):
        for option in range(len(costs)):
            before = best[user]
            after = best[user + 1, costs[option] :]
            value = values[user, option]
            for room in range(len(after)):
                after[room] = max(after[room], before[room] + value)
    # Trace back from the last user: which option led to the best sum?
    room = best.shape[1] - 1
    for user in range(users - 1, -1, -1):
        for option in range(len(costs)):
            cost = costs[option]
            if cost <= room and best[user, room - cost] + values[user, option] == best[user + 1, room]:
                choice[user] = option
                room -= cost
                break
