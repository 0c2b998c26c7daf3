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
_FOOTER_GAP = 0.03  # in inches
_NO_LAYOUT: dict[Any, bool] = {"figure.constrained_layout.use": False, "figure.autolayout": False}


def render(figure: Figure, footer: str, names: Iterable[str], formats: Iterable[str]) -> dict[str, bytes]:
    """The figure with its footer in each format. Texts that hold one of `names` are not read as mathematics."""
    if not isinstance(figure, Figure):
        raise TypeError(f"`draw` must return a matplotlib figure, not a {type(figure).__name__}")
    with_dollars = [name for name in names if "$" in name]
    if with_dollars:
        _keep_plain(figure, with_dollars)
    pictures = {}
    with warnings.catch_warnings(), mpl.rc_context(_NO_LAYOUT):
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The heading on the page has the name in full.
        _lay_out(figure)
        box = _add_footer(figure, footer)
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


def _lay_out(figure: Figure) -> None:
    """Fix the layout, which `savefig` would find anew for each format."""
    if mpl.rcParams["savefig.dpi"] != "figure":
        figure.set_dpi(mpl.rcParams["savefig.dpi"])
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # This takes the default, which is `_NO_LAYOUT`.


def _add_footer(figure: Figure, footer: str) -> Bbox:
    """Write the footer below all else, a legend outside the axes too. Returns the box around all that is drawn."""
    drawn = figure.get_tightbbox()
    lines = textwrap.fill(footer, int(_FOOTER_LETTERS_PER_INCH * figure.get_figwidth()))
    below = (min(drawn.y0, 0) - _FOOTER_GAP) / figure.get_figheight()
    text = figure.text(0.995, below, lines, ha="right", va="top", fontsize=7, color=DARK_GREY, parse_math=False)
    written = text.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
    return Bbox.union([drawn, written] if footer else [drawn]).padded(mpl.rcParams["savefig.pad_inches"])


def _keep_plain(figure: Figure, names: list[str]) -> None:
    for ax in figure.axes:  # Ticks get their text only on demand.
        ax.get_xticklabels()
        ax.get_yticklabels()
    for text in figure.findobj(Text):
        if any(name in text.get_text() for name in names):
            text.set_parse_math(False)
