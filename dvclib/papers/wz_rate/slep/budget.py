"""One option for each frame or window, so that the expected distortion is least within a budget."""

from collections.abc import Sequence

import numpy as np

from dvclib._types import Array

_PRICES = (1e-12, 1e12)  # between which the price of a byte lies, in squared error
_BISECTIONS = 30


def spend(costs: Sequence[Array], distortions: Sequence[Array], budget: int) -> list[int]:
    """The option that each unit takes, given the bytes and the distortion of each. Each has one that costs nothing.

    Every unit takes the option of least distortion plus price times bytes, at the lowest price that keeps within the
    budget. What that leaves over goes, change by change, to wherever a byte saves the most.
    """
    cost = _as_table(costs, filler=0)
    distortion = _as_table(distortions, filler=np.inf)
    units = np.arange(len(cost))

    chosen = np.where(cost == 0, distortion, np.inf).argmin(axis=1)
    low, high = _PRICES
    for _ in range(_BISECTIONS):
        price = np.sqrt(low * high)
        wanted = (distortion + price * cost).argmin(axis=1)
        if cost[units, wanted].sum() > budget:
            low = price
        else:
            high = price
            chosen = wanted

    while True:
        left = budget - cost[units, chosen].sum()
        added = cost - cost[units, chosen, None]
        saved = distortion[units, chosen, None] - distortion
        worth = np.where(added <= left, saved / np.maximum(added, 1), 0)
        unit, option = np.unravel_index(worth.argmax(), worth.shape)
        if not worth[unit, option] > 0:
            return chosen.tolist()
        chosen[unit] = option


def _as_table(rows: Sequence[Array], filler: float) -> Array:
    table = np.full((len(rows), max(row.size for row in rows)), filler, float)
    for line, row in zip(table, rows, strict=True):
        line[: row.size] = row.ravel()
    return table
