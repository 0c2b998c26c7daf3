"""Equation 26, solved over a menu of (M, ρ)."""

import numpy as np

from dvclib._types import Array
from dvclib.papers.araq.knapsack import best_choice
from dvclib.papers.araq.station import Grants, Outlook
from dvclib.papers.araq.symbols import DEPTHS

RUNGS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 24, 32])
"""The menu's ρ, in 64ths."""

# The first choice drops the frame. Each depth follows with each rung.
_DEPTH = np.array([0, *np.repeat(DEPTHS, len(RUNGS))])
_RUNG = np.array([0, *np.tile(RUNGS, len(DEPTHS))])
_COST = _DEPTH * _RUNG  # A = M ρ, in 64ths of a bit a pixel
_COST_OF_BYTE = 8 * 64  # of one byte a pixel


def menu(pixels: int) -> Grants:
    """The 49 choices for a frame: to drop it, or one of three depths with one of 16 rates ρ from 1/64 to 1/2.

    >>> choices = menu(pixels=512)
    >>> choices.size[choices.depth == 2].tolist()
    [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40, 48, 64]
    """
    return Grants(_DEPTH.copy(), _COST * pixels // _COST_OF_BYTE)


def best_shares(outlook: Outlook, budget: float, quality: Array) -> Grants:
    """The choices from the `menu` with the largest sum of `quality`, `(..., frames, users, 49)`, within the budget.

    Two users gain 2 and 3 dB from 3,000 bytes or more, and the budget is enough for one of them:

    >>> from dvclib.papers.araq import links
    >>> from dvclib.video import load_sequence
    >>> (link,) = links(load_sequence("carphone_qcif", frames=3).luma)
    >>> outlook = Outlook.of([[link], [link]], crossovers=0.01)
    >>> enough = menu(outlook.pixels).size >= 3000
    >>> quality = np.array([[np.where(enough, 2, 0), np.where(enough, 3, 0)]])
    >>> best_shares(outlook, 5000, quality).size.tolist()
    [[0, 3168]]
    """
    shape = (*outlook.crossovers.shape, len(_COST))
    if np.shape(quality) != shape or not np.isfinite(quality).all():
        raise ValueError(f"quality must be finite and of shape {shape}")
    limit = outlook.parity_budget(budget) * _COST_OF_BYTE // outlook.pixels
    frames = quality.reshape(-1, *quality.shape[-2:])
    chosen = np.reshape([best_choice(frame, _COST, limit) for frame in frames], quality.shape[:-1])
    choices = menu(outlook.pixels)
    return Grants(choices.depth[chosen], choices.size[chosen])
