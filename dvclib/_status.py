"""A line on the terminal that says why nothing seems to happen."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def status(text: str) -> Iterator[None]:
    """Show the text while the block runs, and then wipe it. A pipe, a log or a notebook gets nothing."""
    line = text[: shutil.get_terminal_size().columns - 1]  # A line that wraps could not be wiped.
    _overwrite(line)
    try:
        yield
    finally:
        _overwrite(" " * len(line))


def _overwrite(line: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # Standard error may be missing or closed.
        if sys.stderr.isatty():
            sys.stderr.write(f"\r{line}\r")
            sys.stderr.flush()
