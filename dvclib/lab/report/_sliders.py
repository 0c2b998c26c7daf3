"""Pictures that follow sliders. The page holds the picture of every stop, and `slider.js` picks one."""

import html
import io
import json
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from dvclib.lab.report._page import data_url

View = tuple[Mapping[str, Figure | ArrayLike], str]  # the panels under their titles, and a sentence on them

_FIGURE_DPI = 130
_WIDEST_PANEL = 600  # in CSS pixels


def slider_html(
    view: Callable[..., View], stops: Mapping[str, Sequence[Any]], start: Sequence[Any] | None, alt: str
) -> str:
    """The sliders, the panels at their `start`, and the data of all other stops."""
    values = [list(each) for each in stops.values()]
    if not values or any(len(each) < 2 for each in values):
        raise ValueError("a figure needs at least one slider, and each slider at least two stops")
    positions = _positions(values, start)

    pictures: dict[str, int] = {}  # A picture that several stops show is kept once.
    views: dict[str, dict[str, Any]] = {}
    has_plots = False
    for indices in product(*(range(len(each)) for each in values)):
        panels, sentence = view(*(each[index] for each, index in zip(values, indices, strict=True)))
        numbers = [pictures.setdefault(_address(picture), len(pictures)) for picture in panels.values()]
        has_plots |= any(isinstance(picture, Figure) for picture in panels.values())
        views[_key(indices)] = {"titles": list(panels), "pictures": numbers, "sentence": sentence}
    if len({len(each["titles"]) for each in views.values()}) > 1:
        raise ValueError("every stop of a slider must have the same number of panels")

    labels = [[_label(value) for value in each] for each in values]
    data = json.dumps({"labels": labels, "views": views, "pictures": list(pictures)}).replace("<", "\\u003c")
    script = files(__package__).joinpath("slider.js").read_text(encoding="utf-8")
    first = views[_key(positions)]
    addresses = [list(pictures)[number] for number in first["pictures"]]
    return (
        f'<div class="dvclib-slider" oninput="{html.escape(script)}">'
        f"{''.join(map(_control, stops, labels, positions))}"
        f"{_panels(first['titles'], addresses, alt, has_plots)}"
        f'<p class="dvclib-sentence" aria-live="polite" style="text-align:left">{html.escape(first["sentence"])}</p>'
        f'<script type="application/json">{data}</script></div>'
    )


def _positions(values: list[list[Any]], start: Sequence[Any] | None) -> list[int]:
    if start is None:
        return [0] * len(values)
    if len(start) != len(values) or any(value not in each for each, value in zip(values, start, strict=True)):
        raise ValueError(f"`start` needs one of the stops of each slider, not {start!r}")
    return [each.index(value) for each, value in zip(values, start, strict=True)]


def _key(indices: Sequence[int]) -> str:
    return ",".join(map(str, indices))


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _address(picture: Figure | ArrayLike) -> str:
    png = io.BytesIO()
    if isinstance(picture, Figure):
        picture.savefig(png, format="png", dpi=_FIGURE_DPI)
    else:
        pixels = np.clip(np.rint(np.asarray(picture, float)), 0, 255).astype(np.uint8)
        Image.fromarray(pixels).save(png, format="png")
    return data_url("image/png", png.getvalue())


def _control(name: str, labels: list[str], position: int) -> str:
    """A slider that counts its stops, since their values need not be evenly spaced."""
    value = html.escape(labels[position])
    attributes = f'max="{len(labels) - 1}" value="{position}" aria-valuetext="{value}" autocomplete="off"'
    return (
        '<label style="display:flex;flex-wrap:wrap;align-items:center;column-gap:1em;text-align:left">'
        f'<span style="flex:0 1 17em">{html.escape(name)}: <b class="dvclib-value">{value}</b></span>'
        f'<input type="range" {attributes} style="flex:1 1 14em;height:2.5em"></label>'
    )


def _panels(titles: list[str], addresses: list[str], alt: str, has_plots: bool) -> str:
    """The pictures in rows. A narrow page has fewer in each, and only one if they have labels to read."""
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    narrowest = "min(100%, 20em)" if has_plots and columns < 3 else "8.5em"
    style = f"flex:0 1 calc({100 // columns}% - 0.4em);min-width:{narrowest};max-width:{_WIDEST_PANEL}px"
    panels = [
        f'<div style="{style}"><div class="dvclib-title" style="font-size:0.85em">{html.escape(title)}</div>'
        f'<img src="{address}" alt="{html.escape(alt)}" style="width:100%;height:auto"></div>'
        for title, address in zip(titles, addresses, strict=True)
    ]
    layout = "display:flex;flex-wrap:wrap;gap:0.4em;justify-content:center;align-items:flex-end"
    return f'<div class="dvclib-panels" style="{layout}">{"".join(panels)}</div>'
