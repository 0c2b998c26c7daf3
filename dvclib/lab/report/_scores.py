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
            found = table.loc[id] if id in table.index else None
            row[heading] = "" if found is None else f"{_measured(found, claim.unit, claim.kind)}: {found.verdict}"
        rows.append(row | {"Note": _note(id, runs)})
    return _without_empty_notes(rows)


def beyond_for_reading(fresh: pd.DataFrame, stored: pd.DataFrame | None) -> pd.DataFrame:
    """One row a measurement."""
    runs = _runs(fresh, stored)
    rows = []
    for id in fresh["id"]:
        found = {heading: table.loc[id] for heading, table in runs.items() if id in table.index}
        values = {
            heading: _measured(found[heading], found[heading].unit) if heading in found else "" for heading in runs
        }
        rows.append({"Measurement": id, **values, "Note": _note(id, runs)})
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
    note = next((table.loc[id, "note"] for table in runs.values() if id in table.index), "")
    return "" if pd.isna(note) else str(note)


def _without_empty_notes(rows: list[dict[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table if any(row["Note"] for row in rows) else table.drop(columns="Note", errors="ignore")
