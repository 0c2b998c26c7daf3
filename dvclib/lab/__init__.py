"""What a chapter's notebook runs on: parameters, cached sweeps, intervals, figures and verdicts."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dvclib.lab.claims import verdict
    from dvclib.lab.diagrams import diagram
    from dvclib.lab.estimates import Estimate, interval, summarise
    from dvclib.lab.parameters import Between, Count, File, Positive, Probability, Profile, Realisations, Seed, Sequence
    from dvclib.lab.plots import bars, curves
    from dvclib.lab.runs import Run
    from dvclib.lab.style import colour, subplots
    from dvclib.lab.sweeps import sweep
    from dvclib.lab.tables import published, stored

__all__ = [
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
    "colour",
    "curves",
    "diagram",
    "interval",
    "published",
    "stored",
    "subplots",
    "summarise",
    "sweep",
    "verdict",
]

# Imported on first use, so that the command line starts without pandas and matplotlib.
_HOMES = {
    "claims": ["verdict"],
    "diagrams": ["diagram"],
    "estimates": ["Estimate", "interval", "summarise"],
    "parameters": [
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
    "plots": ["bars", "curves"],
    "runs": ["Run"],
    "style": ["colour", "subplots"],
    "sweeps": ["sweep"],
    "tables": ["published", "stored"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
