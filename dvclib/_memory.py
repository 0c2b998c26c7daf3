"""Sparing the allocator and the garbage collector needless work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

_LARGE_BLOCK = 31 << 20  # just below the most that glibc adapts to


@cache
def keep_freed_memory() -> None:
    """Have glibc keep up to 62 MB of freed memory for the next arrays. Elsewhere this does nothing.

    By default it hands back all beyond twice the largest block that it has seen freed. Work on pictures then spends
    a sixth of its time on faulting the same pages in again. The block below is never touched, so it costs no memory.
    """
    np.empty(_LARGE_BLOCK, np.uint8)


@contextmanager
def no_collecting() -> Iterator[None]:
    """Pause the garbage collector. Its passes over a compiler's many small objects take an eighth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
