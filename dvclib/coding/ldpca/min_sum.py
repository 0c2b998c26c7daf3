"""Layered min-sum in 16 bits, for a group of blocks at a time.

A check tells each bit the product of its other bits' signs, and the least of their magnitudes. So it needs only a
*summary* of what it hears: the two least magnitudes, and the product of all the signs and its parity.

The accumulated bits that any block of the group received cut the chain of edges into *spans*. A lane's check runs over
as many spans as it takes to reach a bit that this lane received. A *layer* ends at a bit that all received, so among
blocks of one rate, each check is one span and one layer. A layer also ends with its segment, so that it meets no bit
twice. A check that runs on beyond that sends no messages, but must still be met.
"""

from collections.abc import Sized
from typing import Any

import numpy as np

from dvclib._jit import inline, kernel
from dvclib._types import Array
from dvclib.coding._fixed import (
    ALL_LANES,
    empty_rows,
    flip_sign,
    if_equal,
    load,
    local_rows,
    magnitude,
    maximum,
    minimum,
    negative_lanes,
    splat,
    store,
)
from dvclib.coding._vector import Vector
from dvclib.coding.groups import UNIT, GroupDecoder
from dvclib.coding.ldpca.graph import STEPS
from dvclib.coding.ldpca.tables import Tables

STRONGEST = 16 * UNIT
"""The limit of a message, as in the exact decoder."""
OFFSET = UNIT // 4
"""Comes off the message to a check's weakest bit."""
PARTS = 4
"""The checks are tested so often in an iteration, because the last wrong bit often turns early in one."""
MOST_ITERATIONS = 12
"""A block that needs more is left to the exact decoder. Late successes of min-sum are too often wrong codewords."""

_MOST_UNROLLED = 12  # The edges of a check that fit into registers.

# The kinds of span.
_INNER = 0  # Its layer goes on.
_LAST = 1  # It ends its layer.
_WHOLE = 2  # It is a whole check in every lane.

_ONE = np.uint64(1)  # Indices are unsigned, which spares numba a test for negative ones.

Summary = tuple[Vector, Vector, Vector]
"""The least magnitude, the second least, and a number with the sign of the product."""


def group_decoder(tables: Tables, width: int, limit: int) -> GroupDecoder:
    """A decoder for groups with the first `width` parity bits, which runs for at most `limit` iterations."""
    chain = tables.chain
    # The first parity bits end the segments. One that was not sent still ends a span, with a row of erasures.
    segments = len(chain.layers) - 1
    gates = np.flatnonzero(tables.place < max(width, segments))
    stops = chain.ends[gates].astype(np.int64) + 1
    places = tables.place[gates]
    spans = np.zeros((3, len(gates) + 1), np.uint64)
    messages = empty_rows(len(chain.bits))
    summaries = empty_rows(max(3 * STEPS, np.diff(chain.layers).max()))
    # Checks of the commonest degree get unrolled loops. The length of a tuple is a constant to the compiler.
    commonest = np.bincount(stops[1:] - stops[:-1], minlength=1).argmax()
    unrolled = (0,) * (commonest if commonest <= _MOST_UNROLLED else 0)

    limit = min(limit, MOST_ITERATIONS)

    def decode_group(beliefs: Array, received: Array, wanted: int) -> tuple[int, int]:
        count = _find_spans(stops, places, segments, width, received, spans)
        return _iterate(chain.bits, spans, count, unrolled, received, beliefs, messages, summaries, wanted, limit)

    return decode_group


@kernel
def _find_spans(stops: Array, places: Array, segments: int, width: int, received: Array, spans: Array) -> int:
    """Fill in each span's first edge, its row of `received` and its kind. Returns how many spans there are."""
    starts = spans[0]
    rows = spans[1]
    kinds = spans[2]
    count = 0
    known_before = ALL_LANES
    for k in range(len(places)):
        row = min(places[k], width)
        known = negative_lanes(0 - magnitude(load(received, row)))
        ends_segment = places[k] < segments
        if known or ends_segment:
            starts[count + 1] = stops[k]
            rows[count] = row
            if known == ALL_LANES:
                kinds[count] = _WHOLE if known_before == ALL_LANES else _LAST
            else:
                kinds[count] = _LAST if ends_segment else _INNER
            known_before = known
            count += 1
    return count


@inline
def _hear(summary: Summary, heard: Vector) -> Summary:
    least, second, sign = summary
    size = magnitude(heard)
    return minimum(least, size), minimum(second, maximum(least, size)), sign ^ heard


@inline
def _reply(summary: Summary, heard: Vector) -> Vector:
    """The message to the bit that the check has `heard`."""
    least, second, sign = summary
    # A minimum overstates what sum-product would send. These discounts need the fewest iterations.
    to_weakest = flip_sign(maximum(second - (second >> 3) - OFFSET, 0), sign)
    to_others = flip_sign(least - (least >> 2), sign)
    return flip_sign(if_equal(magnitude(heard), least, to_weakest, to_others), heard)


@inline
def _where_known(parity: Vector, then: Summary, otherwise: Summary) -> Summary:
    return (
        if_equal(parity, 0, otherwise[0], then[0]),
        if_equal(parity, 0, otherwise[1], then[1]),
        if_equal(parity, 0, otherwise[2], then[2]),
    )


