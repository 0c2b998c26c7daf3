"""What every scheme offers."""

from typing import Protocol, runtime_checkable

from dvclib.schemes.transmission import Transmission
from dvclib.video import Clip


@runtime_checkable
class Scheme(Protocol):
    """A sender and a receiver, between which only a `Transmission` passes.

    Write a scheme as a frozen dataclass whose fields are its settings. Both ends know them, and `tune` can set them.
    """

    @property
    def name(self) -> str:
        """What tables and legends call it. Nothing is chosen by this name."""

    def send(self, clip: Clip, kbps: float, loss: float) -> Transmission:
        """Encode and protect the clip at a total rate of `kbps` kb/s, planning for the packet loss rate `loss`."""

    def receive(self, arrived: Transmission) -> Clip:
        """The pictures shown: one for each that was sent, whatever was lost."""


def check_scheme(scheme: object) -> None:
    """Refuse what is no scheme, before any work."""
    if isinstance(scheme, type):
        raise ValueError(f"{scheme.__name__} is a class; pass a scheme made from it, as in {scheme.__name__}()")
    if not isinstance(scheme, Scheme):
        raise ValueError(f"{scheme!r} is no scheme: that is an object with `name`, `send` and `receive`")


def check_share(share: float) -> None:
    """Refuse a share of the total rate that leaves nothing for the source."""
    if not 0 <= share < 1:
        raise ValueError(f"the protection's share of the rate is at least 0 and below 1, not {share}")


def check_budget(budget: float) -> None:
    """Refuse a number of added bytes that no sender can spend."""
    if not 0 <= budget < float("inf"):
        raise ValueError(f"the budget is a number of bytes from 0 up, not {budget}")
