"""Curves and bars from a table, with their intervals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dvclib.lab.report.style import DARK_GREY, colours

_FEW_POINTS = 12
_MARKERS = "os^Dv<>PX"


def curves(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, **options: Any) -> None:
    """Draw `y` against `x`, one line for each value of `by`.

    The columns `low` and `high`, if present, give a band, or error bars where a line has few points. Axes without a
    label take the column's name. Options go to `Axes.plot`; `legend=False` leaves the legend out.

    >>> from dvclib import lab
    >>> figure, ax = lab.subplots()
    >>> curves(ax, pd.DataFrame({"loss": [0, 5], "psnr": [36, 31], "scheme": "EDDD"}), "loss", "psnr", "scheme")
    >>> [line.get_label() for line in ax.lines]
    ['EDDD']
    """
    legend = options.pop("legend", True)
    options = normalize_kwargs(options, Line2D)
    groups = _groups(table, by, options.get("label"))
    taken = [to_hex(line.get_color()).upper() for line in ax.lines]
    numeric = pd.api.types.is_numeric_dtype(table[x])
    for (name, rows), shade in zip(groups.items(), colours(groups, taken), strict=True):
        rows = rows.sort_values(x, kind="stable") if numeric else rows
        few = len(rows) <= _FEW_POINTS
        marker = _MARKERS[len(ax.lines) % len(_MARKERS)] if few else ""
        (line,) = ax.plot(rows[x], rows[y], **{"color": shade, "marker": marker, "label": _label(name), **options})
        if _has_intervals(rows) and few:
            ax.vlines(rows[x], rows["low"], rows["high"], color=line.get_color(), linewidth=1)
        elif _has_intervals(rows):
            ax.fill_between(rows[x], rows["low"], rows["high"], color=line.get_color(), alpha=0.2, linewidth=0)
    if pd.api.types.is_integer_dtype(table[x]) and ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    _annotate(ax, x, y, legend)


def bars(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, *, legend: bool = True) -> None:
    """Draw a group of bars for each value of `x`, one bar for each value of `by`, with `low` and `high` if present."""
    places = {value: place for place, value in enumerate(table[x].unique())}
    groups = _groups(table, by, None)
    width = 0.8 / max(len(groups), 1)
    for index, ((name, rows), shade) in enumerate(zip(groups.items(), colours(groups, []), strict=True)):
        if rows[x].duplicated().any():
            raise ValueError(f"several rows share one bar of {x!r}: summarise the table first")
        centres = np.array([places[value] for value in rows[x]]) + (index + 0.5) * width - 0.4
        ax.bar(centres, rows[y], 0.92 * width, color=shade, label=_label(name))
        if _has_intervals(rows):
            ax.vlines(centres, rows["low"], rows["high"], color=DARK_GREY, linewidth=1.2)
    ax.set_xticks(range(len(places)), [str(value) for value in places])
    ax.grid(False, axis="x")
    _annotate(ax, x, y, legend)


def _groups(table: pd.DataFrame, by: str | None, name: str | None) -> dict[Any, pd.DataFrame]:
    return dict(iter(table.groupby(by, sort=False, observed=True))) if by else {name: table}


def _has_intervals(rows: pd.DataFrame) -> bool:
    return "low" in rows and "high" in rows and bool(rows["low"].notna().any())


def _label(name: object) -> str | None:
    # A legend skips labels that start with an underscore.
    return None if name is None else f" {name}" if str(name).startswith("_") else str(name)


def _annotate(ax: Axes, x: str, y: str, legend: bool) -> None:
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend()
