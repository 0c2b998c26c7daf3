"""The search that brings source and protection together to a total rate."""

from collections.abc import Callable
from math import log

import numpy as np

from dvclib.schemes.transmission import Transmission

TOLERANCE = 0.015
MOST_TRIES = 6
REACH = 4  # the source's rate stays within this factor of the total
EQUAL_WITHIN = 0.05  # rates this near count as equal: one step of a QP is about 8 %


def meet_rate(send_at: Callable[[float], Transmission], kbps: float, start: float | None = None) -> Transmission:
    """Search the source's rate at which the whole transmission has `kbps` kb/s.

    It stops within 1.5 %. If six tries do not get there it returns the nearest, so look at the result's `kbps`.

    Args:
        send_at: Encodes at the rate in kb/s that it is given, and adds the protection.
        kbps: The total rate.
        start: The source's rate to try first. By default the total.

    Examples:
        >>> from dvclib.codecs import Stream
        >>> def with_repairs(rate):  # one second of video, and half as many bytes again
        ...     return Transmission(Stream(((bytes(round(125 * rate)), bytes(round(62.5 * rate))),), (16, 16), fps=1))
        >>> round(meet_rate(with_repairs, 300).kbps)
        300
    """
    check_rate(kbps)
    tries: dict[float, Transmission] = {}
    rate = start or kbps
    while rate not in tries and len(tries) < MOST_TRIES:
        tries[rate] = send_at(rate)
        if abs(tries[rate].kbps / kbps - 1) < TOLERANCE:
            break
        totals = {tried: each.kbps for tried, each in tries.items()}
        rate = min(max(_next_rate(totals, kbps), kbps / REACH), kbps * REACH)
    return min(tries.values(), key=lambda sent: abs(sent.kbps - kbps))


def _next_rate(totals: dict[float, float], kbps: float) -> float:
    """Where a line through two tries reaches the total, on log scales. `totals` has each source rate's total."""
    below = [rate for rate, total in totals.items() if total < kbps]
    above = [rate for rate, total in totals.items() if total > kbps]
    if below and above:
        start = min(above)
        slope = _slope(totals, max(below), start)
    else:
        rates = list(totals)  # in the order of trying
        start = rates[-1]
        # The rates of a short clip move in steps, which would give any slope at all.
        slope = min(max(_slope(totals, rates[0], start), 0.25), 2)
    return start * (kbps / totals[start]) ** (1 / slope)


def _slope(totals: dict[float, float], first: float, second: float) -> float:
    """How the total grows with the source's rate, on log scales. From a single try, we take it as proportional."""
    if first == second:
        return 1
    return log(totals[second] / totals[first]) / log(second / first)


def check_rate(kbps: float) -> None:
    """Refuse a total rate that no scheme could send at."""
    if not 0 < kbps < np.inf:
        raise ValueError(f"the total rate must be above 0 kb/s, not {kbps}")
