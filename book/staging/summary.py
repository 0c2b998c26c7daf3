"""The front page's picture: each paper's verdicts, and what we gain over its scheme."""

import io
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from dvclib import lab
from dvclib.lab.report import style

_VERDICTS = {
    "reproduced": style.BLUE,
    "partly": style.SKY_BLUE,
    "inconclusive": style.GREY,
    "not reproduced": style.VERMILION,
}


def scores(data: Path, chapters: Iterable[str]) -> pd.DataFrame:
    """A row for each chapter with stored verdicts: their counts, and the row `<chapter>.ours` of `beyond.csv`."""
    rows = {}
    for chapter in chapters:
        folder = data / "results" / chapter
        if (folder / "claims.csv").is_file() and len(claims := pd.read_csv(folder / "claims.csv")):
            gain = pd.read_csv(folder / "beyond.csv", index_col="id").reindex([f"{chapter}.ours"]).iloc[0]
            rows[chapter] = {**claims.verdict.value_counts(), **gain[["measured", "low", "high"]]}
    table = pd.DataFrame(rows.values(), list(rows), [*_VERDICTS, "measured", "low", "high"], float)
    return table.fillna(dict.fromkeys(_VERDICTS, 0))


def sentence(table: pd.DataFrame) -> str:
    """The counts of all verdicts, in Markdown."""
    counts = table[list(_VERDICTS)].sum().astype(int)
    return (
        f"The {counts.sum()} claims: " + ", ".join(f"**{n}** {verdict}" for verdict, n in counts.items() if n) + ".\n"
    )


def picture(table: pd.DataFrame) -> bytes:
    """Two panels of bars, as SVG."""
    figure, (left, right) = lab.subplots(1, 2, height=2.2, sharey=True, width_ratios=[3, 2])
    start = 0 * table["reproduced"]
    for verdict, colour in _VERDICTS.items():
        if (counts := table[verdict]).any():
            bars = left.barh(table.index, counts, left=start, color=colour, label=verdict)
            left.bar_label(bars, [f"{n:.0f}" if n else "" for n in counts], label_type="center", color="white")
            start += counts
    spread = [table.measured - table.low, table.high - table.measured]
    bars = right.barh(table.index, table.measured, xerr=spread if len(table) else None, color=lab.colour("ours"))
    right.bar_label(bars, fmt="%.1f", padding=3)
    right.margins(x=0.15)
    left.set(xlabel="Claims of the paper", xticks=[])
    right.set(xlabel="Our gain over the paper's scheme (dB)")
    left.invert_yaxis()
    for ax in left, right:
        ax.grid(False)
    if len(table):
        figure.legend(loc="outside upper left", ncols=4)
    figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return file.getvalue()
