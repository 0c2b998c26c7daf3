"""Section 5: the paper's ways to share out the channel. A budget is in bytes for one frame of all users."""

from collections.abc import Mapping

import numpy as np

from dvclib._types import Array
from dvclib.papers.araq.bound import Reading
from dvclib.papers.araq.station import Grants, Outlook
from dvclib.papers.araq.symbols import DEPTHS, check_depth


def equal_shares(outlook: Outlook, budget: float, depth: int) -> Grants:
    """TRD: every user gets the same rate, and the same M.

    Each user's report takes 10 bytes of the budget, and the rest is parity:

    >>> from dvclib.papers.araq import links
    >>> from dvclib.video import load_sequence
    >>> (link,) = links(load_sequence("carphone_qcif", frames=3).luma)
    >>> outlook = Outlook.of([[link], [link]], crossovers=[0.0, 0.11])
    >>> equal_shares(outlook, budget=3020, depth=2).size.tolist()
    [[1500, 1500]]
    """
    users = outlook.crossovers.shape[-1]
    share = outlook.parity_budget(budget) // users
    return _at_depth(np.full(outlook.crossovers.shape, share), depth, outlook.pixels)


def proportional_shares(outlook: Outlook, budget: float, depth: int, reading: Reading = "fitted") -> Grants:
    """ARA: rates in proportion to the bounds of the 8-bit frames, and the same M for all.

    A channel with q = 0.11 has half the capacity, so the same frame gets twice the parity:

    >>> from dvclib.papers.araq import links
    >>> from dvclib.video import load_sequence
    >>> (link,) = links(load_sequence("carphone_qcif", frames=3).luma)
    >>> outlook = Outlook.of([[link], [link]], crossovers=[0.0, 0.11])
    >>> proportional_shares(outlook, budget=3020, depth=2).size.tolist()
    [[1000, 1999]]
    """
    return _at_depth(_shares(outlook, budget, reading), depth, outlook.pixels)


def dynamic_shares(
    outlook: Outlook, budget: float, thresholds: tuple[float, float, float], reading: Reading = "fitted"
) -> Grants:
    """ARAQ-D: the rates of ARA, and an M for each frame by the thresholds T₁, T₂ and T₄. T₁ = 0 gives ARAQ.

    With little rate the frame is dropped, and with more it gets a finer quantiser:

    >>> from dvclib.papers.araq import links
    >>> from dvclib.video import load_sequence
    >>> (link,) = links(load_sequence("carphone_qcif", frames=3).luma)
    >>> outlook = Outlook.of([[link]], crossovers=0.01)
    >>> [dynamic_shares(outlook, budget, (6, 4, 2.4)).depth.item() for budget in (500, 4000, 8000)]
    [0, 2, 4]
    """
    limits = by_depth(thresholds)
    shares = _shares(outlook, budget, reading)
    bounds = {depth: outlook.bound(depth, reading) for depth in DEPTHS}
    depth = dynamic_quantisation(8 * shares / outlook.pixels, bounds, limits)
    return _grants(shares, depth, outlook.pixels)


def by_depth(thresholds: tuple[float, float, float]) -> dict[int, float]:
    """T₁, T₂ and T₄ by their M."""
    if np.shape(thresholds) != (3,) or not all(threshold >= 0 for threshold in thresholds):
        raise ValueError(f"three thresholds of at least 0 are needed, not {thresholds}")
    return dict(zip(DEPTHS, thresholds, strict=True))


def proportional_rates(outlook: Outlook, budget: float, reading: Reading) -> Array:
    """Each frame's A under ARA, in bits a pixel."""
    return 8 * _shares(outlook, budget, reading) / outlook.pixels


def dynamic_quantisation(rate: Array, bounds: Mapping[int, Array], thresholds: Mapping[int, float]) -> Array:
    """Steps 1 to 5: M for each frame, from its A in bits a pixel, and its H′(M) and T_M for each M."""
    # Step 1: the lowest M that has this much parity.
    depth = np.select([rate <= 1 / 2, rate <= 1], [1, 2], 4)
    # Step 2: compare each ratio C(M) of equation 30 with its threshold.
    safe = {m: rate / bounds[m] > thresholds[m] for m in DEPTHS}
    # Step 3: go down while the protection is too weak.
    depth[(depth == 4) & ~safe[4]] = 2
    depth[(depth == 2) & ~safe[2]] = 1
    # Step 4: drop the frame if it is still too weak.
    depth[(depth == 1) & ~safe[1]] = 0
    # Step 5: go up while the protection allows it.
    depth[(depth == 1) & safe[2]] = 2
    depth[(depth == 2) & safe[4]] = 4
    return depth


def _shares(outlook: Outlook, budget: float, reading: Reading) -> Array:
    """Equation 28, in whole bytes."""
    bounds = outlook.bound(8, reading)
    fractions = bounds / bounds.sum(axis=-1, keepdims=True)
    return (outlook.parity_budget(budget) * fractions).astype(int)


def _at_depth(shares: Array, depth: int, pixels: int) -> Grants:
    check_depth(depth)
    return _grants(shares, np.full(shares.shape, depth), pixels)


def _grants(shares: Array, depth: Array, pixels: int) -> Grants:
    """Steps 6 and 7: ρ = A / M, but the code has no more parity than ρ = 1/2."""
    all_parity = depth * pixels // 16  # in bytes: half of the frame's bits
    return Grants(depth, np.minimum(shares, all_parity))
