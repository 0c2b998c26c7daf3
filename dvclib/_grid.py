"""Grids of settings, for sweeps and for tuning."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sized
from typing import Any

Grid = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]
MOST_POINTS = 10_000_000


def expand(grid: Grid) -> list[dict[str, Any]]:
    """The points of a grid, with the last name changing fastest.

    >>> expand({"rate": [1, 2], "scheme": ["a"]})
    [{'rate': 1, 'scheme': 'a'}, {'rate': 2, 'scheme': 'a'}]
    """
    if not isinstance(grid, Mapping):
        return [dict(point) for point in grid]
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"the grid needs a list of values for {name!r}")
    count = math.prod(len(values) for values in grid.values() if isinstance(values, Sized))
    if count > MOST_POINTS:
        raise ValueError(f"the grid has {count:,} points, and a sweep takes at most {MOST_POINTS:,}")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
