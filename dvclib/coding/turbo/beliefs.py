"""The messages between the two constituent decoders. They are odds, P(1)/P(0)."""

from typing import NamedTuple

import numpy as np

from dvclib._jit import inline, kernel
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


class Work(NamedTuple):
    """The decoder's memory, which the blocks of a batch use in turn."""

    received: Array  # (encoder, step)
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
        received=np.empty((2, size), np.int8),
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
def half_iteration(tables: Tables, work: Work, encoder: int) -> None:
    """Run one constituent decoder on the other's message."""
    received, channel, message, belief, incoming, unlikely, cases, posterior, metrics = work
    size = len(message)
    sources = tables.sources[encoder]
    for t in range(0, size, LANES):
        odds = take(message, sources, t)
        store(incoming, t, odds)
        store(unlikely, t, maximum(minimum(odds, 1 / odds), 1 / PRIOR_LIMIT))
    for t in range(size):
        likelier_input = incoming[t] > 1
        cases[t] = 2 * (received[encoder, t] + 1) + likelier_input
    if len(tables.lanes):
        bcjr_vector(tables.lanes, unlikely, cases, metrics, posterior)
    else:
        bcjr_scalar(tables.labels, unlikely, cases, metrics, posterior)
    for t in range(0, size, LANES):
        prior = minimum(maximum(load(incoming, t), 1 / PRIOR_LIMIT), PRIOR_LIMIT)
        extrinsic = minimum(maximum(load(posterior, t) / prior, 1 / EXTRINSIC_LIMIT), EXTRINSIC_LIMIT)
        store(message, t, extrinsic * load(channel, encoder * size + t))
        store(belief, t, extrinsic * load(incoming, t))


@inline
def expected_errors(belief: Array) -> float:
    """The sum over the bits of the probability that the hard decision is wrong."""
    errors = splat(0)
    for t in range(0, len(belief), LANES):
        errors += minimum(load(belief, t), 1) / (1 + load(belief, t))
    return horizontal_sum(errors)


@inline
def start(tables: Tables, work: Work, odds: Array) -> float:
    """Forget the last block, and return the new one's expected errors. The padding is known to be zero."""
    channel = work.channel
    message = work.message
    belief = work.belief
    order = tables.sources[1]
    for t in range(len(message)):
        prior = odds[t] if t < len(odds) else np.float32(0)
        channel[0, t] = prior
        message[t] = prior
        belief[t] = prior
    for t in range(len(message)):
        channel[1, t] = message[order[t]]
    work.received.fill(ERASED)
    return expected_errors(belief)


@kernel
def to_llr(log_odds: Array, llr: Array) -> None:
    """Negate in place, and give back what `LLR_LIMIT` took unless the parity overturned that bit."""
    for block in range(len(llr)):
        for t in range(llr.shape[1]):
            soft = -log_odds[block, t]
            given = llr[block, t]
            excess = given - min(max(given, -LLR_LIMIT), LLR_LIMIT)
            log_odds[block, t] = soft + excess if (soft < 0) == (given < 0) else soft
