"""A code's fast mode against its exact decoder."""

from functools import partial

import numpy as np

from benchmarks.measure import Row, seconds
from dvclib._types import Array
from dvclib.coding import LDPCA, Turbo

Blocks = tuple[Array, Array, Array]
"""The bits, their side information as LLRs, and the parity sent."""


def fast_vs_exact(name: str, code: LDPCA | Turbo, timed: Blocks, near_threshold: Blocks, repeats: int) -> Row:
    """Decoded bits a second on the `timed` blocks. The fast mode must fail no more often on either set."""
    for blocks in (timed, near_threshold):
        fast, exact = (_failures(code, blocks, fast) for fast in (True, False))
        if fast > exact:
            raise RuntimeError(f"the fast mode failed on {fast} blocks, and the exact decoder on {exact}")
    bits, llr, parity = timed
    calls = [partial(code.decode, llr, parity, fast=fast) for fast in (True, False)]
    # The two take turns, so that a busy spell of the machine slows both.
    times = np.min([[seconds(call, 3) for call in calls] for _ in range(repeats)], axis=0)
    return Row(name, bits.size / times[0], bits.size / times[1], "bits/s")


def _failures(code: LDPCA | Turbo, blocks: Blocks, fast: bool) -> int:
    bits, llr, parity = blocks
    decoded = code.decode(llr, parity, fast=fast)
    return int((~decoded.ok | (decoded.bits != bits).any(axis=1)).sum())
