"""One look for every figure, in the colour-blind-safe palette of Okabe and Ito."""

import io
import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

WIDTH = 7.5
"""The width of a figure, in inches."""

BLACK = "#000000"
DARK_GREY = "#555555"
GREY = "#999999"
"""The palette's grey, for baselines and for whatever should stay in the background."""
BLUE = "#0072B2"
"""The palette's dark blue, which a paper's own scheme has."""
ORANGE = "#E69F00"
"""The palette's orange, which a paper's main rival has."""
GREEN = "#009E73"  # for our schemes alone, and so not in `PALETTE`
SKY_BLUE = "#56B4E9"
"""The palette's light blue."""
VERMILION = "#D55E00"
"""The palette's red."""
PURPLE = "#CC79A7"
"""The palette's purple."""
YELLOW = "#F0E442"
PALETTE = (BLUE, ORANGE, VERMILION, PURPLE, SKY_BLUE, BLACK, GREY, YELLOW)

SCHEMES = {
    "simulated": BLACK,
    "no loss": BLACK,
    "limit": DARK_GREY,
    "concealment": GREY,
    "ROPE": SKY_BLUE,
    "DCT-ROPE": ORANGE,
    "EDDD": BLUE,
    "ours": GREEN,
    "SLEP": BLACK,
    "ceiling": DARK_GREY,
    "Wyner–Ziv": BLUE,
    "Wyner–Ziv, delivered": BLUE,
    "Wyner–Ziv, no prior": SKY_BLUE,
    "DC as printed": SKY_BLUE,
    "Reed–Solomon": ORANGE,
    "tuned Reed–Solomon": ORANGE,
    "adaptive refresh": VERMILION,
    "periodic refresh": PURPLE,
    "short GOPs": SKY_BLUE,
    "side information": GREY,
    "base": SKY_BLUE,
    "refined": BLUE,
    "H.264 intra": ORANGE,
    "H.264 inter": VERMILION,
    "H.264 inter, no motion": PURPLE,
    "no concealment": GREY,
    "spatial": ORANGE,
    "temporal": SKY_BLUE,
    "hybrid": BLUE,
    "TRD": ORANGE,
    "ARA": SKY_BLUE,
    "ARAQ": PURPLE,
    "ARAQ-D": BLUE,
    "no protection": GREY,
    "WZER": BLUE,
    "FEC 8/10": ORANGE,
    "FEC 8/12": VERMILION,
    "ROI FEC": PURPLE,
}
"""The colour of each scheme, throughout the book."""

_STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.4),
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "savefig.dpi": 150,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.fontsize": 8.5,
    "legend.edgecolor": "none",
    "image.cmap": "gray",
    "image.interpolation": "nearest",
    "svg.hashsalt": "dvclib",  # The same figure gives the same file.
}


class _Figure(Figure):
    """Shown when it is a cell's value, and never by itself as pyplot's figures are."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


@cache
def apply_style() -> None:
    """Set matplotlib's defaults, once, so that a reader's later changes stay."""
    mpl.rcParams.update(_STYLE)


def subplots(
    rows: int = 1, columns: int = 1, height: float | None = None, *, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes. Sizes are in inches, and the default width is the page's. Options go to `Figure.subplots`.

    >>> figure, (left, right) = subplots(1, 2, height=3, sharey=True)
    >>> figure.get_size_inches().tolist()
    [7.5, 3.0]
    """
    apply_style()
    default_height = 1 + 2.4 * rows
    figure = _Figure(figsize=(width, height or default_height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def colour(scheme: object, taken: Iterable[object] = ()) -> str:
    """A scheme's colour in the book. Any other name gets the first colour of the palette that is not `taken`.

    Green is kept for `ours`, and for names that start with that word.

    >>> colour("EDDD"), colour("mine", taken=[colour("EDDD")])
    ('#0072B2', '#E69F00')
    """
    if str(scheme) in SCHEMES:
        return SCHEMES[str(scheme)]
    if re.match(r"[Oo]urs\b", str(scheme)):
        return GREEN
    used = list(taken)
    return min(PALETTE, key=used.count)  # Once all are taken, this is the least used.


def colours(names: Iterable[object], taken: Iterable[object]) -> list[str]:
    """Colours for the names in one axes. Those outside the table avoid all the others."""
    names = list(names)
    reserved = [SCHEMES[str(name)] for name in names if str(name) in SCHEMES]
    used = [*taken, *reserved]
    chosen: list[str] = []
    for name in names:
        chosen.append(colour(name, used + chosen))
    return chosen
