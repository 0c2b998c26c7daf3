"""The part of a run that a swept function may read."""

from typing import Any, TypeVar

Value = TypeVar("Value")


class Conditions:
    """A profile and a seed."""

    def __init__(self, profile: str, seed: int) -> None:
        self.profile = profile
        self.seed = seed

    def pick(self, quick: Value, paper: Value) -> Value:
        """One of two sizes, by profile."""
        return paper if self.profile == "paper" else quick

    def __reduce__(self) -> tuple[Any, ...]:
        # A whole run is neither sent to workers nor hashed, since its state changes with every cell.
        return Conditions, (self.profile, self.seed)
