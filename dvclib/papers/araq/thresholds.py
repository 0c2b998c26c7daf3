"""Two ways to set the thresholds of `dynamic_shares`: read them from a curve as the paper does, or try many."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from dvclib.papers.araq.allocation import by_depth, dynamic_quantisation, proportional_rates, proportional_shares
from dvclib.papers.araq.bound import Reading
from dvclib.papers.araq.deliveries import Deliveries
from dvclib.papers.araq.receiver import FrameDecoder
from dvclib.papers.araq.station import Grants, Outlook
from dvclib.papers.araq.symbols import DEPTHS

Thresholds = tuple[float, float, float]

_MIN_BER = 1e-7  # Stands for no errors at all, which have no logarithm.


def read_threshold(ratios: ArrayLike, bers: ArrayLike, tolerated: float) -> float:
    """The ratio of rate to bound from which on the bit error rate stays at or below the `tolerated` one.

    The `ratios` rise. Between two of them, the logarithm of the bit error rate is taken as a straight line, and the
    crossing is rounded to two decimals. A curve that is never too high gives its first ratio, and one that ends too
    high its last.

    >>> read_threshold([1, 2, 3], [1e-1, 1e-2, 1e-4], tolerated=1e-3)
    2.5
    """
    ratios = np.asarray(ratios)
    excess = np.log(np.maximum(np.asarray(bers), _MIN_BER) / tolerated)
    too_high = np.flatnonzero(excess > 0)
    if len(too_high) == 0:
        return float(ratios[0])
    last = too_high[-1]
    if last == len(ratios) - 1:
        return float(ratios[-1])
    around = [last + 1, last]  # In this order the excess rises, as np.interp needs.
    return round(float(np.interp(0, excess[around], ratios[around])), 2)


def best_thresholds(
    candidates: Iterable[Thresholds],
    outlook: Outlook,
    budgets: Sequence[float],
    deliveries: Deliveries,
    decoder: FrameDecoder,
    reading: Reading = "fitted",
) -> Thresholds:
    """The first of the candidates with which `dynamic_shares` has the highest mean PSNR over the budgets.

    At one budget a frame has only four outcomes, whatever the thresholds: one for each M, and dropping. So these four
    are decoded, and each candidate only picks among them.

    Here the parity is too little for M = 4, so thresholds that drop the frame beat those that allow everything:

    >>> from dvclib.papers.araq import HardDecoder, links
    >>> from dvclib.video import load_sequence
    >>> users = [links(load_sequence("carphone_qcif", frames=3).luma)]
    >>> outlook = Outlook.of(users, np.full((1, 1, 1), 0.01))
    >>> deliveries = Deliveries(users, outlook.crossovers, seed=0)
    >>> best_thresholds([(0, 0, 0), (6, 4, 2.4)], outlook, [1000], deliveries, HardDecoder())
    (6, 4, 2.4)
    """
    nothing = np.zeros(outlook.crossovers.shape, int)
    plans: dict[object, Grants] = {"dropped": Grants(depth=nothing, size=nothing)}
    for budget, depth in product(budgets, DEPTHS):
        plans[budget, depth] = proportional_shares(outlook, budget, depth, reading)
    scores = deliveries.measure(plans, decoder)

    # All budgets at once, along a first axis.
    rates = np.array([proportional_rates(outlook, budget, reading) for budget in budgets])
    bounds = {depth: outlook.bound(depth, reading) for depth in DEPTHS}
    outcomes = [np.array([scores[budget, depth].psnr for budget in budgets]) for depth in DEPTHS]

    def total_psnr(thresholds: Thresholds) -> float:
        granted = dynamic_quantisation(rates, bounds, by_depth(thresholds))
        psnr = np.select([granted == depth for depth in DEPTHS], outcomes, default=scores["dropped"].psnr)
        return float(sum(at_budget.mean() for at_budget in psnr))

    return max(candidates, key=total_psnr)
