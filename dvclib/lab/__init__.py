"""What a chapter's notebook runs on: parameters, cached sweeps, intervals, figures and verdicts.

Start with `Run`, in `runs`. `sweeps` computes, `report` draws and judges, and `runner` runs a notebook from outside.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dvclib._moved import MOVED

if TYPE_CHECKING:
    from dvclib.lab.report.claims import verdict
    from dvclib.lab.report.diagrams import diagram
    from dvclib.lab.report.estimates import Estimate, interval, summarise
    from dvclib.lab.report.plots import bars, curves
    from dvclib.lab.report.rate_distortion import bd_psnr, bd_rate, psnr_at
    from dvclib.lab.report.style import BLUE, GREY, ORANGE, PURPLE, SKY_BLUE, VERMILION, colour, subplots
    from dvclib.lab.report.tables import published, stored
    from dvclib.lab.runner.parameters import (
        Between,
        Count,
        File,
        Positive,
        Probability,
        Profile,
        Realisations,
        Seed,
        Sequence,
    )
    from dvclib.lab.runs.run import Run
    from dvclib.lab.sweeps.evaluation import sweep

__all__ = [
    "BLUE",
    "GREY",
    "ORANGE",
    "PURPLE",
    "SKY_BLUE",
    "VERMILION",
    "Between",
    "Count",
    "Estimate",
    "File",
    "Positive",
    "Probability",
    "Profile",
    "Realisations",
    "Run",
    "Seed",
    "Sequence",
    "bars",
    "bd_psnr",
    "bd_rate",
    "colour",
    "curves",
    "diagram",
    "interval",
    "psnr_at",
    "published",
    "stored",
    "subplots",
    "summarise",
    "sweep",
    "verdict",
]

# Imported on first use, so that the command line starts without pandas and matplotlib.
_HOMES = {
    "report.claims": ["verdict"],
    "report.diagrams": ["diagram"],
    "report.estimates": ["Estimate", "interval", "summarise"],
    "report.plots": ["bars", "curves"],
    "report.rate_distortion": ["bd_psnr", "bd_rate", "psnr_at"],
    "report.style": ["BLUE", "GREY", "ORANGE", "PURPLE", "SKY_BLUE", "VERMILION", "colour", "subplots"],
    "report.tables": ["published", "stored"],
    "runner.parameters": [
        "Between",
        "Count",
        "File",
        "Positive",
        "Probability",
        "Profile",
        "Realisations",
        "Seed",
        "Sequence",
    ],
    "runs": ["Run"],
    "sweeps": ["sweep"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        if f"{__name__}.{name}" in MOVED:  # as in `lab.style.GREY`
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
