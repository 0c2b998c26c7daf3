"""What each choice of the menu is expected to gain, learnt from trial decodings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from dvclib._types import Array
from dvclib.papers.araq.bound import capacity
from dvclib.papers.araq.choices import RUNGS, menu
from dvclib.papers.araq.link import Link
from dvclib.papers.araq.receiver import FrameDecoder
from dvclib.papers.araq.sender import REPORTED_DEPTHS
from dvclib.papers.araq.station import Outlook
from dvclib.papers.araq.symbols import DEPTHS, quantise
from dvclib.video import psnr

_RIDGE = 0.02
_GAINS = 0.05, 15.0  # dB. The limits keep a flawless frame from ruling the fit, and an odd one from ruling a plan.


class Forecast(NamedTuple):
    """One depth's weights of the log-odds of success and of the logarithm of its gain, and the dB lost by a failure."""

    odds: tuple[float, ...]
    gain: tuple[float, ...]
    loss: float


@dataclass(frozen=True)
class Planner:
    """Predicts a frame's gain in dB over its side information, for each choice of the `menu`.

    Decoding succeeds with the chance s, and the expected gain is s G − (1 − s) L. The log-odds of s and the logarithm
    of G are linear in the logarithms of the rate and of the outlook's numbers. L is a constant.

    Attributes:
        forecasts: The constants for M = 1, 2 and 4.
    """

    forecasts: tuple[Forecast, ...]

    @classmethod
    def fit(cls, links: Sequence[Link], decoder: FrameDecoder, rng: np.random.Generator, trials: int = 6) -> "Planner":
        """Decode each frame at `trials` rates for each M, with q up to 0.02, and regress on the outcomes."""
        if not 1 <= trials <= len(RUNGS):
            raise ValueError(f"trials is from 1 to {len(RUNGS)}, not {trials}")
        outlook = Outlook.of([links], rng.uniform(0, 0.02, (len(links), 1)))
        return cls(tuple(_fit(links, outlook, decoder, depth, rng, trials) for depth in DEPTHS))

    def gains(self, outlook: Outlook) -> Array:
        """The expected gains, `(..., frames, users, 49)`, for `best_shares`."""
        parts = [np.zeros((*outlook.crossovers.shape, 1))]
        for (odds, gain, loss), depth in zip(self.forecasts, DEPTHS, strict=True):
            frame, rate, floor = _clues(outlook, depth)
            success = special.expit(frame @ odds[:-1] + odds[-1] * rate)
            worth = np.exp(np.minimum(frame @ gain[:-1] + gain[-1] * floor, np.log(_GAINS[1])))
            parts.append(success * worth - (1 - success) * loss)
        return np.concatenate(parts, axis=-1)


def _clues(outlook: Outlook, depth: int) -> tuple[Array, Array, Array]:
    """The clues of each frame; and of each rung, the rate that gets through and the height of the error floor."""
    fields = [REPORTED_DEPTHS.index(depth), -2, -1]
    sizes = np.log(np.concatenate([outlook.reports[..., fields], outlook.mismatch[..., fields]], axis=-1))
    frame = np.concatenate([np.ones_like(sizes[..., :1]), sizes], axis=-1)[..., None, :]
    rate = np.log(capacity(outlook.crossovers)[..., None] * depth * RUNGS / 64)
    # A symbol without a parity bit of its own can be mistaken for its twin, and one with two is safest.
    return frame, rate, np.maximum(1 - RUNGS / 16, 0) + (1 - RUNGS / 32) / 4


def _fit(
    links: Sequence[Link], outlook: Outlook, decoder: FrameDecoder, depth: int, rng: np.random.Generator, trials: int
) -> Forecast:
    # One rate from each stretch of the menu.
    rungs = ((np.arange(trials) + rng.random((len(links), 1))) * len(RUNGS) / trials).astype(int)
    choices = menu(outlook.pixels)
    frames = np.repeat(np.arange(len(links)), trials)
    sizes = choices.size[choices.depth == depth]
    trial = zip(frames.tolist(), sizes[rungs.ravel()], strict=True)
    gains, won = np.array([_try(links[n], decoder, depth, size, outlook.crossovers[n, 0], rng) for n, size in trial]).T

    frame, rate, floor = _clues(outlook, depth)
    seen = np.column_stack([frame[frames, 0, 0], rate[frames, 0, rungs.ravel()]])
    odds = _logistic_regression(seen, won)
    seen[:, -1] = floor[rungs.ravel()]
    good = won > 0
    # Gains near zero are mostly noise, so each counts by its size.
    worth = np.clip(gains[good], *_GAINS)
    weighted = seen[good].T * worth
    gain = np.linalg.solve(weighted @ seen[good] + _RIDGE * np.eye(len(odds)), weighted @ np.log(worth))
    loss = np.clip(-gains[~good], 0, _GAINS[1]).sum() / max((~good).sum(), 1)
    return Forecast(tuple(odds.round(3).tolist()), tuple(gain.round(3).tolist()), round(float(loss), 3))


def _try(
    link: Link, decoder: FrameDecoder, depth: int, size: int, crossover: float, rng: np.random.Generator
) -> tuple[float, bool]:
    """The gain, and whether decoding succeeded: it did no harm, and mended four in five of the wrong bins."""
    received = link.deliver(decoder, depth, size, crossover, rng)
    truth = quantise(link.original, depth)
    gain = float(psnr(link.original, received.picture) - psnr(link.original, link.side.picture))
    before, after = (np.count_nonzero(bins != truth) for bins in (quantise(link.side.picture, depth), received.bins))
    return gain, bool(gain > 0 and 5 * after <= before)


def _logistic_regression(clues: Array, outcomes: Array) -> Array:
    def surprise(weights: Array) -> tuple[float, Array]:
        odds = clues @ weights
        total = (np.logaddexp(0, odds) - outcomes * odds).sum() + _RIDGE * weights @ weights / 2
        return total, (special.expit(odds) - outcomes) @ clues + _RIDGE * weights

    return np.asarray(optimize.minimize(surprise, np.zeros(clues.shape[1]), jac=True).x)
