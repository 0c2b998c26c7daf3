"""Layered sum-product on the chain of accumulated syndromes, for 16 blocks at a time.

An accumulated bit that was lost or never sent simply joins its two checks. All blocks therefore share one graph,
whatever their rates, and differ only in a mask. Beliefs are likelihood ratios P(0)/P(1) and messages are
tanh(LLR / 2), so an edge costs two divisions and no logarithm.

Each block has one lane of the vectors. The uint16 arrays hold one bit a lane: for each accumulated bit, `known` has the
lanes that received it, and `ones` those where it is 1.
"""

from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES, Vector, aligned_zeros, fma, load, pack, select, splat, store, unpack
from dvclib.coding.crc import NO_CRC, polynomial, remainder

SURE = 1 - 2.0**-22
"""The strongest message, an LLR of 16."""
SETTLED = 2.0**64
"""A belief beyond this ratio or its inverse, an LLR of 44, is final. That keeps every product within float32."""
PATIENCE = 16
"""A block has stalled after this many iterations without a new low of broken checks."""
STILL = 0.05
"""It has also stalled once its messages move by less than this for each broken check. The two rules make failures 4 to
20 times shorter, and cost about 0.0015 in rate."""
_IDLE = -1  # A lane without an attempt.
_TINY = 1e-18  # Added to long products, which would otherwise end in slow subnormal numbers.


class Chain(NamedTuple):
    """The edges, check after check. Indices are unsigned, which spares numba a test for negative ones."""

    layers: Array
    """The first edge of each segment, and the number of edges."""
    bits: Array
    """The bit of each edge."""
    gates: Array
    """The accumulated bit that follows each edge. Inside a check it is number `length`, which is never known."""
    ends: Array
    """The last edge of each check."""
    order: Array
    """The accumulated bit that each parity bit is."""


class Attempts(NamedTuple):
    """Attempt `a` decodes block `blocks[a]` from its first `counts[a]` parity bits. Those of a block are adjacent."""

    blocks: Array
    counts: Array


def propagate(
    chain: Chain, ratios: Array, parity: Array, crcs: Array, crc_bits: int, attempts: Attempts, limit: int
) -> tuple[Array, Array]:
    """Turn the prior `ratios` of each block into the posteriors of its first accepted attempt, or else of its last.

    An attempt starts afresh, runs for at most `limit` iterations, and is accepted if it meets its checks and the CRC.

    Returns:
        For each block, the number of the accepted attempt or `len(attempts.blocks)` for none, and its iterations.
    """
    length = ratios.shape[1]
    widest = int((chain.layers[1:] - chain.layers[:-1]).max())
    # Beliefs, messages, messages between segments, and scratch. Each call has its own, so threads are safe.
    stops = list(accumulate(size * LANES for size in (length, len(chain.bits), len(chain.layers), 2 * widest)))
    memory = aligned_zeros(stops[-1])
    state = tuple(memory[start:stop] for start, stop in pairwise([0, *stops]))
    # `known`, `ones`, and the hard decisions with their running sums.
    masks = tuple(np.zeros(size, np.uint16) for size in (length + 1, length + 1, length, len(chain.bits)))
    # Each lane's attempt; its age and deadline; how far it moved, its broken checks and the fewest so far.
    lanes = np.full(LANES, _IDLE), np.zeros((2, LANES), np.int64), np.zeros((3, LANES), np.float32)
    check = crcs, polynomial(crc_bits), int(crc_bits), np.empty(length, np.uint8)
    outcome = np.full(len(ratios), len(attempts.blocks)), np.zeros(len(ratios), np.int64)
    # Numba takes far longer to recognise a named tuple than a plain one.
    _run(tuple(chain), state, masks, lanes, ratios, parity, check, tuple(attempts), int(limit), outcome)
    return outcome


@inline
def _anchor(message: Vector, known: int, ones: int, strength: float) -> Vector:
    """The message past an accumulated bit: its value in the lanes that know it."""
    return select(unpack(known), select(unpack(ones), -strength, strength), message)


@kernel
def _sweep(chain: tuple[Array, ...], state: tuple[Array, ...], known: Array, ones: Array, fresh: Any) -> Vector:
    """One iteration, with each segment as a layer. Returns how far the messages moved in all.

    A check tells each bit the product of what its other bits say: of those before it, `forward`, times those after it,
    `backward`. The lanes in `fresh` have just taken a new block, so their old messages count as 0.
    """
    layers, bits, gates, _, _ = chain
    beliefs, messages, borders, scratch = state
    forward = splat(1)
    moved = splat(0)
    new = unpack(fresh)
    for layer in range(len(layers) - 1):
        first = layers[layer]
        size = layers[layer + 1] - layers[layer]
        for k in range(size):
            edge = np.uint64(first + k)
            old = select(new, 0, load(messages, edge * LANES))
            # The bit's belief without this check's own message, as weights of 0 and 1.
            zero = load(beliefs, bits[edge] * LANES) * (1 - old)
            one = 1 + old
            incoming = (zero - one) / (zero + one)
            store(scratch, 2 * k * LANES, incoming)
            store(scratch, (2 * k + 1) * LANES, forward)
            forward = fma(forward, incoming, _TINY)
            gate = gates[edge]
            if known[gate]:  # Most edges are inside a check in every lane.
                forward = _anchor(forward, known[gate], ones[gate], 1.0)
        # A check that runs on into the next segment hears from it what it said in the last iteration.
        backward = select(new, 0, load(borders, (layer + 1) * LANES))
        for k in range(size - 1, -1, -1):
            edge = np.uint64(first + k)
            gate = gates[edge]
            if known[gate]:
                backward = _anchor(backward, known[gate], ones[gate], SURE)
            old = select(new, 0, load(messages, edge * LANES))
            message = load(scratch, (2 * k + 1) * LANES) * backward
            backward = fma(backward, load(scratch, 2 * k * LANES), _TINY)
            store(messages, edge * LANES, message)
            moved += abs(message - old)
            belief = load(beliefs, bits[edge] * LANES)
            # Replace the old message by the new one in the belief, unless that has settled.
            factor = (1 + message) * (1 - old) / ((1 - message) * (1 + old))
            factor = select(belief < SETTLED, select(belief > 1 / SETTLED, factor, 1), 1)
            store(beliefs, bits[edge] * LANES, belief * factor)
        store(borders, layer * LANES, backward)
    return moved


