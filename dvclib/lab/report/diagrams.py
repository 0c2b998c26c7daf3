"""Block diagrams."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from dvclib._types import Array
from dvclib.lab._names import unknown
from dvclib.lab.report import style

ROLES = {
    "block": style.DARK_GREY,
    "sender": style.BLUE,
    "channel": style.VERMILION,
    "receiver": style.ORANGE,
    "estimate": style.PURPLE,
    "signal": None,
}
"""The colour of each role. A signal is text without a box."""

_ROUTES = ("-|", "|-", "-")
_PADDING = 0.09  # All lengths are in inches.


def diagram(
    boxes: Mapping[str, tuple[Any, ...]], arrows: Iterable[tuple[str, ...]], height: float | None = None
) -> Figure:
    """Draw boxes on a grid, and arrows between them.

    Args:
        boxes: `(x, y, text)` or `(x, y, text, role)` for each key. Columns `x` run to the right and rows `y` downwards;
            both may be fractions. A role is `block`, `sender`, `channel`, `receiver`, `estimate`, `signal` (no box)
            or the name of a scheme.
        arrows: `(from, to)`, `(from, to, label)` or `(from, to, label, route)`. Boxes that share no row or column are
            joined with one elbow: across first (route `-|`, the default) or up or down first (`|-`). `-` is straight.
        height: In inches; by default 0.95 a row.

    >>> figure = diagram({"x": (0, 0, "Frame", "signal"), "q": (1, 0, "Quantiser", "sender")}, [("x", "q")])
    """
    grid = np.array([box[:2] for box in boxes.values()], dtype=float)
    cells = np.ptp(grid, axis=0) + 1
    size = np.array([style.WIDTH, height or 0.95 * cells[1]])
    figure, ax = style.subplots(height=size[1])
    figure.set_layout_engine("none")
    ax.set(position=(0, 0, 1, 1), xlim=(0, size[0]), ylim=(size[1], 0))
    ax.set_axis_off()
    FigureCanvasAgg(figure)
    centres = dict(zip(boxes, (grid - grid.min(axis=0) + 0.5) * size / cells, strict=True))
    halves = {key: _box(ax, centres[key], *box[2:]) for key, box in boxes.items()}
    arrows = list(arrows)
    pairs = {arrow[:2] for arrow in arrows}
    for arrow in arrows:
        source, target, label, route = (*arrow, *("", "-|")[len(arrow) - 2 :])
        for kind, name, valid in ("box", source, boxes), ("box", target, boxes), ("route", route, _ROUTES):
            if name not in valid:
                raise unknown(kind, name, valid)
        points = _route(centres[source], centres[target], route, (target, source) in pairs)
        points[0] = _edge(points[0], points[1], halves[source])
        points[-1] = _edge(points[-1], points[-2], halves[target])
        _arrow(ax, points, label, opposite=(target, source) in pairs)
    return figure


def _box(ax: Axes, centre: Array, text: str, role: str = "block") -> Array:
    """Draw a box that fits its text, and return half its size."""
    if role not in (roles := ROLES | style.SCHEMES):
        raise unknown("role", role, roles)
    words = ax.text(centre[0], centre[1], text, ha="center", va="center", fontsize=9, zorder=3)
    half = np.array(words.get_window_extent().size) / ax.figure.dpi / 2
    if (shade := roles[role]) is None:
        return half + _PADDING / 2
    half = np.maximum(half + _PADDING, 0.2)
    outline = FancyBboxPatch(tuple(centre - half), 2 * half[0], 2 * half[1], "round,pad=0,rounding_size=0.05")
    outline.set(facecolor=to_rgba(shade, 0.13), edgecolor=shade, clip_on=False)
    ax.add_patch(outline)
    return half


def _route(start: Array, end: Array, route: str, opposite: bool) -> list[Array]:
    if route != "-" and not np.isclose(start, end).any():
        return [start, np.array([end[0], start[1]] if route == "-|" else [start[0], end[1]]), end]
    # Two arrows between the same boxes each keep to their own side.
    across, down = (end - start) / np.linalg.norm(end - start)
    shift = 0.07 * opposite * np.array([down, -across])
    return [start + shift, end + shift]


def _edge(inside: Array, towards: Array, half: Array) -> Array:
    step = towards - inside
    return inside + step / np.max(np.abs(step) / half)


def _arrow(ax: Axes, points: list[Array], label: str, opposite: bool) -> None:
    path = Path(np.array(points))
    ax.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=10, color=style.DARK_GREY, linewidth=1))
    steps = np.diff(points, axis=0)
    longest = int(np.argmax(np.linalg.norm(steps, axis=1)))
    across, down = steps[longest]
    if abs(across) >= abs(down):
        offset, ha, va = ((0, -3), "center", "top") if opposite and across < 0 else ((0, 2), "center", "bottom")
    else:
        offset, ha, va = ((-4, 0), "right", "center") if opposite and down < 0 else ((4, 0), "left", "center")
    middle = tuple(points[longest] + steps[longest] / 2)
    ax.annotate(label, middle, offset, textcoords="offset points", ha=ha, va=va, fontsize=8)
