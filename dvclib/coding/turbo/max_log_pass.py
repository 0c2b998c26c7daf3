"""One max-log pass over a trellis, and the check of its decisions, for a group of blocks at a time.

Each block has a lane and each state a vector, so any trellis will do. A metric is the log-probability of the best path.
Only a window of alpha is kept, and beta enters each window as the last iteration left it.
"""

import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dvclib._jit import Function, inline, kernel
from dvclib._types import Array
from dvclib.coding._fixed import load, local_rows, magnitude, maximum, minimum, negative_lanes, splat, store
from dvclib.coding._vector import Vector
from dvclib.coding.groups import UNIT

WINDOW = 256
"""Steps. Sixteen states then fill at most 256 kB, which stays in the processor's cache."""
# The limits are about those of the exact decoder. Even with ten bits of memory, they keep every metric within 16 bits.
PRIOR_LIMIT = 18 * UNIT
EXTRINSIC_LIMIT = 27 * UNIT
LONGEST_RUN = 16
"""A step marked as punctured takes a short cut that lets the metrics drift. One step in so many must not be marked."""
MARGIN = UNIT
"""A bit is in doubt if its posterior is weaker than this."""
_UNREACHED = -256 * UNIT  # The first alpha of the states other than 0.
_LOWEST = -(2**15)

Weights = tuple[Vector, ...]
"""The metric of each label, 2 * input + parity."""


@inline
def _clip(value: Vector, limit: int) -> Vector:
    return minimum(maximum(value, -limit), limit)


@inline
def _weights(prior: Vector, parity: Vector, reference: Vector) -> Weights:
    """Those of a full step, less a `reference` that brings the metrics back to zero."""
    base = 0 - reference
    return base, base - parity, base - prior, base - parity - prior


@inline
def _punctured_weights(prior: Vector) -> Weights:
    """Those of a step without parity. Their zeros save half of the additions."""
    return splat(0), splat(0), 0 - prior, 0 - prior


@lru_cache(maxsize=32)
def kernels_for(trellis: bytes) -> tuple[Callable[..., int], Callable[..., int]]:
    """Kernels with these labels as constants. LLVM then unrolls the states, which makes them several times as fast."""
    labels = np.frombuffer(trellis, np.uint8).reshape(-1, 2).copy()
    states = len(labels)
    half = states // 2
    memory = states.bit_length() - 1

    def named_apart(function: Function) -> Function:
        """Machine code from the disk cache is linked by name, so each trellis needs its own."""
        function.__qualname__ += f"_{zlib.crc32(trellis):08x}"
        return function

    def bcjr(
        order: Array,
        rows: Array,
        punctured: Array,
        received: Array,
        beliefs: Array,
        extrinsic: Array,
        borders: Array,
        alphas: Array,
    ) -> int:
        """Renew one constituent decoder's part of the beliefs. Returns the lanes with a bit in doubt."""
        beta = local_rows(states)
        updated = local_rows(states)
        weakest = splat(MARGIN)

        def forward(weights: Weights, k: int) -> None:
            """The alpha after step k. States `low` and `low + half` lead to the same two states."""
            for low in range(half):
                at_low = load(alphas, k * states + low)
                at_high = load(alphas, k * states + low + half)
                for bit in range(2):
                    from_low = at_low + weights[labels[low, bit]]
                    from_high = at_high + weights[labels[low + half, bit]]
                    store(alphas, (k + 1) * states + 2 * low + bit, maximum(from_low, from_high))

        def backward(weights: Weights, k: int) -> Vector:
            """The beta before step k. Returns by how much the best path with the input 0 beats that with 1."""
            zero = splat(_LOWEST)
            one = splat(_LOWEST)
            for low in range(half):
                for oldest in range(2):
                    state = low + oldest * half
                    even = load(beta, 2 * low) + weights[labels[state, 0]]
                    odd = load(beta, 2 * low + 1) + weights[labels[state, 1]]
                    store(updated, state, maximum(even, odd))
                    even_is_one = labels[state, 0] >= 2
                    before = load(alphas, k * states + state)
                    zero = maximum(zero, before + (odd if even_is_one else even))
                    one = maximum(one, before + (even if even_is_one else odd))
            return zero - one

        for state in range(states):
            store(alphas, state, splat(_UNREACHED if state else 0))
        for start in range(0, len(order), WINDOW):
            size = min(WINDOW, len(order) - start)
            border = start // WINDOW * states

            # Forward: `alphas[k]` is alpha before step k.
            for k in range(size):
                t = np.uint64(start + k)
                prior = _clip(load(beliefs, order[t]) - load(extrinsic, t), PRIOR_LIMIT)
                if punctured[t]:
                    forward(_punctured_weights(prior), k)
                else:
                    forward(_weights(prior, load(received, rows[t]), load(alphas, k * states)), k)

            # Backward, with the news of each bit.
            for state in range(states):
                store(beta, state, load(borders, border + states + state))
            for k in range(size - 1, -1, -1):
                t = np.uint64(start + k)
                others = load(beliefs, order[t]) - load(extrinsic, t)
                prior = _clip(others, PRIOR_LIMIT)
                if punctured[t]:
                    posterior = backward(_punctured_weights(prior), k)
                else:
                    posterior = backward(_weights(prior, load(received, rows[t]), load(beta, 0)), k)
                for state in range(states):
                    store(beta, state, load(updated, state))
                news = posterior - prior
                news = _clip(news - (news >> 2), EXTRINSIC_LIMIT)  # Max-log is too sure of itself, so 3/4 of it counts.
                store(extrinsic, t, news)
                store(beliefs, order[t], others + news)
                weakest = minimum(weakest, magnitude(others + news))
            for state in range(states):
                store(borders, border + state, load(beta, state))
                store(alphas, state, load(alphas, size * states + state))  # The next window starts where this one ends.
        return negative_lanes(weakest - MARGIN)

    def contradicted(
        order: Array, rows: Array, punctured: Array, received: Array, beliefs: Array, register: Array
    ) -> int:
        """The lanes whose hard decisions do not encode to the parity. Each bit of an integer belongs to one lane."""
        wrong = 0
        for t in range(len(order)):
            shifted = negative_lanes(load(beliefs, order[t]))
            parity = 0
            for delay in range(memory):
                taps = labels[1 << delay, 0]  # The code is linear, so a state with one bit set shows its taps.
                past = register[np.uint64(t + memory - 1 - delay)]
                shifted ^= past * (taps >> 1)
                parity ^= past * (taps & 1)
            register[np.uint64(t + memory)] = shifted
            if not punctured[t]:
                parity ^= shifted
                sent = load(received, rows[t])
                wrong |= (negative_lanes(sent) & ~parity) | (negative_lanes(0 - sent) & parity)
        return wrong

    return kernel(named_apart(bcjr)), kernel(named_apart(contradicted))
