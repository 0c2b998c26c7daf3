"""The scoreboard, from the published claims and the stored results."""

import csv
import json
import re
from collections import Counter
from collections.abc import Mapping
from math import floor, isfinite, log10
from pathlib import Path

from docutils.nodes import make_id

from dvclib.lab.report._scores import BORDERLINE, DEPENDS, caveats
from dvclib.lab.report.tables import read_table
from staging.markdown import plain, table

Row = dict[str, str]

_FILES = ("claims.csv", "sensitivity.csv", "stability.csv", "beyond.csv", "run.json")
_COLOURS = {
    "reproduced": "primary",
    "partly": "warning",
    "not reproduced": "danger",
    "inconclusive": "muted",
    "indicative": "info",
}


def markdown(data: Path, titles: Mapping[str, str]) -> str:
    """The counts by verdict, then a section for each of these chapters that has stored results."""
    claims = {row["id"]: row for row in _rows(data / "published" / "claims.csv")}
    folders = [data / "results" / chapter for chapter in titles if (data / "results" / chapter / "run.json").is_file()]
    if not folders:
        return "No results are stored. `make results` measures and stores them.\n"
    sections = [_chapter(folder, titles[folder.name], claims) for folder in folders]
    return "\n\n".join([_counts(folders, titles), *sections, *_copies(data, titles)]) + "\n"


def _copies(data: Path, titles: Mapping[str, str]) -> list[str]:
    if not (rows := _rows(data / "results" / "comparison" / "copies.csv")):
        return []
    columns = "pristine", "lossy copy", "shift of the PSNR"
    cells = [
        [
            f"{titles.get(row['chapter'], row['chapter'])}<br>{_small(row['gain'])}",
            *(f"{float(row[column]):+.2f}".replace("-", "−") for column in columns),
        ]
        for row in rows
    ]
    return [
        "## Do the lossy copies matter?",
        "Most clips here are [lossy copies](sequences.md) of the papers' own. Here is how far that moves a chapter's "
        "main result, in dB, on the 100 frames of Foreman that we have in both versions. Foreman's is the best of the "
        "copies, so the others may move more. [Chapter 9](chapters/comparison/comparison.ipynb) has the method.",
        table(["Gain", "Pristine", "Lossy copy", "Shift of the PSNR itself"], cells),
    ]


def _counts(folders: list[Path], titles: Mapping[str, str]) -> str:
    counts = {
        f"[{titles[folder.name]}](#scores-{folder.name})": _tally(folder)
        for folder in folders
        if _rows(folder / "claims.csv")
    }
    total = sum(counts.values(), Counter[str]())
    if len(counts) > 1:
        counts["**All**"] = total
    verdicts = [verdict for verdict in _COLOURS if verdict != "indicative" or total[verdict]]
    rows = [[name, *(str(count[verdict]) for verdict in verdicts)] for name, count in counts.items()]
    doubts = (
        f"Of these verdicts, **{total[DEPENDS]}** [depend on the reading](#readings-rules) of the paper, and "
        f"**{total[BORDERLINE]}** are [borderline](#borderline-rules). The tables below mark them."
    )
    return f"{table(['Chapter', *map(_badge, verdicts)], rows)}\n\n{doubts}"


def _tally(folder: Path) -> Counter[str]:
    """How many of a chapter's claims have each verdict, and each caveat."""
    verdicts = [row["verdict"] for row in _rows(folder / "claims.csv")]
    doubts = [caveat for of_claim in _caveats(folder).values() for caveat in of_claim]
    return Counter(verdicts + doubts)


def _caveats(folder: Path) -> dict[str, list[str]]:
    paths = folder / "sensitivity.csv", folder / "stability.csv"
    return caveats(*(read_table(path) if path.is_file() else None for path in paths))


