"""From a figure to picture files that say where they came from."""

import io
import sys
import textwrap
import warnings
from collections.abc import Iterable

from matplotlib.figure import Figure
from matplotlib.text import Text

from dvclib.lab.report.style import DARK_GREY


def render(figure: Figure, footer: str, names: Iterable[str], formats: Iterable[str]) -> dict[str, bytes]:
    """The figure with its footer in each format. Texts that hold one of `names` are not read as mathematics."""
    if not isinstance(figure, Figure):
        raise TypeError(f"`draw` must return a matplotlib figure, not a {type(figure).__name__}")
    if risky := [name for name in names if "$" in name]:
        for ax in figure.axes:
            ax.get_xticklabels(), ax.get_yticklabels()  # Ticks get their text only on demand.
        for text in figure.findobj(Text):
            if any(name in text.get_text() for name in risky):
                text.set_parse_math(False)
    # Below the figure, where it disturbs no layout; the tight bounding box takes it in.
    lines = textwrap.fill(footer, int(17 * figure.get_figwidth()))
    figure.text(0.995, -0.005, lines, ha="right", va="top", fontsize=7, color=DARK_GREY, parse_math=False)
    pictures = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The heading on the page has the name in full.
        for format in formats:
            metadata = {"Date": None} if format == "svg" else None
            figure.savefig(stream := io.BytesIO(), format=format, metadata=metadata, bbox_inches="tight")
            pictures[format] = stream.getvalue()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)
    return pictures
