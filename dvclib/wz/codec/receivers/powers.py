"""Two ways to take a power in single precision. A stream has just enough parity for the one that it was made with.

With AVX-512, NumPy's power differs from the C library's in the last digit of every fifth result. Without, it calls that
library. Streams are made with the library's, but a file of version 1 can hold what NumPy gave on its author's machine.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

Power = Callable[[Array, int], Array]


def library_power(values: Array, exponent: int) -> Array:
    powers = np.array(values, np.float32, order="C")
    _raise_each(powers.reshape(-1), np.float32(exponent))
    return powers


@cache
def other_power() -> Power | None:
    """NumPy's, if it differs from the library's on this processor."""
    values = np.linspace(0, 1, 1000, dtype=np.float32)
    return None if np.array_equal(np.power(values, 4), library_power(values, 4)) else np.power


@kernel
def _raise_each(values: Array, exponent: np.float32) -> None:
    for i in range(len(values)):
        values[i] **= exponent
