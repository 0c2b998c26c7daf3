"""The two recursive encoders of the quadri-binary code, and their state machine."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

FEEDBACK = 0o23
INPUTS = (0o35, 0o31, 0o37, 0o27)
"""One polynomial for each bit of a symbol. The leading binary digit is the coefficient of D⁰."""


def _step(state: int, symbol: int) -> tuple[int, int]:
    register = state << 1
    for position, polynomial in enumerate(INPUTS):
        register ^= polynomial * ((symbol >> (3 - position)) & 1)
    parity = register >> 4
    return register ^ (FEEDBACK * parity), parity


NEXT_STATE, PARITY = np.array([[_step(s, u) for u in range(16)] for s in range(16)], np.uint8).transpose(2, 0, 1).copy()


@kernel
def encode_blocks(bits: Array, interleaver: Array, places: Array, parity: Array) -> None:
    """Run both encoders. Step k of encoder e writes the parity bit `2 places[k] + e`."""
    symbols = np.empty(len(places), np.uint8)
    for block in range(len(bits)):
        row = bits[block]
        for k in range(len(places)):
            symbols[k] = (row[4 * k] << 3) | (row[4 * k + 1] << 2) | (row[4 * k + 2] << 1) | row[4 * k + 3]
        first = second = np.uint8(0)
        for k in range(len(places)):
            u = symbols[k]
            v = symbols[interleaver[k]]
            parity[block, 2 * places[k]] = PARITY[first, u]
            first = NEXT_STATE[first, u]
            parity[block, 2 * places[k] + 1] = PARITY[second, v]
            second = NEXT_STATE[second, v]
