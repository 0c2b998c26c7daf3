"""The iterations of the turbo decoder, and the feedback loop."""

from typing import Any, NamedTuple

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding.blocks import ERASED
from dvclib.coding.crc import NO_CRC, remainder
from dvclib.coding.turbo.beliefs import Work, expected_errors, half_iteration, start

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
def _decide(belief: Array, bits: Array) -> None:
    for t in range(len(bits)):
        bits[t] = belief[t] > 1


@kernel
def _is_codeword(labels: Array, sources: Array, received: Array, bits: Array, crc: int, rules: Rules) -> bool:
    """Whether the bits have the CRC and encode to the parity received."""
    if crc != NO_CRC and remainder(bits, rules.polynomial, rules.crc_bits) != crc:
        return False
    first_state = np.uint64(0)
    second_state = np.uint64(0)
    second_received = received[sources.shape[1] :]
    for t in range(len(bits)):
        first_state, first_parity = _shift(labels, first_state, bits[t])
        second_state, second_parity = _shift(labels, second_state, bits[sources[1, t]])
        if received[t] == 1 - first_parity or second_received[t] == 1 - second_parity:  # An erased bit is never wrong.
            return False
    return True


@inline
def _end(parity: Array, count: int) -> int:
    """The length of a prefix without the erasures at its end."""
    while count > 0 and parity[np.uint64(count - 1)] == ERASED:
        count -= 1
    return count


@kernel
def decode_batch(
    code: tuple[Any, ...],
    memory: tuple[Array, ...],
    limits: tuple[Any, ...],
    llr: Array,
    parity: Array,
    crcs: Array,
    outcome: tuple[Array, ...],
) -> None:
    """Decode each block, with one more step of its parity at each stall.

    The messages carry over from step to step, so a step that is far too early costs one or two iterations. The loops
    are in one function because LLVM optimises a callee anew in each of its callers.

    Args:
        code: `Tables`, as a plain tuple, which numba recognises far sooner than a named one.
        memory: `Work`, likewise.
        limits: `Rules`, likewise.
        llr: The side information.
        parity: The sender's buffer.
        crcs: The CRC of each block, or `NO_CRC`.
        outcome: The bits, the odds, `ok`, the iterations and the parity bits taken. The odds come in as the priors, the
            iterations as zeros, and the counts as the parity bits to begin with.
    """
    labels, branches, sources, places, steps = code
    work = Work(*memory)
    rules = Rules(*limits)
    all_bits, odds, accepted, iterations, counts = outcome
    received = work.received
    belief = work.belief
    for block in range(len(llr)):
        bits = all_bits[block]
        buffer = parity[block]
        available = _end(buffer, len(buffer))
        first = _end(buffer, min(counts[block], available))
        start(sources, work, llr[block], odds[block])
        errors = expected_errors(belief)
        _decide(belief, bits)
        # Good side information may need no parity at all.
        ok = first == 0 and errors < rules.errors and _is_codeword(labels, sources, received, bits, crcs[block], rules)
        taken = 0
        for step in range(-1, len(steps)):  # Step -1 takes `first`.
            if ok or taken == available:
                break
            count = first if step < 0 else _end(buffer, min(steps[step], available))
            if count <= taken:
                continue
            for index in range(taken, count):
                received[places[index]] = buffer[index]
            taken = count
            # The last try goes the same way, only further, so a replay from the bits taken ends alike.
            tolerance = min(rules.tolerance, LAST_TOLERANCE) if taken == available else rules.tolerance

            # Iterate until the block is accepted, the expected errors settle, or they wander without a new low.
            least = errors
            stalled = 0
            for _ in range(rules.iterations):
                iterations[block] += 1
                for encoder in range(1, -1, -1):
                    half_iteration(branches, sources, work, encoder)
                before = errors
                errors = expected_errors(belief)
                if errors < rules.errors:
                    _decide(belief, bits)
                    ok = _is_codeword(labels, sources, received, bits, crcs[block], rules)
                stalled += 1
                if errors < (1 - PROGRESS) * least:
                    least = errors
                    stalled = 0
                if ok or abs(errors - before) <= tolerance * errors or stalled == PATIENCE:
                    break
        accepted[block] = ok
        counts[block] = taken
        _decide(belief, bits)
        for t in range(len(bits)):
            odds[block, t] = belief[t]