def _chapter(folder: Path, title: str, claims: Mapping[str, Row]) -> str:
    chapter = folder.name
    parts = [
        f"(scores-{chapter})=\n## {title}",
        f"[The notebook](chapters/{chapter}/{chapter}.ipynb) has the methods.",
    ]
    if judged := _rows(folder / "claims.csv"):
        doubts = _caveats(folder)
        readings = _rows(folder / "sensitivity.csv")
        rows = [[*_claim(row, claims[row["id"]]), _verdict(row, doubts.get(row["id"], []), readings)] for row in judged]
        parts.append(_scores(["Claim", "Published", "Measured", "Verdict"], rows))
    if beyond := _rows(folder / "beyond.csv"):
        rows = [[f"{plain(row['note'])}<br>{_small(row['id'])}", _measured(row, row["unit"])] for row in beyond]
        parts.append(_scores(["Beyond the paper", "Measured"], rows))
    if clips := _clips(json.loads((folder / "run.json").read_bytes())):
        parts.append(f"Measured on these [copies of the clips](sequences.md): {clips}.")
    names = [name for name in _FILES if (folder / name).is_file()]
    parts.append("Files: " + ", ".join(f"{{download}}`{name} <results/{chapter}/{name}>`" for name in names) + ".")
    return "\n\n".join(parts)


def _claim(row: Row, claim: Row) -> list[str]:
    unit = claim["unit"]
    if claim["kind"] == "order":
        published = "in all cases"
        unit = "% of cases"
        row = row | {key: str(100 * float(row[key])) for key in ("measured", "low", "high") if row[key]}
    elif not claim["published"]:
        published = "a gain"
    else:
        tolerance = f" ± {claim['tolerance']}" if claim["tolerance"] else ""
        published = plain(f"{claim['published']}{tolerance} {unit}")
    lines = [plain(claim["statement"]), _note(row), _small(f"{claim['where']} · {claim['id']}")]
    return ["<br>".join(filter(None, lines)), published, _measured(row, unit)]


def _verdict(row: Row, doubts: list[str], readings: list[Row]) -> str:
    """The verdict, and below it what other readings or seeds would make of it."""
    lines = [_badge(row["verdict"])]
    if DEPENDS in doubts:
        others = {reading["verdict"] for reading in readings if reading["id"] == row["id"]} - {row["verdict"]}
        words = " or ".join(verdict for verdict in _COLOURS if verdict in others)
        lines.append(f"<small>{_link(row, 'Readings', DEPENDS)}: else {words}</small>")
    if BORDERLINE in doubts:
        lines.append(f"<small>[{BORDERLINE}](#borderline-rules)</small>")
    return "<br>".join(lines)


def _note(row: Row) -> str:
    """A note that ends with `See "Heading".` links to that section of its chapter."""
    if not (parts := re.fullmatch(r'(.*?)\s*See "(.+)"\.', row["note"], re.DOTALL)):
        return _small(row["note"])
    return f"<small>{plain(parts[1])} See {_link(row, parts[2], parts[2])}.</small>"


def _link(row: Row, heading: str, text: str) -> str:
    """A link to a section of a claim's chapter."""
    chapter = row["id"].partition(".")[0]
    return f'<a href="chapters/{chapter}/{chapter}.html#{make_id(heading)}">{plain(text)}</a>'


def _measured(row: Row, unit: str) -> str:
    if not row["measured"]:
        return "none"
    measured, low, high = (row[key] and _number(float(row[key])) for key in ("measured", "low", "high"))
    interval = f"<br>{_small(f'{low} to {high}')}" if low and high and low != high else ""
    return plain(f"{measured} {unit}") + interval


def _number(value: float) -> str:
    """Three significant digits, and every digit before the point."""
    if not isfinite(value) or abs(value) < 1e-3:
        return f"{value:.2g}".replace("-", "−")
    return f"{value:.{max(0, 2 - floor(log10(abs(value))))}f}".replace("-", "−")


def _clips(run: dict) -> str:
    reported = (f"{clip['name']} ({clip['copy']})" for clip in run["clips"] if not clip["fitting"])
    return plain(", ".join(dict.fromkeys(reported)))


def _scores(header: list[str], rows: list[list[str]]) -> str:
    return f":::{{table}}\n:class: scores\n\n{table(header, rows)}\n:::"


def _small(text: str) -> str:
    return f"<small>{plain(text)}</small>" if text else ""


def _badge(verdict: str) -> str:
    return f"{{bdg-{_COLOURS[verdict]}}}`{verdict}`"


def _rows(path: Path) -> list[Row]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