@inline
def _update_whole(
    graph: tuple[Array, ...], start: Any, edges: Sized, sign: Vector, scratch: Any, is_first: bool
) -> None:
    """Update a check that all lanes share. It has `len(edges)` edges, a constant to the compiler if that is a tuple."""
    bits, beliefs, messages = graph
    summary = (splat(STRONGEST), splat(STRONGEST), sign)
    for k in range(np.uint64(len(edges))):
        heard = load(beliefs, bits[start + k]) - (splat(0) if is_first else load(messages, start + k))
        store(scratch, k, heard)
        summary = _hear(summary, heard)
    for k in range(np.uint64(len(edges))):
        message = _reply(summary, load(scratch, k))
        store(messages, start + k, message)
        store(beliefs, bits[start + k], load(scratch, k) + message)


@inline
def _parity_before(span: int, rows: Array, received: Array) -> Vector:
    return load(received, rows[span - 1]) if span else splat(STRONGEST)  # The chain starts from a known zero.


@kernel
def _sweep(
    bits: Array,
    spans: Array,
    begin: int,
    end: int,
    unrolled: tuple[int, ...],
    received: Array,
    beliefs: Array,
    messages: Array,
    summaries: Array,
    is_first: bool,
) -> None:
    """Update the whole layers from span `begin` up to `end`. The first iteration reads no old messages."""
    starts = spans[0]
    rows = spans[1]
    kinds = spans[2]
    registers = local_rows(_MOST_UNROLLED)
    silent = (splat(0), splat(0), splat(0))
    parity = _parity_before(begin, rows, received)
    summary = silent
    first = np.uint64(begin)  # The first span of the layer.
    for last in range(np.uint64(begin), np.uint64(end)):
        start = starts[last]
        stop = starts[last + _ONE]
        opening = parity
        parity = load(received, rows[last])
        if kinds[last] == _WHOLE:
            graph = bits, beliefs, messages
            if stop - start == len(unrolled):
                _update_whole(graph, start, unrolled, opening ^ parity, registers, is_first)
            else:
                _update_whole(graph, start, range(stop - start), opening ^ parity, summaries, is_first)
            first = last + _ONE
            continue

        # Forward: sum up each check. What an edge hears takes the place of its message for a while.
        fresh = (splat(STRONGEST), splat(STRONGEST), opening)
        summary = _where_known(opening, fresh, silent if last == first else summary)
        for edge in range(start, stop):
            heard = load(beliefs, bits[edge]) - (splat(0) if is_first else load(messages, edge))
            store(messages, edge, heard)
            summary = _hear(summary, heard)
        summary = (summary[0], summary[1], summary[2] ^ parity)
        for field in range(3):
            store(summaries, 3 * np.int64(last - first) + field, summary[field])
        if kinds[last] == _INNER:
            continue

        # Backward: each span replies from the summary of the check that it belongs to.
        summary = silent
        for back in range(last - first + _ONE):
            span = last - back
            slot = 3 * np.int64(span - first)
            ending_here = (load(summaries, slot), load(summaries, slot + 1), load(summaries, slot + 2))
            summary = _where_known(load(received, rows[span]), ending_here, summary)
            for edge in range(starts[span], starts[span + _ONE]):
                heard = load(messages, edge)
                message = _reply(summary, heard)
                store(messages, edge, message)
                store(beliefs, bits[edge], heard + message)
        first = last + _ONE


@kernel
def _failing_lanes(
    bits: Array,
    spans: Array,
    begin: int,
    end: int,
    unrolled: tuple[int, ...],
    received: Array,
    beliefs: Array,
    watched: int,
) -> tuple[int, Any]:
    """Test the checks from span `begin`, which starts one in every lane, up to `end` or until a `watched` lane fails.

    Returns:
        The lanes whose hard decisions broke a check, and the span at which the test ended.
    """
    starts = spans[0]
    rows = spans[1]
    failing = 0
    sign = _parity_before(begin, rows, received)
    for span in range(np.uint64(begin), np.uint64(end)):
        start = starts[span]
        stop = starts[span + _ONE]
        if stop - start == len(unrolled):
            for k in range(np.uint64(len(unrolled))):
                sign = sign ^ load(beliefs, bits[start + k])
        else:
            for edge in range(start, stop):
                sign = sign ^ load(beliefs, bits[edge])
        parity = load(received, rows[span])
        failing |= negative_lanes(if_equal(parity, 0, 0, sign ^ parity))
        if failing & watched:
            return failing, np.int64(span)
        sign = if_equal(parity, 0, sign, parity)
    return failing, end


@kernel
def _iterate(
    bits: Array,
    spans: Array,
    count: int,
    unrolled: tuple[int, ...],
    received: Array,
    beliefs: Array,
    messages: Array,
    summaries: Array,
    wanted: int,
    limit: int,
) -> tuple[int, int]:
    """Sweep until all the `wanted` lanes meet their checks. Returns those that do, and the iterations."""
    kinds = spans[2]
    origin: Any = np.int64(0)  # An int64 and no literal, for which numba would compile each callee once more.
    end = origin
    suspect = origin  # The test starts at the check that was last found broken, which usually still is.
    for turn in range(PARTS * limit):
        part = turn % PARTS
        begin = end if part else origin
        end = count * (part + 1) // PARTS
        while 0 < end < count and kinds[end - 1] == _INNER:
            end += 1
        _sweep(bits, spans, begin, end, unrolled, received, beliefs, messages, summaries, turn < PARTS)

        watched = wanted if turn + 1 < PARTS * limit else 0
        failing, span = _failing_lanes(bits, spans, suspect, count, unrolled, received, beliefs, watched)
        if not failing & watched:
            earlier, span = _failing_lanes(bits, spans, origin, suspect, unrolled, received, beliefs, watched)
            failing |= earlier
        if not failing & watched:
            break
        suspect = span if kinds[span] == _WHOLE else origin
    return wanted & ~failing, turn // PARTS + 1
