"""The messages between the two constituent decoders. They are odds, P(1)/P(0)."""

from typing import NamedTuple

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES, aligned_zeros, horizontal_sum, load, maximum, minimum, splat, store, take
from dvclib.coding.blocks import ERASED
from dvclib.coding.turbo.bcjr import bcjr_vector
from dvclib.coding.turbo.scalar import bcjr_scalar
from dvclib.coding.turbo.tables import Tables

# The limits keep every product within float32. They rise in this order so that parity can overturn any finite LLR.
LLR_LIMIT = np.float32(14)
PRIOR_LIMIT = 1e8
EXTRINSIC_LIMIT = 1e12
_LARGEST_LOG = 80  # Its exp, and the inverse of that, are normal numbers in float32.
_SQUARINGS = 6


class Work(NamedTuple):
    """The decoder's memory, which the blocks of a batch use in turn."""

    received: Array  # The parity at encoder * steps + step.
    channel: Array  # (encoder, step)
    message: Array  # Channel times extrinsic odds, in the order of the constituent decoder that ran last.
    belief: Array  # Posterior odds, in the same order.
    incoming: Array  # The message, in the order of the constituent decoder that runs now.
    # The arguments of one BCJR pass, which `bcjr` explains.
    unlikely: Array
    cases: Array
    posterior: Array
    metrics: Array


def workspace(tables: Tables) -> Work:
    size = tables.sources.shape[1]
    states = len(tables.labels)
    rows = aligned_zeros(7 + states, size)
    return Work(
        received=np.empty(2 * size, np.int8),
        channel=rows[:2],
        message=rows[2],
        belief=rows[3],
        incoming=rows[4],
        unlikely=rows[5],
        cases=np.empty(size, np.uint8),
        posterior=rows[6],
        metrics=rows[7:].reshape(size, states),
    )


@kernel
def half_iteration(branches: Array, sources: Array, work: Work, encoder: int) -> None:
    """Run one constituent decoder on the other's message."""
    received, channel, message, belief, incoming, unlikely, cases, posterior, metrics = work
    size = len(message)
    for t in range(0, size, LANES):
        odds = take(message, sources, encoder * size + t)
        store(incoming, t, odds)
        store(unlikely, t, maximum(minimum(odds, 1 / odds), 1 / PRIOR_LIMIT))
    parity = received[encoder * size :]
    for t in range(size):
        likelier_input = incoming[t] > 1
        cases[t] = 2 * (parity[t] + 1) + likelier_input
    if branches.ndim == 2:  # Numba settles this by the type, and compiles only one of the two.
        bcjr_scalar(branches, unlikely, cases, metrics, posterior)
    else:
        bcjr_vector(branches, unlikely, cases, metrics, posterior)
    for t in range(0, size, LANES):
        prior = minimum(maximum(load(incoming, t), 1 / PRIOR_LIMIT), PRIOR_LIMIT)
        extrinsic = minimum(maximum(load(posterior, t) / prior, 1 / EXTRINSIC_LIMIT), EXTRINSIC_LIMIT)
        store(message, t, extrinsic * load(channel, encoder * size + t))
        store(belief, t, extrinsic * load(incoming, t))


@kernel
def expected_errors(belief: Array) -> float:
    """The sum over the bits of the probability that the hard decision is wrong."""
    errors = splat(0)
    for t in range(0, len(belief), LANES):
        errors += minimum(load(belief, t), 1) / (1 + load(belief, t))
    return horizontal_sum(errors)


def most_errors(llr: Array) -> Array:
    """A close upper bound on the expected errors of each block, without the cost of exp."""
    errors = np.empty(len(llr))
    _bound_errors(llr, aligned_zeros(llr.shape[1] + -llr.shape[1] % LANES), errors)
    return errors


@kernel
def _bound_errors(llr: Array, odds: Array, errors: Array) -> None:
    for block in range(len(llr)):
        for t in range(llr.shape[1]):
            # (1 + x/n)^n is just below exp x.
            power = np.float32(1) + min(abs(llr[block, t]), np.float32(_LARGEST_LOG)) * np.float32(2.0**-_SQUARINGS)
            for _ in range(_SQUARINGS):
                power *= power
            odds[t] = power
        errors[block] = expected_errors(odds)


@kernel
def start(sources: Array, work: Work, llr: Array, odds: Array) -> None:
    """Forget the last block. The padding is known to be zero."""
    received, channel, message, belief = work[:4]
    size = len(message)
    for t in range(len(odds)):
        # A known bit gets back the certainty that clipping took.
        prior = np.float32(0) if llr[t] == np.inf else odds[t]
        message[t] = np.float32(np.inf) if llr[t] == -np.inf else prior
    for t in range(len(odds), size):
        message[t] = 0
    for t in range(0, size, LANES):
        store(belief, t, load(message, t))
        store(channel, t, load(message, t))
        store(channel, size + t, take(message, sources, size + t))
    for t in range(2 * size):
        received[t] = ERASED


@kernel
def to_llr(log_odds: Array, llr: Array) -> None:
    """Negate in place, and give back what `LLR_LIMIT` took unless the parity overturned that bit."""
    for block in range(len(llr)):
        for t in range(llr.shape[1]):
            soft = -log_odds[block, t]
            given = llr[block, t]
            excess = given - min(max(given, -LLR_LIMIT), LLR_LIMIT)
            log_odds[block, t] = soft + excess if (soft < 0) == (given < 0) else soft
