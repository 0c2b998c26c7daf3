"""A run's claims and further measurements beside the stored ones, worded for reading."""

from typing import Any

import pandas as pd

from dvclib.lab.report._page import number


def claims_for_reading(listed: pd.DataFrame, fresh: pd.DataFrame, stored: pd.DataFrame | None) -> pd.DataFrame:
    """One row a claim."""
    runs = _runs(fresh, stored)
    rows = []
    for id, claim in listed.iterrows():
        row = {"Claim": f"{claim.statement} ({claim['where']})", "Published": _published(claim)}
        for heading, table in runs.items():
            row[heading] = ""
            if id in table.index:
                found = table.loc[id]
                row[heading] = f"{_measured(found, claim.unit, claim.kind)}: {found.verdict}"
        rows.append(row | {"Note": _note(id, runs)})
    return _without_empty_notes(rows)


def beyond_for_reading(fresh: pd.DataFrame, stored: pd.DataFrame | None) -> pd.DataFrame:
    """One row a measurement."""
    runs = _runs(fresh, stored)
    rows = []
    for id in fresh["id"]:
        row = {"Measurement": id}
        for heading, table in runs.items():
            row[heading] = ""
            if id in table.index:
                found = table.loc[id]
                row[heading] = _measured(found, found.unit)
        rows.append(row | {"Note": _note(id, runs)})
    return _without_empty_notes(rows)


def _runs(fresh: pd.DataFrame, stored: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    tables = {"Full scale": stored, "This run": fresh}
    return {heading: table.set_index("id") for heading, table in tables.items() if table is not None}


def _published(claim: pd.Series) -> str:
    if pd.isna(claim.published):
        return "all cases" if claim.kind == "order" else "a gain"
    tolerance = "" if pd.isna(claim.tolerance) else f" ± {claim.tolerance:g}"
    return f"{claim.published:g}{tolerance}{_unit(claim.unit)}"


def _measured(row: pd.Series, unit: Any, kind: str = "value") -> str:
    if pd.isna(row.measured):
        return "not measured"
    if kind == "order":
        return f"{100 * row.measured:.3g} % of cases"
    spread = f" ({number(row.low)} to {number(row.high)})" if row.low < row.high else ""
    return f"{number(row.measured)}{_unit(unit)}{spread}"


def _unit(unit: Any) -> str:
    return "" if pd.isna(unit) or not unit else f" {unit}"


def _note(id: str, runs: dict[str, pd.DataFrame]) -> str:
    # A note may quote numbers, so it is the one that belongs to the verdict which counts.
    for table in runs.values():
        if id in table.index:
            note = table.loc[id, "note"]
            return "" if pd.isna(note) else str(note)
    return ""


def _without_empty_notes(rows: list[dict[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table if any(row["Note"] for row in rows) else table.drop(columns="Note", errors="ignore")
