"""The trellis, the interleaver and the puncturing of the binary turbo code."""

import heapq
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding._vector import LANES
from dvclib.coding.turbo.bcjr import fits_vector, lane_tables


class Tables(NamedTuple):
    """A code as its kernels see it. The trellis is padded to whole vectors with steps that send nothing."""

    labels: Array  # (state, bit shifted in): 2 * input + parity.
    branches: Array  # The same as the BCJR takes them: `lane_tables` if the trellis fits a vector, or else the labels.
    sources: Array  # (encoder, step): the step at which the other encoder reads the same bit.
    places: Array  # For each parity bit in the order of sending: encoder * padded length + step.
    steps: Array


@lru_cache(maxsize=32)
def build(length: int, feedback: int, forward: int, period: int, seed: int) -> Tables:
    padding = -length % (2 * LANES)
    padded = length + padding
    labels = trellis(feedback, forward)
    cycle = _cycle(feedback)
    shuffled = np.random.default_rng(seed).permutation(length)
    distance = min(math.isqrt(length // 2), 40)
    interleaver = spread(shuffled, distance, cycle)
    order = np.r_[interleaver, length:padded]  # The padding stays in place.
    rounds = puncturing(length, period, cycle)
    sent = [encoder * padded + times for times in rounds for encoder in (0, 1)]
    steps = parity_steps(length, feedback, period)
    sources = np.array([np.argsort(order), order], np.uint32)
    branches = lane_tables(labels) if fits_vector(labels) else labels
    return Tables(labels, branches, sources, np.concatenate(sent).astype(np.uint32), steps)


@lru_cache(maxsize=32)
def parity_steps(length: int, feedback: int, period: int) -> Array:
    """The parity bits sent after each round of either encoder. They need no interleaver, which is slow to build."""
    rounds = puncturing(length, period, _cycle(feedback))
    steps = np.cumsum(np.repeat([len(times) for times in rounds], 2))
    steps.flags.writeable = False
    return steps


def _taps(polynomial: int) -> int:
    """The polynomial with the coefficient of D^i in bit i."""
    return int(f"{polynomial:b}"[::-1], 2)


def trellis(feedback: int, forward: int) -> Array:
    """The labels of the branches from each state s to 2s and 2s + 1, modulo the number of states."""
    denominator = _taps(feedback)
    numerator = _taps(forward)
    # A common factor 1 + D leaves the code as it is, and lets a smaller one use the 16-state kernel.
    while max(denominator, numerator) < LANES:
        denominator ^= denominator << 1
        numerator ^= numerator << 1
    labels = []
    for register in range(1 << max(denominator, numerator).bit_length()):
        input_bit = (register & denominator).bit_count() % 2
        parity_bit = (register & numerator).bit_count() % 2
        labels.append(2 * input_bit + parity_bit)
    return np.array(labels, np.uint8).reshape(-1, 2)


def _cycle(feedback: int) -> int:
    """The period of the impulse response: two errors a multiple of it apart leave no trace in later parity."""
    taps = _taps(feedback)
    power = 1
    cycle = 0
    while taps > 1 and (cycle == 0 or power != 1):
        power = min(power << 1, (power << 1) ^ taps)  # Times D, modulo the feedback polynomial.
        cycle += 1
    return max(cycle, 1)


def puncturing(length: int, period: int, cycle: int) -> list[Array]:
    """The trellis steps whose parity each round sends, one from every period.

    Each round halves the widest gap, but avoids gaps that are a multiple of the cycle: the parity at both ends of such
    a gap misses the same earlier bits. Periods count from the end of the block, which has no tail to protect it.
    """
    period = min(period, length)
    offsets = [0]
    gaps = [(-period, 0)]  # A heap of (-width, start).
    while len(offsets) < period:
        minus_width, start = heapq.heappop(gaps)
        cut = _cut(-minus_width, cycle)
        offsets.append(start + cut)
        heapq.heappush(gaps, (-cut, start))
        heapq.heappush(gaps, (minus_width + cut, start + cut))
    starts = np.arange(0, length, period)
    # The first gap is the period itself. If that is a multiple of the cycle, each period starts one step later.
    drift = np.arange(len(starts)) if period % cycle == 0 else 0
    rounds = [starts + (offset + drift) % period for offset in offsets]
    return [length - 1 - back[back < length] for back in rounds]


def _cut(width: int, cycle: int) -> int:
    """Where to split a gap: near its middle, and if possible into parts that are no multiple of the cycle."""

    def cost(cut: int) -> tuple[bool, int]:
        leaves_multiple = cut % cycle == 0 or (width - cut) % cycle == 0
        return leaves_multiple, abs(2 * cut - width)

    near_middle = range(max(1, width // 2 - 2), min(width, width // 2 + 3))
    return min(near_middle, key=cost)


@kernel
def spread(order: Array, distance: int, cycle: int) -> Array:
    """Reorder a random permutation in place into an S-random one, as far as a greedy search gets.

    Bits closer than `distance` for one encoder are not so for the other, and no pair is a few cycles apart for both.
    """
    reach = 8 * cycle
    for t in range(len(order)):
        best = t
        fewest = 1 << 30
        for candidate in range(t, min(t + 200, len(order))):
            faults = 0
            for back in range(1, min(distance, t) + 1):
                too_close = abs(order[candidate] - order[t - back]) < distance
                faults += too_close
            for back in range(cycle, min(reach, t) + 1, cycle):
                apart = abs(order[candidate] - order[t - back])
                cycles_apart = apart <= reach and apart % cycle == 0
                faults += 4 * cycles_apart
            if faults < fewest:
                best = candidate
                fewest = faults
            if faults == 0:
                break
        order[t], order[best] = order[best], order[t]
    return order