@kernel
def _violations(
    chain: tuple[Array, ...], beliefs: Array, known: Array, ones: Array, decisions: Array, sums: Array
) -> Vector:
    """How many merged checks the hard decisions break."""
    _, bits, _, ends, _ = chain
    for bit in range(len(decisions)):
        decisions[bit] = pack(load(beliefs, bit * LANES) < 1)
    total = 0
    for edge in range(len(bits)):
        total ^= decisions[bits[edge]]
        sums[edge] = total
    count = splat(0)
    offset = 0  # A broken check flips all later sums, and must count only once.
    for check in range(len(ends)):
        broken = (sums[ends[check]] ^ ones[check] ^ offset) & known[check]
        offset ^= broken
        count += select(unpack(broken), 1, 0)
    return count


@kernel
def _receive(order: Array, parity: Array, count: int, known: Array, ones: Array, lane: int) -> None:
    """Give a lane the first `count` parity bits, in place of those that it had."""
    other_lanes = ~(1 << lane)
    for gate in range(len(known)):
        known[gate] &= other_lanes
        ones[gate] &= other_lanes
    for index in range(count):
        known[order[index]] |= (parity[index] >= 0) << lane
        ones[order[index]] |= (parity[index] > 0) << lane


@kernel
def _has_crc(check: tuple[Any, ...], block: int, decisions: Array, lane: int) -> bool:
    crcs, generator, width, word = check
    if crcs[block] == NO_CRC:
        return True
    for bit in range(len(word)):
        word[bit] = (decisions[bit] >> lane) & 1
    return remainder(word, generator, width) == crcs[block]


@kernel
def _run(
    chain: tuple[Array, ...],
    state: tuple[Array, ...],
    masks: tuple[Array, ...],
    lanes: tuple[Array, ...],
    ratios: Array,
    parity: Array,
    check: tuple[Any, ...],
    attempts: tuple[Array, ...],
    limit: int,
    outcome: tuple[Array, ...],
) -> None:
    """The loop of `propagate`. It allocates nothing, since each kind of allocation takes long to compile."""
    beliefs = state[0]
    known, ones, decisions, sums = masks
    attempt_in, counters, report = lanes
    age = counters[0]
    deadline = counters[1]
    fewest = report[2]
    blocks, counts = attempts
    accepted, iterations = outcome
    upcoming = 0
    while True:
        # Each idle lane takes the next attempt that still matters.
        fresh = np.uint16(0)
        busy = False
        for lane in range(LANES):
            attempt = attempt_in[lane]
            if attempt != _IDLE and attempt > accepted[blocks[attempt]]:
                attempt_in[lane] = _IDLE
            while upcoming < len(blocks) and upcoming > accepted[blocks[upcoming]]:
                upcoming += 1
            if attempt_in[lane] == _IDLE and upcoming < len(blocks):
                block = blocks[upcoming]
                for bit in range(len(decisions)):
                    beliefs[np.uint64(bit * LANES + lane)] = ratios[block, bit]
                _receive(chain[4], parity[block], counts[upcoming], known, ones, lane)
                attempt_in[lane] = upcoming
                age[lane] = 0
                fresh = np.uint16(fresh | (1 << lane))
                upcoming += 1
            busy |= attempt_in[lane] != _IDLE
        if not busy:
            return

        store(report, 0, _sweep(chain, state, known, ones, fresh))
        store(report, LANES, _violations(chain, beliefs, known, ones, decisions, sums))

        # An attempt that meets its checks, stalls or runs out of iterations leaves its lane.
        for lane in range(LANES):
            attempt = attempt_in[lane]
            if attempt == _IDLE or attempt > accepted[blocks[attempt]]:
                continue
            moved = report[0, lane]
            broken = report[1, lane]
            age[lane] += 1
            if age[lane] == 1 or broken < fewest[lane]:
                fewest[lane] = broken
                deadline[lane] = age[lane] + PATIENCE
            if broken == 0 or moved < STILL * broken or age[lane] == limit or age[lane] == deadline[lane]:
                attempt_in[lane] = _IDLE
                block = blocks[attempt]
                if broken == 0 and _has_crc(check, block, decisions, lane):
                    accepted[block] = attempt
                is_last = attempt + 1 == len(blocks) or blocks[attempt + 1] != block
                if accepted[block] == attempt or is_last:
                    iterations[block] = age[lane]
                    for bit in range(len(decisions)):
                        ratios[block, bit] = beliefs[np.uint64(bit * LANES + lane)]
