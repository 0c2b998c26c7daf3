"""From a figure to picture files that say where they came from."""

import io
import sys
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from dvclib.lab.report.style import DARK_GREY

_FOOTER_LETTERS_PER_INCH = 17
_NO_LAYOUT: dict[Any, bool] = {"figure.constrained_layout.use": False, "figure.autolayout": False}


def render(figure: Figure, footer: str, names: Iterable[str], formats: Iterable[str]) -> dict[str, bytes]:
    """The figure with its footer in each format. Texts that hold one of `names` are not read as mathematics."""
    if not isinstance(figure, Figure):
        raise TypeError(f"`draw` must return a matplotlib figure, not a {type(figure).__name__}")
    with_dollars = [name for name in names if "$" in name]
    if with_dollars:
        _keep_plain(figure, with_dollars)
    # Below the figure, where it disturbs no layout; the tight bounding box takes it in.
    lines = textwrap.fill(footer, int(_FOOTER_LETTERS_PER_INCH * figure.get_figwidth()))
    figure.text(0.995, -0.005, lines, ha="right", va="top", fontsize=7, color=DARK_GREY, parse_math=False)
    pictures = {}
    with warnings.catch_warnings(), mpl.rc_context(_NO_LAYOUT):
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The heading on the page has the name in full.
        box = _lay_out(figure)
        for format in formats:
            metadata = {"Date": None} if format == "svg" else None  # The same figure gives the same file.
            stream = io.BytesIO()
            figure.savefig(stream, format=format, metadata=metadata, bbox_inches=box)
            pictures[format] = stream.getvalue()
    # A figure that was made with pyplot would show itself a second time.
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot:
        pyplot.close(figure)
    return pictures


def _lay_out(figure: Figure) -> Bbox:
    """Fix the layout, and return the box around all that is drawn. `savefig` would find both anew for each format."""
    if mpl.rcParams["savefig.dpi"] != "figure":
        figure.set_dpi(mpl.rcParams["savefig.dpi"])
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # This takes the default, which is `_NO_LAYOUT`.
    return figure.get_tightbbox().padded(mpl.rcParams["savefig.pad_inches"])


def _keep_plain(figure: Figure, names: list[str]) -> None:
    for ax in figure.axes:  # Ticks get their text only on demand.
        ax.get_xticklabels()
        ax.get_yticklabels()
    for text in figure.findobj(Text):
        if any(name in text.get_text() for name in names):
            text.set_parse_math(False)
