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

_FEW_POINTS = 12  # A line of at most this many gets markers and error bars.
_LEAST_POINTS = 3  # A line through fewer would suggest a shape that was not measured.
_MARKERS = "os^Dv<>PX"  # matplotlib's letters for their shapes
_GROUP_WIDTH = 0.8  # of a group of bars, where groups are 1 apart
_BAR_FILL = 0.92  # the share of its place that a bar fills


def curves(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, **options: Any) -> None:
    """Draw `y` against `x`, one line for each value of `by`.

    The columns `low` and `high`, if present, give a band, or error bars where a line has few points. Fewer than three
    points are not joined. Axes without a label take the column's name. Options go to `Axes.plot`; `legend=False` leaves
    the legend out.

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
    for (name, rows), colour in zip(groups.items(), colours(groups, taken), strict=True):
        rows = rows.sort_values(x, kind="stable") if numeric else rows
        few = len(rows) <= _FEW_POINTS
        marker = _MARKERS[len(ax.lines) % len(_MARKERS)] if few else ""
        line_options = {"color": colour, "marker": marker, "label": _label(name), **options}
        if len(rows) < _LEAST_POINTS and line_options["marker"]:
            line_options["linestyle"] = "none"
        (line,) = ax.plot(rows[x], rows[y], **line_options)
        if _has_intervals(rows) and few:
            ax.vlines(rows[x], rows["low"], rows["high"], color=line.get_color(), linewidth=1)
        elif _has_intervals(rows):
            ax.fill_between(rows[x], rows["low"], rows["high"], color=line.get_color(), alpha=0.2, linewidth=0)
    if pd.api.types.is_integer_dtype(table[x]) and ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    _annotate(ax, x, y, legend)


def bars(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, *, legend: bool = True) -> None:
    """Draw a group of bars for each value of `x`, one bar for each value of `by`, with `low` and `high` if present.

    >>> from dvclib import lab
    >>> figure, ax = lab.subplots()
    >>> table = pd.DataFrame({"clip": "Foreman", "scheme": ["ROPE", "EDDD"], "psnr": [31, 32]})
    >>> bars(ax, table, x="clip", y="psnr", by="scheme")
    >>> [(bar.get_label(), bar.datavalues.tolist()) for bar in ax.containers]
    [('ROPE', [31]), ('EDDD', [32])]
    """
    places = {value: place for place, value in enumerate(table[x].unique())}
    groups = _groups(table, by, None)
    width = _GROUP_WIDTH / max(len(groups), 1)
    group_colours = colours(groups, taken=[])
    for index, (name, rows) in enumerate(groups.items()):
        if rows[x].duplicated().any():
            raise ValueError(f"several rows share one bar of {x!r}: summarise the table first")
        ticks = np.array([places[value] for value in rows[x]])
        centres = ticks + (index + 0.5) * width - _GROUP_WIDTH / 2
        ax.bar(centres, rows[y], _BAR_FILL * width, color=group_colours[index], label=_label(name))
        if _has_intervals(rows):
            ax.vlines(centres, rows["low"], rows["high"], color=DARK_GREY, linewidth=1.2)
    ax.set_xticks(range(len(places)), [str(value) for value in places])
    ax.grid(False, axis="x")
    _annotate(ax, x, y, legend)


def _groups(table: pd.DataFrame, by: str | None, name: str | None) -> dict[Any, pd.DataFrame]:
    """The rows for each value of `by`, or else all of them under `name`."""
    if not by:
        return {name: table}
    return dict(iter(table.groupby(by, sort=False, observed=True)))


def _has_intervals(rows: pd.DataFrame) -> bool:
    return "low" in rows and "high" in rows and bool(rows["low"].notna().any())


def _label(name: object) -> str | None:
    if name is None:
        return None
    # A legend skips labels that start with an underscore.
    return f" {name}" if str(name).startswith("_") else str(name)


def _annotate(ax: Axes, x: str, y: str, legend: bool) -> None:
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)
    _, labels = ax.get_legend_handles_labels()
    if legend and labels:
        ax.legend()
