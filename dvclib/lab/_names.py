"""The message for a name that does not exist."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(kind: str, name: object, valid: Iterable[object]) -> ValueError:
    """An error that offers the nearest valid name, or all of them when none is near."""
    names = {str(item).lower(): str(item) for item in valid}
    nearest = get_close_matches(str(name).lower(), names, n=1)
    if nearest:
        return ValueError(f"unknown {kind} {name!r}. Did you mean {names[nearest[0]]!r}?")
    return ValueError(f"unknown {kind} {name!r}. Choose from: {', '.join(names.values()) or '(none)'}")
