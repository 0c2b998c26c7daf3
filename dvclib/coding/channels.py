"""Channels that lose packets or flip bits."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, logit

from dvclib._types import Array
from dvclib.coding.blocks import ERASED, check_bits_or_erasures
from dvclib.coding.loss_files import read_losses


class LossChannel(Protocol):
    """What a channel that loses packets must offer."""

    @property
    def rate(self) -> float:
        """The share of the packets that it loses in the long run."""

    def lost(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
        """Draw which packets are lost. They are sent in the array's own order, last axis first."""


def _check_rate(rate: float) -> None:
    if not 0 <= rate < 1:
        raise ValueError(f"a loss rate is at least 0 and below 1, not {rate}")


@dataclass(frozen=True)
class IndependentLoss:
    """Each packet is lost with the probability `rate`, whatever happened to the others.

    >>> lost = IndependentLoss(0.1).lost(np.random.default_rng(0), 10_000)
    >>> round(float(lost.mean()), 2)
    0.1
    """

    rate: float

    def __post_init__(self) -> None:
        _check_rate(self.rate)

    @property
    def transitions(self) -> Array:
        """P(next | this) over the states (received, lost), with this packet's state as the row."""
        return np.array([[1 - self.rate, self.rate]] * 2)

    def lost(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
        """Draw which packets are lost."""
        return rng.random(shape) < self.rate


@dataclass(frozen=True)
class GilbertLoss:
    """A two-state Markov chain that loses the share `rate` of the packets, in bursts of mean length `burst`.

    One packet in ten is lost, but about three in four of those that follow a loss:

    >>> lost = GilbertLoss(rate=0.1, burst=4).lost(np.random.default_rng(0), 100_000)
    >>> after_a_loss = lost[1:][lost[:-1]]
    >>> round(float(lost.mean()), 2), round(float(after_a_loss.mean()), 2)
    (0.1, 0.76)
    """

    rate: float
    burst: float

    def __post_init__(self) -> None:
        _check_rate(self.rate)
        shortest = max(1, self.rate / (1 - self.rate))
        if not shortest <= self.burst < np.inf:
            raise ValueError(f"at a loss rate of {self.rate} the mean burst is at least {shortest:g}, not {self.burst}")

    @property
    def transitions(self) -> Array:
        """P(next | this) over the states (received, lost), with this packet's state as the row."""
        recover = 1 / self.burst
        fail = recover * self.rate / (1 - self.rate)
        return np.array([[1 - fail, fail], [recover, 1 - recover]])

    def lost(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
        """Draw which packets are lost. They are sent in the array's own order, last axis first."""
        after_arrival, after_loss = self.transitions[:, 1].tolist()
        probability = self.rate
        states = []
        for draw in rng.random(shape).ravel().tolist():
            is_lost = draw < probability
            states.append(is_lost)
            probability = after_loss if is_lost else after_arrival
        return np.array(states, bool).reshape(shape)


@dataclass(frozen=True)
class LossPattern:
    """Recorded losses, with 1 for a lost packet. Each draw starts at a random place and wraps around.

    >>> pattern = LossPattern((0, 0, 0, 1, 1))
    >>> pattern.rate
    0.4
    >>> pattern.lost(np.random.default_rng(0), 10).astype(int).tolist()
    [1, 0, 0, 0, 1, 1, 0, 0, 0, 1]
    """

    marks: tuple[int, ...]

    def __post_init__(self) -> None:
        marks = np.asarray(self.marks)
        if marks.ndim != 1 or not np.isin(marks, (0, 1)).all() or marks.all():
            raise ValueError("a loss pattern holds only 0 and 1, and at least one packet that arrives")
        object.__setattr__(self, "marks", tuple(marks.astype(int).tolist()))

    @classmethod
    def read(cls, path: str | Path, lost: int | str | None = None) -> "LossPattern":
        """Read a file of the marks 0 and 1, one for each packet. It may be:

        - Digits in any layout. White space, separators, quotes and brackets between them do not count.
        - A table with a row for each packet, with or without a header, separated by commas, semicolons, tabs, bars or
          spaces. Of several columns of marks, the one headed `lost` or `received` counts.
        - An ITU-T G.192 pattern of frame erasures, which says by itself what is lost.

        A mark may be spelled `1.0`, `1,00` or `TRUE`. Titles above the data and anything after `#` are skipped.

        Args:
            path: The file.
            lost: The mark of a lost packet. By default 1, or 0 under a heading such as `received`.
        """
        if lost not in (None, 0, 1, "0", "1"):
            raise ValueError(f"lost must be 0 or 1, the mark of a lost packet, not {lost!r}")
        losses = read_losses(path, None if lost is None else int(lost))
        if all(losses):
            cause = "every mark stands for a lost one" if losses else "it holds no marks"
            raise ValueError(f"{path}: no packet arrives in this pattern: {cause}")
        return cls(tuple(losses))

    @property
    def rate(self) -> float:
        """The share of lost packets."""
        return sum(self.marks) / len(self.marks)

    def lost(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
        """Draw which packets are lost. They are sent in the array's own order, last axis first."""
        start = rng.integers(len(self.marks))
        rolled = np.roll(np.array(self.marks, bool), -start)
        return np.resize(rolled, np.asarray(shape).tolist())


@dataclass(frozen=True)
class BinarySymmetricChannel:
    """Flips each bit with the probability `crossover`.

    >>> BinarySymmetricChannel(0.1).llr(np.array([0, 1])).round(2)
    array([ 2.2, -2.2])
    """

    crossover: float

    def __post_init__(self) -> None:
        if not 0 <= self.crossover <= 0.5:
            raise ValueError(f"a crossover probability is from 0 to 0.5, not {self.crossover}")

    @classmethod
    def with_entropy(cls, entropy: float) -> "BinarySymmetricChannel":
        """The channel that leaves this H(X|Y) of a fair bit."""
        if not 0 <= entropy <= 1:
            raise ValueError(f"the entropy of a bit is from 0 to 1, not {entropy}")
        from scipy.optimize import brentq  # slow to import

        return cls(brentq(lambda crossover: binary_entropy(crossover) - entropy, 0, 0.5))

    def transmit(self, rng: np.random.Generator, bits: ArrayLike) -> Array:
        """The bits that arrive. An `ERASED` one stays so."""
        sent = np.asarray(bits)
        check_bits_or_erasures("bits", sent)
        flipped = (rng.random(sent.shape) < self.crossover) & (sent != ERASED)
        return np.where(flipped, sent == 0, sent)

    def llr(self, bits: ArrayLike) -> Array:
        """log P(0)/P(1) of the sent bits, given those that arrived."""
        arrived = np.asarray(bits)
        check_bits_or_erasures("bits", arrived)
        llr_of_one = logit(self.crossover)
        llr = np.where(arrived == 0, -1, 1) * llr_of_one
        return np.where(arrived == ERASED, 0, llr)


def binary_entropy(chance: ArrayLike) -> Array:
    """The entropy in bits of a choice between two outcomes, one of which has the probability `chance`.

    >>> binary_entropy([0, 0.11, 0.5]).round(2)
    array([0. , 0.5, 1. ])
    """
    probability = np.asarray(chance) + 0.0  # SciPy would take booleans and narrow integers at single precision
    return (entr(probability) + entr(1 - probability)) / np.log(2)
