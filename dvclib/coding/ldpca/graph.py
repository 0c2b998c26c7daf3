"""The graph of an LDPCA code, grown edge by edge so that it stays good while its checks merge.

The chain of checks is cut into segments, which are the merged checks of the lowest rate. A bit meets each segment at
most once, so no two of its edges cancel at any higher rate. Within the segment, an edge takes the emptiest check that
closes the fewest short cycles at several rates at once.
"""

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array

STEPS = 66
"""The number of nominal rates, and the most checks in a segment."""
IRREGULAR = {2: 0.32, 3: 0.42, 7: 0.18, 18: 0.08}
"""The share of bits of each degree, tuned on a binary symmetric channel at length 1,584 and entropies 0.1 to 0.7."""
_WATCHED_RATES = np.array([2, 4, 8, 16, 32]) / STEPS  # The rates at which short cycles are avoided.
_REACH = 60  # A search for cycles goes no deeper once it has met this many checks, so its cost is bounded.


def bit_degrees(length: int, irregular: bool) -> Array:
    """The number of checks on each bit, ascending. Short blocks have no room for the highest degrees."""
    if not irregular:
        return np.full(length, min(3, length))
    quantiles = (np.arange(length) + 0.5) / length
    kinds = np.searchsorted(np.cumsum(list(IRREGULAR.values())), quantiles)
    degrees = np.array(list(IRREGULAR))[kinds]
    highest = min(length, max(3, length // 50))
    return np.minimum(degrees, highest)


def segment_bounds(length: int, largest_degree: int) -> Array:
    """The first check of each segment, and the number of checks."""
    fewest = (length + STEPS - 1) // STEPS
    # With no segments to spare, all would hold nearly the same bits and their syndromes would repeat each other.
    count = min(length, max(fewest, largest_degree + 3))
    return np.arange(count + 1) * length // count


def sending_order(bounds: Array) -> Array:
    """Positions in the chain: the ends of the segments, and then always the middle of a longest merged check."""
    low = bounds[:-1]
    high = bounds[1:]
    cuts = [high]
    spans = [np.full(len(high), bounds[-1] + 1)]
    while (high - low > 1).any():
        wide = high - low > 1
        low = low[wide]
        high = high[wide]
        middle = (low + high) // 2
        cuts.append(middle)
        spans.append(high - low)
        low = np.concatenate([low, middle])
        high = np.concatenate([middle, high])
    longest_first = np.argsort(-np.concatenate(spans), kind="stable")
    return np.concatenate(cuts)[longest_first] - 1


def grow(degrees: Array, bounds: Array, order: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The check and the bit of every edge."""
    length = len(degrees)
    count = len(bounds) - 1
    first = np.append(0, np.cumsum(degrees))  # the first edge of each bit
    edges = first[-1]
    decks = np.tile(np.arange(count), (edges // count + 1, 1))
    cards = rng.permuted(decks, axis=1).ravel()
    _deal(first, cards, holder=np.full(count, -1))
    segments = cards[:edges]

    # The checks of a segment share its edges evenly. `room` is how many each takes.
    edges_before_segment = np.append(0, np.bincount(segments).cumsum())
    edges_before_check = np.interp(np.arange(length + 1), bounds, edges_before_segment)
    room = np.diff(np.round(edges_before_check))
    if degrees[-1] > 3:
        # Above rate 1/2, split checks unevenly. The bits of high degree come last and fill the smaller halves, which
        # starts the decoding sooner: about 0.05 of rate at entropy 0.7.
        late = order[max(count, length // 2) :]
        room[late] -= 1
        room[late + 1] += 1

    # At each watched rate, check c is merged with the checks from merged[rate, 0, c] up to merged[rate, 1, c].
    merged = np.empty((len(_WATCHED_RATES), 2, length), np.int64)
    for level, rate in enumerate(_WATCHED_RATES):
        sent = order[: max(count, round(rate * length))]
        cuts = np.sort(np.append(sent + 1, 0))
        merged[level] = np.repeat([cuts[:-1], cuts[1:]], np.diff(cuts), axis=1)
    # A cycle weighs the product of these over its bits: more at a high rate, and more through bits of low degree.
    weights = 0.1 * np.outer(_WATCHED_RATES, 0.5 ** (np.minimum(degrees, 6) - 3.0))
    members = np.full((length, int(room.max()) + 1), -1)
    checks = np.empty(edges, np.int64)
    load = np.zeros(length, np.int64)
    # The weight of the cycles that an edge to a merged check would close. It counts only for the bit in `owner`.
    penalty = np.zeros(weights.shape)
    owner = np.full(weights.shape, -1)
    queue = np.empty((_REACH, 2), np.int64)
    paths = np.empty(_REACH)
    work = members, load, penalty, owner, queue, paths  # Allocating in a kernel takes long to compile.
    _place(first, segments, bounds, room, merged, weights, rng.random(edges), work, checks)
    return checks, np.repeat(rng.permutation(length), degrees)


@kernel
def _deal(first: Array, decks: Array, holder: Array) -> None:
    """Reorder shuffled decks of all segments into the segment of every edge. A card that a bit holds is put back."""
    for bit in range(len(first) - 1):
        for edge in range(first[bit], first[bit + 1]):
            card = edge
            while holder[decks[card]] == bit:
                card += 1
            decks[edge], decks[card] = decks[card], decks[edge]
            holder[decks[edge]] = bit


@kernel
def _place(
    first: Array,
    segments: Array,
    bounds: Array,
    room: Array,
    merged: Array,
    weights: Array,
    draws: Array,
    work: tuple[Array, ...],
    checks: Array,
) -> None:
    """Find the check of every edge. `members` fills up with the bits of each check, and `load` counts them."""
    members, load, penalty, owner, queue, paths = work
    levels, length = weights.shape
    for bit in range(length):
        for edge in range(first[bit], first[bit + 1]):
            start = bounds[segments[edge]]
            size = bounds[segments[edge] + 1] - bounds[segments[edge]]
            best = start
            least = np.inf
            shift = int(draws[edge] * size)  # A random start breaks the ties.
            for k in range(shift, shift + size):
                check = start + (k if k < size else k - size)
                cost = load[check] - room[check]
                if cost < min(least, 0):
                    for level in range(levels):
                        merged_check = merged[level, 0, check]
                        if owner[level, merged_check] == bit:
                            cost += weights[level, bit] * penalty[level, merged_check]
                    if cost < least:
                        best = check
                        least = cost
            checks[edge] = best
            # Only the bit's later edges need to know which cycles this one opens.
            levels_to_search = levels if edge + 1 < first[bit + 1] else 0
            for level in range(levels_to_search):
                queue[0, 0] = merged[level, 0, best]
                queue[0, 1] = bit
                paths[0] = 1.0
                _search(
                    first, checks, members, merged[level], weights[level], queue, paths, penalty[level], owner[level]
                )
        for edge in range(first[bit], first[bit + 1]):
            check = checks[edge]
            members[check, load[check]] = bit
            load[check] += 1


@inline
def _search(
    first: Array,
    checks: Array,
    members: Array,
    merged: Array,
    weights: Array,
    queue: Array,
    paths: Array,
    penalty: Array,
    owner: Array,
) -> None:
    """Walk breadth first from the merged check and bit in `queue[0]`, and add each path's weight to where it ends."""
    head = 0
    met = 1
    root = queue[0, 1]
    while head < met < _REACH:
        start = queue[head, 0]
        came_by = queue[head, 1]
        # Unsigned indices spare numba a test for negative ones.
        for check in range(np.uint64(start), np.uint64(merged[1, start])):
            for slot in range(members.shape[1]):
                bit = members[check, slot]
                if bit < 0:
                    break
                if bit == came_by:
                    continue
                weight = paths[head] * weights[bit]
                for edge in range(np.uint64(first[bit]), np.uint64(first[bit + 1])):
                    neighbour = np.uint64(checks[edge])
                    if neighbour != check:
                        end = np.uint64(merged[0, neighbour])
                        penalty[end] = weight + (penalty[end] if owner[end] == root else 0.0)
                        owner[end] = root
                        if met < _REACH:
                            queue[met, 0] = end
                            queue[met, 1] = bit
                            paths[met] = weight
                            met += 1
        head += 1
