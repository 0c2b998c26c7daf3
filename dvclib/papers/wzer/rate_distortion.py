"""The comparison of two codecs at equal rate, when neither was measured at the other's rates."""

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array


def mean_psnr_gap(kbps: ArrayLike, psnr: ArrayLike, other_kbps: ArrayLike, other_psnr: ArrayLike) -> float:
    """One rate–distortion curve minus another in dB, averaged over the logarithm of the rates that both reach.

    This is Bjøntegaard's delta PSNR with straight lines between the points, which may come in any order. Curves that
    share no rate are compared at their nearest ends.

    >>> round(mean_psnr_gap([100, 400], [30, 36], [200, 800], [32, 38]), 6)  # 33 dB against 32 dB at 200 kb/s
    1.0
    """
    rates = np.asarray(kbps)
    other_rates = np.asarray(other_kbps)
    lowest = max(rates.min(), other_rates.min())
    highest = min(rates.max(), other_rates.max())
    log_lowest, log_highest = np.log([lowest, highest])
    log_rates = np.linspace(log_lowest, log_highest)
    return float(np.mean(_psnr_at(log_rates, rates, psnr) - _psnr_at(log_rates, other_rates, other_psnr)))


def _psnr_at(log_rates: Array, rates: Array, psnr: ArrayLike) -> Array:
    order = np.argsort(rates)
    return np.interp(log_rates, np.log(rates[order]), np.asarray(psnr)[order])
