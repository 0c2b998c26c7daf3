"""The types of a notebook's parameters."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal


@dataclass(frozen=True)
class Between:
    """The range of a parameter, as in `Annotated[float, Between(0, 1)]`. Both ends are allowed unless marked open.

    >>> Between(0, 1, open_high=True)(1.5)
    Traceback (most recent call last):
    ValueError: must be at least 0 and below 1, not 1.5
    """

    low: float
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def __call__(self, value: float) -> None:
        above = value > self.low if self.open_low else value >= self.low
        below = value < self.high if self.open_high else value <= self.high
        if not (above and below):
            raise ValueError(f"must be {self._in_words()}, not {value}")

    def _in_words(self) -> str:
        lower = f"above {self.low:,}" if self.open_low else f"at least {self.low:,}"
        upper = f"below {self.high:,}" if self.open_high else f"at most {self.high:,}"
        return f"{lower} and {upper}" if self.high < math.inf else lower


def _known_sequence(name: str) -> None:
    from dvclib.video import check_sequence

    check_sequence(name)


def _existing_file(path: Path) -> None:
    if not path.is_file():
        raise ValueError(f"there is no file {str(path)!r}")


Profile = Literal["quick", "paper"]
"""`quick` draws every figure from fewer frames and realisations; `paper` uses the paper's conditions."""
Seed = Annotated[int, Between(0)]
"""A whole number, at least 0."""
Count = Annotated[int, Between(1)]
"""A whole number, at least 1."""
Realisations = Annotated[int, Between(1, 100_000)]
"""How often a channel is simulated: from 1 to 100,000."""
Positive = Annotated[float, Between(0, open_low=True)]
"""A number above 0."""
Probability = Annotated[float, Between(0, 1, open_high=True)]
"""A number that is at least 0 and below 1."""
Sequence = Annotated[str, _known_sequence]
"""A name from the catalogue, or a path that `read_video` takes."""
File = Annotated[Path, _existing_file]
"""The path of a file that exists. The notebook gets a `Path`."""
