"""Comparing at an equal rate. A scheme that drops frames sends less than it is offered, so its rate cannot be set."""

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array


def psnr_at_rate(rate: ArrayLike, rates: ArrayLike, psnrs: ArrayLike, side_psnr: float | None = None) -> Array:
    """A scheme's PSNR at `rate`, on straight lines between its measured points. Beyond them the curve stays level.

    Args:
        rate: One rate or several.
        rates: The measured rates, in any order.
        psnrs: The PSNR at each of them.
        side_psnr: The PSNR of the side information. If given, the curve starts there, at the rate 0.

    Examples:
        >>> psnr_at_rate([50, 150], rates=[200, 100], psnrs=[36, 34], side_psnr=30).tolist()
        [32.0, 35.0]
    """
    order = np.argsort(np.asarray(rates))
    rates = np.asarray(rates)[order]
    psnrs = np.asarray(psnrs)[order]
    if side_psnr is not None:
        rates = np.append(0, rates)
        psnrs = np.append(side_psnr, psnrs)
    return np.interp(np.asarray(rate), rates, psnrs)
