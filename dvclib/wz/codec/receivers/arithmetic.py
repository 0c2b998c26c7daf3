"""How a receiver rounds. A stream has just enough parity for the arithmetic that it was made with.

In single precision, NumPy's matrix product and power change in the last digit with the processor. `SINGLE` gives, on
any processor, what NumPy gives with AVX2. Streams are made with it, but a file of version 1 holds what `NUMPY_SINGLE`
gave on its author's machine.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES, fma, load, splat, store

Power = Callable[[Array, int], Array]

_TILE = 6  # With AVX2, OpenBLAS takes so many rows at once, and sums every second tile in another order.


@dataclass(frozen=True)
class Arithmetic:
    """A precision, with its product of `(rows, 16)` by `(16, 16)` and its power."""

    dtype: type[np.floating]
    product: Callable[[Array, Array], Array] = np.matmul
    power: Power = np.power


def _product(rows: Array, matrix: Array) -> Array:
    out = np.empty(rows.shape, np.float32)
    _multiply(np.ascontiguousarray(rows), np.ascontiguousarray(matrix), out)
    return out


@kernel
def _multiply(rows: Array, matrix: Array, out: Array) -> None:
    for row in range(len(rows)):
        total = splat(0)
        if row // _TILE % 2:
            for k in range(LANES):
                total = fma(rows[row, k], load(matrix, k * LANES), total)
        else:
            odd_terms = splat(0)
            for k in range(0, LANES, 2):
                total = fma(rows[row, k], load(matrix, k * LANES), total)
                odd_terms = fma(rows[row, k + 1], load(matrix, (k + 1) * LANES), odd_terms)
            total += odd_terms
        store(out, row * LANES, total)


def _power(values: Array, exponent: int) -> Array:
    """The C library's, which NumPy also calls unless it has AVX-512."""
    powers = np.array(values, np.float32, order="C")
    _raise_each(powers.reshape(-1), np.float32(exponent))
    return powers


@kernel
def _raise_each(values: Array, exponent: np.float32) -> None:
    for i in range(len(values)):
        values[i] **= exponent


SINGLE = Arithmetic(np.float32, _product, _power)
NUMPY_SINGLE = Arithmetic(np.float32)
DOUBLE = Arithmetic(np.float64)
