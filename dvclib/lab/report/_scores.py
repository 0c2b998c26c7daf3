"""A run's claims and further measurements, worded for reading."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from dvclib.lab.report._page import number

DEPENDS = "depends on the reading"
BORDERLINE = "borderline"


def caveats(sensitivity: pd.DataFrame | None, stability: pd.DataFrame | None) -> dict[str, list[str]]:
    """What must be said beside a verdict, by claim. Runs of the first release have neither table."""
    found: dict[str, list[str]] = {}
    if sensitivity is not None:
        for id, verdicts in sensitivity.groupby("id").verdict:
            if verdicts.nunique() > 1:
                found[id] = [DEPENDS]
    if stability is not None:
        for id in stability.id[stability.borderline.astype(bool)]:
            found.setdefault(id, []).append(BORDERLINE)
    return found


def claims_for_reading(listed: pd.DataFrame, claims: pd.DataFrame, doubts: dict[str, list[str]]) -> pd.DataFrame:
    """One row a claim. `doubts` are the `caveats` of the verdicts."""
    rows = []
    for found in _listed_rows(claims, listed):
        claim = listed.loc[found.id]
        doubt = f" ({'; '.join(doubts[found.id])})" if found.id in doubts else ""
        row = {
            "Claim": f"{claim.statement} (the paper's {claim['where']}). {_note(found)}".strip(),
            "Published": _published(claim),
            "Measured": _measured(found, claim.unit, claim.kind),
            "Verdict": found.verdict + doubt,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def readings_for_reading(listed: pd.DataFrame, sensitivity: pd.DataFrame) -> pd.DataFrame:
    """One row for each reading of each claim that has several."""
    rows = []
    for found in _listed_rows(sensitivity[sensitivity.id.duplicated(keep=False)], listed):
        claim = listed.loc[found.id]
        row = {
            "Claim": f"{claim.statement}. Published: {_published(claim)}",
            "Reading": f"{found.reading} (primary)" if found.primary else found.reading,
            "Measured": _measured(found, claim.unit, claim.kind),
            "Verdict": found.verdict,
        }
        rows.append(row)
    return pd.DataFrame(rows, columns=["Claim", "Reading", "Measured", "Verdict"]).set_index("Claim")


def beyond_for_reading(beyond: pd.DataFrame) -> pd.DataFrame:
    """One row a measurement."""
    rows = [
        {"What": f"{_note(found)} ({found.id})" if _note(found) else found.id, "Measured": _measured(found, found.unit)}
        for found in beyond.itertuples()
    ]
    return pd.DataFrame(rows)


def _listed_rows(table: pd.DataFrame, listed: pd.DataFrame) -> Iterable[Any]:
    return table[table.id.isin(listed.index)].itertuples()


def _published(claim: pd.Series) -> str:
    if pd.isna(claim.published):
        return "all cases" if claim.kind == "order" else "a gain"
    tolerance = "" if pd.isna(claim.tolerance) else f" ± {claim.tolerance:g}"
    return f"{claim.published:g}{tolerance}{_unit(claim.unit)}"


def _measured(row: Any, unit: Any, kind: str = "value") -> str:
    if pd.isna(row.measured):
        return "not measured"
    if kind == "order":
        return f"{100 * row.measured:.3g} % of cases"
    spread = f" ({number(row.low)} to {number(row.high)})" if row.low < row.high else ""
    return f"{number(row.measured)}{_unit(unit)}{spread}"


def _unit(unit: Any) -> str:
    return "" if pd.isna(unit) or not unit else f" {unit}"


def _note(row: Any) -> str:
    return "" if pd.isna(row.note) else str(row.note)
