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

# All lengths are in inches.
_ROW_HEIGHT = 0.95
_PADDING = 0.09  # between a box and its text
_LEAST_HALF_SIZE = 0.2  # of a box
_TWO_WAY_SHIFT = 0.07  # by which two arrows between the same boxes each keep to their own side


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
    cells = np.ptp(grid, axis=0) + 1  # how many columns and rows
    size = np.array([style.WIDTH, height or _ROW_HEIGHT * cells[1]])
    figure, ax = _blank_page(*size)

    positions = (grid - grid.min(axis=0) + 0.5) * size / cells
    centres = dict(zip(boxes, positions, strict=True))
    half_sizes = {}
    for key, (_, _, *text_and_role) in boxes.items():
        half_sizes[key] = _draw_box(ax, centres[key], *text_and_role)

    checked = [_checked_arrow(boxes, *arrow) for arrow in arrows]
    joined = {(source, target) for source, target, _, _ in checked}
    for source, target, label, route in checked:
        two_way = (target, source) in joined
        points = _corners(centres[source], centres[target], route, two_way)
        points[0] = _edge(points[0], points[1], half_sizes[source])
        points[-1] = _edge(points[-1], points[-2], half_sizes[target])
        _draw_arrow(ax, points, label, two_way)
    return figure


def _blank_page(width: float, height: float) -> tuple[Figure, Axes]:
    """A figure whose coordinates are inches from its top left corner."""
    figure, ax = style.subplots(height=height)
    figure.set_layout_engine("none")
    ax.set(position=(0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    FigureCanvasAgg(figure)  # Texts can be measured only on a canvas.
    return figure, ax


def _checked_arrow(
    boxes: Iterable[str], source: str, target: str, label: str = "", route: str = "-|"
) -> tuple[str, str, str, str]:
    """An arrow with its defaults filled in."""
    for key in source, target:
        if key not in boxes:
            raise unknown("box", key, boxes)
    if route not in _ROUTES:
        raise unknown("route", route, _ROUTES)
    return source, target, label, route


def _draw_box(ax: Axes, centre: Array, text: str, role: str = "block") -> Array:
    """Draw a box that fits its text, and return half its size."""
    colours = ROLES | style.SCHEMES
    if role not in colours:
        raise unknown("role", role, colours)
    colour = colours[role]
    words = ax.text(centre[0], centre[1], text, ha="center", va="center", fontsize=9, zorder=3)
    half = np.array(words.get_window_extent().size) / ax.figure.dpi / 2
    if colour is None:
        return half + _PADDING / 2
    half = np.maximum(half + _PADDING, _LEAST_HALF_SIZE)
    outline = FancyBboxPatch(tuple(centre - half), 2 * half[0], 2 * half[1], "round,pad=0,rounding_size=0.05")
    outline.set(facecolor=to_rgba(colour, 0.13), edgecolor=colour, clip_on=False)
    ax.add_patch(outline)
    return half


def _corners(start: Array, end: Array, route: str, two_way: bool) -> list[Array]:
    """The points of an arrow from the centre of one box to that of another."""
    aligned = np.isclose(start, end).any()
    if route == "-|" and not aligned:
        return [start, np.array([end[0], start[1]]), end]
    if route == "|-" and not aligned:
        return [start, np.array([start[0], end[1]]), end]
    across, down = (end - start) / np.linalg.norm(end - start)
    sideways = np.array([down, -across])
    shift = (_TWO_WAY_SHIFT if two_way else 0.0) * sideways
    return [start + shift, end + shift]


def _edge(centre: Array, towards: Array, half_size: Array) -> Array:
    """Where the line from a box's centre towards a point leaves the box."""
    step = towards - centre
    return centre + step / np.max(np.abs(step) / half_size)


def _draw_arrow(ax: Axes, points: list[Array], label: str, two_way: bool) -> None:
    """Draw an arrow, with its label beside the middle of its longest stretch."""
    path = Path(np.array(points))
    ax.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=10, color=style.DARK_GREY, linewidth=1))
    steps = np.diff(points, axis=0)
    longest = int(np.argmax(np.linalg.norm(steps, axis=1)))
    middle = tuple(points[longest] + steps[longest] / 2)
    ax.annotate(label, middle, textcoords="offset points", fontsize=8, **_label_place(steps[longest], two_way))


def _label_place(step: Array, two_way: bool) -> dict[str, Any]:
    """Above an arrow or to its right. Of two opposite arrows, the one that runs back has it on the other side."""
    across, down = step
    if abs(across) >= abs(down):
        if two_way and across < 0:
            return {"xytext": (0, -3), "ha": "center", "va": "top"}
        return {"xytext": (0, 2), "ha": "center", "va": "bottom"}
    if two_way and down < 0:
        return {"xytext": (-4, 0), "ha": "right", "va": "center"}
    return {"xytext": (4, 0), "ha": "left", "va": "center"}
