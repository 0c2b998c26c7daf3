"""The scoreboard's picture: how each paper's claims hold, and what we gain over its scheme and its best control."""

import io
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dvclib import lab
from dvclib.lab.report import style

_VERDICTS = ["reproduced", "partly", "inconclusive", "not reproduced"]
_READINGS = {"every": style.BLUE, "some": style.SKY_BLUE, "none": style.GREY}
_COUNTS = [*_VERDICTS, *_READINGS, "at best partly"]
_GAINS = {"ours": "over the paper", "ours_vs_best": "over the control"}


def scores(data: Path, chapters: Iterable[str]) -> pd.DataFrame:
    """A row for each chapter with stored verdicts: the counts of its claims, and our two gains with their intervals."""
    rows = {}
    for chapter in chapters:
        folder = data / "results" / chapter
        if (folder / "claims.csv").is_file() and len(claims := pd.read_csv(folder / "claims.csv")):
            # A run of the first release has one reading of each claim.
            readings = pd.read_csv(folder / "sensitivity.csv") if (folder / "sensitivity.csv").is_file() else claims
            rows[chapter] = {**claims.verdict.value_counts(), **_by_readings(readings), **_gains(folder)}
    gains = [name + end for name in _GAINS for end in ("", "_low", "_high")]
    table = pd.DataFrame(rows.values(), list(rows), [*_COUNTS, *gains], float)
    return table.fillna(dict.fromkeys(_COUNTS, 0))


def _by_readings(readings: pd.DataFrame) -> dict[str, int]:
    """How many claims are reproduced under every reading, some and none, and how many of the last come partly."""
    share = (readings.verdict == "reproduced").groupby(readings.id).mean()
    partly = (readings.verdict == "partly").groupby(readings.id).any()
    return {
        "every": (share == 1).sum(),
        "some": share.between(0, 1, inclusive="neither").sum(),
        "none": (share == 0).sum(),
        "at best partly": (partly & (share == 0)).sum(),
    }


def _gains(folder: Path) -> dict[str, float]:
    beyond = pd.read_csv(folder / "beyond.csv", index_col="id")
    gains: dict[str, float] = {}
    for name in _GAINS:
        row = beyond.reindex([f"{folder.name}.{name}"]).iloc[0]
        gains |= {name: row.measured, f"{name}_low": row.low, f"{name}_high": row.high}
    return gains


def sentence(table: pd.DataFrame) -> str:
    """The counts of all claims, in Markdown."""
    counts = table[_COUNTS].sum().astype(int)
    return (
        f"A paper can often be [read in several ways](#readings-rules). Of the {counts[_VERDICTS].sum()} claims, "
        f"**{counts['every']}** hold under every reading, **{counts['some']}** under some, and **{counts['none']}** "
        f"under none, though {counts['at best partly']} of those hold in part.\n"
    )


def picture(table: pd.DataFrame, titles: Mapping[str, str]) -> bytes:
    """Two panels of bars, with a row for each chapter under its title, as SVG."""
    figure, (left, right) = lab.subplots(1, 2, height=2.9, width=8.5, sharey=True)
    _draw_claims(left, table)
    _draw_gains(right, table)
    left.set_yticks(range(len(table)), [textwrap.fill(titles[chapter], 20) for chapter in table.index])
    left.invert_yaxis()
    for ax in left, right:
        ax.grid(False)
        if len(table):
            ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, handlelength=1, columnspacing=1)
    figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return file.getvalue()


def _draw_claims(ax: Axes, table: pd.DataFrame) -> None:
    start = np.zeros(len(table))
    for readings, colour in _READINGS.items():
        counts = table[readings].to_numpy()
        label = "in every reading" if readings == "every" else f"in {readings}"
        bars = ax.barh(range(len(table)), counts, left=start, color=colour, label=label)
        ink = "white" if readings == "every" else "black"
        ax.bar_label(bars, [f"{n:.0f}" if n else "" for n in counts], label_type="center", color=ink)
        start = start + counts
    ax.set(xlabel="Claims of the paper that hold", xticks=[])


def _draw_gains(ax: Axes, table: pd.DataFrame) -> None:
    for (name, label), offset, opacity in zip(_GAINS.items(), (-0.2, 0.2), (0.35, 1), strict=True):
        gains = table[name]
        spread = [gains - table[f"{name}_low"], table[f"{name}_high"] - gains] if len(table) else None
        places = np.arange(len(table)) + offset
        bars = ax.barh(places, gains, 0.4, xerr=spread, color=lab.colour("ours"), alpha=opacity, label=label)
        ax.bar_label(bars, [f"{gain:+.1f}".replace("-", "−") for gain in gains], padding=3, fontsize=8.5)
    ax.axvline(0, color=style.DARK_GREY, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    ax.set(xlabel="Our gain in PSNR (dB)")
