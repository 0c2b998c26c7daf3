"""Layered sum-product on the chain of accumulated syndromes, for 16 blocks at a time.

An accumulated bit that was lost or never sent simply joins its two checks. All blocks therefore share one graph,
whatever their rates, and differ only in a mask. Beliefs are likelihood ratios P(0)/P(1) and messages are
tanh(LLR / 2), so an edge costs two divisions and no logarithm.

Each block has one lane of the vectors. The uint16 arrays hold one bit a lane: for each accumulated bit, `known` has the
lanes that received it, and `ones` those where it is 1.
"""

from typing import NamedTuple

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES, Vector, fma, load, pack, select, splat, store, unpack

SURE = 1 - 2.0**-22
"""The strongest message, an LLR of 16."""
SETTLED = 2.0**64
"""A belief beyond this ratio or its inverse, an LLR of 44, is final. That keeps every product within float32."""
PATIENCE = 16
"""A block has stalled after this many iterations without a new low of broken checks."""
STILL = 0.05
"""It has also stalled once its messages move by less than this for each broken check. The two rules make failures 4 to
20 times shorter, and cost about 0.0015 in rate."""
_IDLE = -1  # A lane without a block.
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


@inline
def _anchor(message: Vector, known: int, ones: int, strength: float) -> Vector:
    """The message past an accumulated bit: its value in the lanes that know it."""
    return select(unpack(known), select(unpack(ones), -strength, strength), message)


@inline
def _sweep(chain: tuple[Array, ...], state: tuple[Array, ...], known: Array, ones: Array, fresh: int) -> Vector:
    """One iteration, with each segment as a layer. Returns how far the messages moved in all.

    A check tells each bit the product of what its other bits say: of those before it, `forward`, times those after it,
    `backward`. The lanes in `fresh` have just taken a new block, so their old messages count as 0.
    """
    layers, bits, gates, _ = chain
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
            forward = _anchor(forward, known[gates[edge]], ones[gates[edge]], 1.0)
        # A check that runs on into the next segment hears from it what it said in the last iteration.
        backward = select(new, 0, load(borders, (layer + 1) * LANES))
        for k in range(size - 1, -1, -1):
            edge = np.uint64(first + k)
            backward = _anchor(backward, known[gates[edge]], ones[gates[edge]], SURE)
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


@inline
def _violations(
    chain: tuple[Array, ...], beliefs: Array, known: Array, ones: Array, decisions: Array, sums: Array
) -> Vector:
    """How many merged checks the hard decisions break."""
    _, bits, _, ends = chain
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
def propagate(
    chain: tuple[Array, ...], state: tuple[Array, ...], ratios: Array, parity: Array, blocks: Array, limit: int
) -> tuple[Array, Array]:
    """Turn the prior `ratios` of these blocks into posteriors. Returns which meet their checks, and the iterations."""
    length = ratios.shape[1]
    beliefs = state[0]
    satisfied = np.zeros(len(ratios), np.bool_)
    iterations = np.zeros(len(ratios), np.int64)
    known = np.zeros(length + 1, np.uint16)
    ones = np.zeros(length + 1, np.uint16)
    decisions = np.empty(length, np.uint16)
    sums = np.empty(len(chain[1]), np.uint16)
    block_in = np.full(LANES, _IDLE)
    deadline = np.zeros(LANES, np.int64)
    fewest = np.zeros(LANES, np.float32)
    report = np.empty((2, LANES), np.float32)
    started = 0
    finished = 0
    while finished < len(blocks):
        # Each idle lane takes the next block.
        fresh = 0
        for lane in range(LANES):
            if block_in[lane] < 0 and started < len(blocks):
                block = blocks[started]
                block_in[lane] = block
                started += 1
                fresh |= 1 << lane
                for k in range(length):
                    beliefs[k * LANES + lane] = ratios[block, k]
                other_lanes = ~(1 << lane)
                for k in range(length):
                    is_known = parity[block, k] >= 0
                    known[k] = (known[k] & other_lanes) | (is_known << lane)
                    is_one = parity[block, k] > 0
                    ones[k] = (ones[k] & other_lanes) | (is_one << lane)

        store(report, 0, _sweep(chain, state, known, ones, fresh))
        store(report, LANES, _violations(chain, beliefs, known, ones, decisions, sums))

        # A block that meets its checks, stalls or runs out of iterations leaves its lane.
        for lane in range(LANES):
            block = block_in[lane]
            moved = report[0, lane]
            broken = report[1, lane]
            if block < 0:
                continue
            iterations[block] += 1
            if iterations[block] == 1 or broken < fewest[lane]:
                fewest[lane] = broken
                deadline[lane] = iterations[block] + PATIENCE
            if broken == 0 or moved < STILL * broken or iterations[block] == min(limit, deadline[lane]):
                satisfied[block] = broken == 0
                block_in[lane] = _IDLE
                finished += 1
                for k in range(length):
                    ratios[block, k] = beliefs[k * LANES + lane]
    return satisfied, iterations
