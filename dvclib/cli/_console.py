"""What all commands share: how they are added, and how they write to the terminal."""

import argparse
import io
import sys
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def tolerate_any_console() -> None:
    """Write a letter that the console lacks, such as Δ in Windows-1252, as its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def note(text: str) -> None:
    """Tell the user something on standard error."""
    print(f"dvclib: {text}", file=sys.stderr)
