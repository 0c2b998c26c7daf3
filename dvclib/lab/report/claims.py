"""The papers' claims, and the rules that judge them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dvclib.lab._names import unknown
from dvclib.lab.report.estimates import Estimate
from dvclib.lab.report.tables import published as published_table

_KINDS = ("gain", "value", "order")
_SHARE_OF_GAIN = 0.7  # of the published gain, for "reproduced"
_SHARE_OF_CASES = 2 / 3  # of an order's cases, for "partly"
_ROUNDING = 1e-9  # so that a measurement right on a threshold passes it


def verdict(
    kind: str, measured: float, low: float, high: float, published: float | None, tolerance: float | None
) -> str:
    """Judge a claim. What does not apply may be NaN.

    | Kind | reproduced | partly | not reproduced |
    |---|---|---|---|
    | `gain` | interval above 0, mean at least 70 % of any published size | interval above 0 | interval at or below 0 |
    | `value` | within the tolerance | within twice the tolerance | further off |
    | `order` (a share of cases) | all cases | at least two thirds | fewer |

    A gain whose interval spans 0 or is unknown is `inconclusive`, as is a measurement of NaN.

    >>> verdict("gain", 1.0, 0.8, 1.2, published=2.0, tolerance=None)
    'partly'
    """
    if kind not in _KINDS:
        raise unknown("kind of claim", kind, _KINDS)
    if published is None:
        published = math.nan
    if math.isnan(measured):
        return "inconclusive"
    if kind == "gain":
        return _gain_verdict(measured, low, high, published)
    if kind == "order":
        return _order_verdict(measured)
    return _value_verdict(measured, published, tolerance)


def _gain_verdict(measured: float, low: float, high: float, published: float) -> str:
    if low > 0:
        too_small = measured < _SHARE_OF_GAIN * published - _ROUNDING  # never, if the published size is NaN
        return "partly" if too_small else "reproduced"
    if high <= 0:
        return "not reproduced"
    return "inconclusive"


def _order_verdict(share: float) -> str:
    if share >= 1:
        return "reproduced"
    if share >= _SHARE_OF_CASES - _ROUNDING:
        return "partly"
    return "not reproduced"


def _value_verdict(measured: float, published: float, tolerance: float | None) -> str:
    if tolerance is None or math.isnan(tolerance) or math.isnan(published):
        raise ValueError("a value claim needs a published value and a tolerance")
    gap = abs(measured - published) - _ROUNDING
    if gap <= tolerance:
        return "reproduced"
    if gap <= 2 * tolerance:
        return "partly"
    return "not reproduced"


class Findings:
    """What one run measured: its chapter's claims, and what goes beyond the paper."""

    def __init__(self, chapter: str) -> None:
        claims = published_table("claims").set_index("id")
        self.listed = claims[claims.index.str.startswith(f"{chapter}.")]
        self._claims: dict[str, tuple[Estimate, str]] = {}
        self._beyond: dict[str, tuple[Any, ...]] = {}

    def add_claim(self, id: str, result: Any, note: str) -> None:
        """Keep a measurement, in place of an earlier one."""
        if id not in self.listed.index:
            raise unknown("claim", id, self.listed.index)
        kind = self.listed.loc[id, "kind"]
        estimate = _share(id, result) if kind == "order" else _estimate(id, result)
        if kind == "gain" and not isinstance(result, Estimate):
            estimate = Estimate(estimate.mean, estimate.mean, estimate.mean)  # A plain number is exact.
        self._claims[id] = estimate, note

    def add_beyond(self, id: str, result: Estimate | float, unit: str, note: str) -> None:
        """Keep a measurement that the paper did not make."""
        self._beyond[id] = id, *_estimate(id, result), unit, note

    def unjudged(self) -> list[str]:
        """The chapter's claims that have no measurement."""
        return [id for id in self.listed.index if id not in self._claims]

    def claims(self, indicative: bool) -> pd.DataFrame:
        """The rows of `claims.csv`."""
        rows = []
        for id, claim in self.listed.drop(self.unjudged()).iterrows():
            estimate, note = self._claims[id]
            word = "indicative" if indicative else verdict(claim.kind, *estimate, claim.published, claim.tolerance)
            rows.append((id, claim.published, *estimate, word, note))
        return pd.DataFrame(rows, columns=["id", "published", "measured", "low", "high", "verdict", "note"])

    def beyond(self) -> pd.DataFrame:
        """The rows of `beyond.csv`."""
        return pd.DataFrame(self._beyond.values(), columns=["id", "measured", "low", "high", "unit", "note"])


def _estimate(id: str, result: Any) -> Estimate:
    if isinstance(result, Estimate):
        return result
    if np.ndim(result) or isinstance(result, bool | np.bool_):
        raise TypeError(f"{id} needs an `Estimate` or a number")
    return Estimate(float(result), math.nan, math.nan)


def _share(id: str, cases: Any) -> Estimate:
    """The share of the cases that hold, which has no interval."""
    holds = np.asarray(list(cases) if isinstance(cases, Iterator) else cases)
    if holds.size and holds.dtype != bool:
        raise TypeError(f"{id} is an order claim: it needs one boolean for each case")
    share = float(holds.mean()) if holds.size else math.nan
    return Estimate(share, math.nan, math.nan)
