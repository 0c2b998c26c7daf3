"""A row of the benchmark table, and the clock."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Row(NamedTuple):
    name: str
    ours: float
    peer: float
    unit: str


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several calls. Call `work` once before, so that compiling does not count."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def in_turns(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The `seconds` of each. They take turns, so that a busy spell of the machine slows them all."""
    rounds = [[seconds(work, 1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]
