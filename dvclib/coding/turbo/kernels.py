"""The turbo encoder, the iterations and the feedback loop."""

from typing import Any, NamedTuple

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding.blocks import ERASED
from dvclib.coding.crc import NO_CRC, remainder
from dvclib.coding.turbo.beliefs import Work, expected_errors, half_iteration, start
from dvclib.coding.turbo.tables import Tables

PATIENCE = 8  # Give up after so many iterations without progress.
PROGRESS = 0.01  # Progress is a new low of the expected errors, by at least this share.
LAST_TOLERANCE = 1e-4  # With no parity left to ask for, slow progress is worth the wait.


class Rules(NamedTuple):
    """When to stop."""

    errors: float  # Accept only below this expected number of wrong bits.
    polynomial: int
    crc_bits: int
    iterations: int
    tolerance: float


@inline
def _shift(labels: Array, state: Any, bit: int) -> tuple[Any, int]:
    """An encoder's next state and parity."""
    shifted = np.uint64(bit ^ (labels[state, 0] >> 1))
    next_state = np.uint64((state + state + shifted) & (len(labels) - 1))
    return next_state, labels[state, shifted] & 1


@kernel
def encode_block(tables: Tables, bits: Array, parity: Array) -> None:
    """Fill `parity` with as many bits as it holds."""
    labels = tables.labels
    order = tables.sources[1]
    places = tables.places
    size = len(order)
    streams = np.empty(2 * size, np.int8)
    first_state = np.uint64(0)
    second_state = np.uint64(0)
    for t in range(len(bits)):
        first_state, streams[t] = _shift(labels, first_state, bits[t])
        second_state, streams[size + t] = _shift(labels, second_state, bits[order[t]])
    for index in range(len(parity)):
        parity[index] = streams[places[index]]


@kernel
def _accepted(tables: Tables, belief: Array, parity: Array, crc: int, rules: Rules, bits: Array) -> bool:
    """Whether the hard decisions have the CRC and encode to the parity."""
    for t in range(len(bits)):
        bits[t] = belief[t] > 1
    if crc != NO_CRC and remainder(bits, rules.polynomial, rules.crc_bits) != crc:
        return False
    again = np.empty_like(parity)
    encode_block(tables, bits, again)
    wrong = 0
    for index in range(len(parity)):
        wrong += parity[index] == 1 - again[index]  # An erased bit is never wrong.
    return wrong == 0


@inline
def _end(parity: Array, count: int) -> int:
    """The length of a prefix without the erasures at its end."""
    while count > 0 and parity[np.uint64(count - 1)] == ERASED:
        count -= 1
    return count


@inline
def _iterate(
    tables: Tables, work: Work, errors: float, tolerance: float, parity: Array, crc: int, rules: Rules, bits: Array
) -> tuple[bool, int, float]:
    """Iterate until the block is accepted, the expected errors settle, or they wander without a new low."""
    least = errors
    stalled = 0
    for iteration in range(1, rules.iterations + 1):
        before = errors
        for encoder in range(1, -1, -1):
            half_iteration(tables, work, encoder)
        errors = expected_errors(work.belief)
        if errors < rules.errors and _accepted(tables, work.belief, parity, crc, rules, bits):
            return True, iteration, errors
        if errors < (1 - PROGRESS) * least:
            least = errors
            stalled = 0
        else:
            stalled += 1
        if abs(errors - before) <= tolerance * errors or stalled == PATIENCE:
            break
    return False, iteration, errors


@inline
def _decode_block(
    tables: Tables, work: Work, odds: Array, parity: Array, crc: int, first: int, rules: Rules, bits: Array
) -> tuple[bool, int, int]:
    """Take `first` parity bits, then a step more at each stall. Leave the result in `work.belief`.

    The messages carry over from step to step, so a step that is far too early costs one or two iterations.

    Returns:
        Whether the block was accepted, the iterations and the parity bits taken.
    """
    errors = start(tables, work, odds)
    received = work.received.reshape(-1)
    available = _end(parity, len(parity))
    places = tables.places
    iterations = 0
    taken = 0
    # Good side information may need no parity at all.
    unaided = _end(parity, first) == 0 and errors < rules.errors
    ok = unaided and _accepted(tables, work.belief, parity[:0], crc, rules, bits)
    for step in range(-1, len(tables.steps)):  # Step -1 takes `first`.
        if ok or taken == available:
            break
        count = _end(parity, first if step < 0 else tables.steps[step])
        if count > taken:
            for index in range(np.uint64(taken), np.uint64(count)):
                received[places[index]] = parity[index]
            taken = count
            # The last try goes the same way, only further, so a replay from the bits taken ends alike.
            tolerance = min(rules.tolerance, LAST_TOLERANCE) if taken == available else rules.tolerance
            ok, used, errors = _iterate(tables, work, errors, tolerance, parity[:taken], crc, rules, bits)
            iterations += used
    return ok, iterations, taken


@kernel
def decode_batch(
    tables: Tables, work: Work, llr: Array, odds: Array, parity: Array, crcs: Array, firsts: Array, rules: Rules
) -> tuple[Array, Array, Array, Array]:
    """Turn `odds` into posterior odds. Return the bits, `ok`, the iterations and the parity bits taken."""
    blocks, length = odds.shape
    bits = np.empty((blocks, length), np.uint8)
    ok = np.empty(blocks, np.bool_)
    used = np.empty(blocks, np.int64)
    counts = np.empty(blocks, np.int64)
    belief = work.belief
    for b in range(blocks):
        for t in range(length):
            # A known bit gets back the certainty that clipping took.
            odds[b, t] = 0 if llr[b, t] == np.inf else (np.inf if llr[b, t] == -np.inf else odds[b, t])
        ok[b], used[b], counts[b] = _decode_block(tables, work, odds[b], parity[b], crcs[b], firsts[b], rules, bits[b])
        for t in range(length):
            odds[b, t] = belief[t]
            bits[b, t] = belief[t] > 1
    return bits, ok, used, counts
