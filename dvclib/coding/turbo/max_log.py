"""Max-log turbo decoding in 16 bits, for a group of 32 blocks at a time.

Each block has a lane and each state a vector, so any trellis will do. A metric is the log-probability of the best path.
Only a window of alpha is kept, and beta enters each window as the last iteration left it.
"""

import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._fixed import (
    empty_rows,
    flip_sign,
    load,
    local_rows,
    maximum,
    minimum,
    negative_lanes,
    splat,
    store,
)
from dvclib.coding._vector import Vector
from dvclib.coding.groups import UNIT, GroupDecoder
from dvclib.coding.turbo.tables import Tables

WINDOW = 256
"""Steps. Sixteen states then fill 256 kB, which stays in the processor's cache."""
# The limits are about those of the exact decoder. Even with ten bits of memory, they keep every metric within 16 bits.
PRIOR_LIMIT = 18 * UNIT
EXTRINSIC_LIMIT = 27 * UNIT
MARGIN = 2 * UNIT
"""A bit is in doubt if its posterior is weaker than this, or has just changed its sign."""
MOST_ITERATIONS = 8
"""A block that needs more is left to the exact decoder. Late successes of max-log are too often wrong codewords."""
_UNREACHED = -256 * UNIT  # The first alpha of the states other than 0.
_LOWEST = -(2**15)


def group_decoder(tables: Tables, length: int, width: int, limit: int) -> GroupDecoder:
    """A decoder for groups with the first `width` parity bits, which runs for at most `limit` iterations."""
    states = len(tables.labels)
    bcjr = _bcjr_for(tables.labels.tobytes())
    # For each encoder and step: the bit that it reads, and its row of `received`. Row `width` holds only erasures.
    orders = np.array([np.arange(length), tables.sources[1, :length]], np.uint32)
    rows = np.full(tables.sources.shape, width, np.uint32)
    rows.put(tables.places[:width], np.arange(width))
    extrinsic = empty_rows(2, length)
    borders = empty_rows(2, length // WINDOW + 2, states)
    encoders = [(orders[k], rows[k], extrinsic[k], borders[k]) for k in range(2)]
    metrics = empty_rows(min(length, WINDOW), states)
    register = np.zeros(length + states.bit_length() - 1, np.int64)

    def decode_group(beliefs: Array, received: Array, wanted: int) -> tuple[int, int]:
        extrinsic.fill(0)
        borders.fill(0)
        for half in range(2 * min(limit, MOST_ITERATIONS)):
            failing = bcjr(*encoders[1 - half % 2], received, beliefs, metrics)
            if half > 0 and not failing & wanted:
                break
        for k in range(2):
            failing |= _contradicted_lanes(tables.labels, orders[k], rows[k], received, beliefs, register)
        return wanted & ~failing, half // 2 + 1

    return decode_group


@inline
def _clip(value: Vector, limit: int) -> Vector:
    return minimum(maximum(value, -limit), limit)


@inline
def _weights(prior: Vector, parity: Vector, reference: Vector) -> tuple[Vector, ...]:
    """The metric of each label, 2 * input + parity, less a `reference` that keeps the sums near zero."""
    base = 0 - reference
    return base, base - parity, base - prior, base - parity - prior


@lru_cache(maxsize=32)
def _bcjr_for(trellis: bytes) -> Callable[..., int]:
    """A kernel with these labels as constants. LLVM then unrolls the states, which makes it several times as fast."""
    labels = np.frombuffer(trellis, np.uint8).reshape(-1, 2).copy()
    states = len(labels)
    half = states // 2

    def bcjr(
        order: Array,
        rows: Array,
        extrinsic: Array,
        borders: Array,
        received: Array,
        beliefs: Array,
        metrics: Array,
    ) -> int:
        """Renew one constituent decoder's part of the beliefs. Returns the lanes with a bit in doubt."""
        alpha = local_rows(states)
        beta = local_rows(states)
        updated = local_rows(states)
        weakest = splat(MARGIN)
        for state in range(states):
            store(alpha, state, splat(_UNREACHED if state else 0))
        for start in range(0, len(order), WINDOW):
            size = min(WINDOW, len(order) - start)
            border = start // WINDOW * states

            # Forward: `metrics[k]` is alpha before step k. States `low` and `low + half` lead to the same two states.
            for k in range(size):
                t = np.uint64(start + k)
                prior = _clip(load(beliefs, order[t]) - load(extrinsic, t), PRIOR_LIMIT)
                weights = _weights(prior, load(received, rows[t]), load(alpha, 0))
                for low in range(half):
                    for bit in range(2):
                        from_low = load(alpha, low) + weights[labels[low, bit]]
                        from_high = load(alpha, low + half) + weights[labels[low + half, bit]]
                        store(updated, 2 * low + bit, maximum(from_low, from_high))
                for state in range(states):
                    store(metrics, k * states + state, load(alpha, state))
                    store(alpha, state, load(updated, state))

            # Backward: `zero` and `one` are the best paths with that input at step t.
            for state in range(states):
                store(beta, state, load(borders, border + states + state))
            for k in range(size - 1, -1, -1):
                t = np.uint64(start + k)
                belief = load(beliefs, order[t])
                others = belief - load(extrinsic, t)
                prior = _clip(others, PRIOR_LIMIT)
                weights = _weights(prior, load(received, rows[t]), load(beta, 0))
                zero = splat(_LOWEST)
                one = splat(_LOWEST)
                for low in range(half):
                    for oldest in range(2):
                        state = low + oldest * half
                        even = load(beta, 2 * low) + weights[labels[state, 0]]
                        odd = load(beta, 2 * low + 1) + weights[labels[state, 1]]
                        store(updated, state, maximum(even, odd))
                        even_is_one = labels[state, 0] >= 2
                        before = load(metrics, k * states + state)
                        zero = maximum(zero, before + (odd if even_is_one else even))
                        one = maximum(one, before + (even if even_is_one else odd))
                for state in range(states):
                    store(beta, state, load(updated, state))
                news = zero - one - prior
                news = _clip(news - (news >> 2), EXTRINSIC_LIMIT)  # Max-log is too sure of itself, so 3/4 of it counts.
                store(extrinsic, t, news)
                store(beliefs, order[t], others + news)
                weakest = minimum(weakest, flip_sign(others + news, belief))
            for state in range(states):
                store(borders, border + state, load(beta, state))
        return negative_lanes(weakest - MARGIN)

    # Machine code from the disk cache is linked by name, so each trellis needs its own.
    bcjr.__qualname__ += f"_{zlib.crc32(trellis):08x}"
    return kernel(bcjr)


@kernel
def _contradicted_lanes(
    labels: Array, order: Array, rows: Array, received: Array, beliefs: Array, register: Array
) -> int:
    """The lanes whose hard decisions do not encode to the parity. Each bit of an integer belongs to one lane."""
    memory = len(register) - len(order)
    wrong = 0
    for t in range(len(order)):
        shifted = negative_lanes(load(beliefs, order[t]))
        parity = 0
        for delay in range(memory):
            taps = labels[np.uint64(1 << delay), 0]  # The code is linear, so a state with one bit set shows its taps.
            past = register[np.uint64(t + memory - 1 - delay)]
            shifted ^= past * (taps >> 1)
            parity ^= past * (taps & 1)
        register[np.uint64(t + memory)] = shifted
        parity ^= shifted
        sent = load(received, rows[t])
        wrong |= (negative_lanes(sent) & ~parity) | (negative_lanes(0 - sent) & parity)
    return wrong
