"""A progress bar that leaves nothing on a notebook's page."""

import os
import sys
from typing import Any

from tqdm import tqdm

from dvclib.lab._environment import FOLDER


def progress(name: str, total: int, done: int) -> tqdm:
    """A bar that appears after a second: on the runner's terminal, in a live notebook, or on standard error."""
    stream = _stream()
    pause = 0.2 if stream.isatty() else 15  # In seconds. A log keeps every update.
    return tqdm(
        desc=name, total=total, initial=done, file=stream, unit="point", leave=False, delay=1, mininterval=pause
    )


def _stream() -> Any:
    if FOLDER in os.environ:  # under `dvclib run`
        return sys.__stderr__
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    return _Cell() if in_notebook else sys.stderr


class _Cell:
    """A line of a cell's output that is overwritten in place, and is empty at the end."""

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        content = {"text/plain": text.strip()}
        if self._handle is not None:
            self._handle.update(content, raw=True)
        elif text.strip():
            self._handle = display(content, raw=True, display_id=True)

    def isatty(self) -> bool:
        return True
