"""`dvclib list` and `dvclib new`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from dvclib.cli._console import Commands
from dvclib.lab.runner._chapters import load_notebooks
from dvclib.lab.runner._coerce import by_profile


def add_commands(commands: Commands) -> None:
    listing = commands.add_parser("list", help="show chapters and their parameters")
    listing.add_argument("chapters", nargs="*", metavar="CHAPTER", help="default: all")
    listing.set_defaults(action=_list)

    new = commands.add_parser("new", help="copy a chapter's notebooks into this folder, to edit")
    new.add_argument("chapter", metavar="CHAPTER")
    new.set_defaults(action=_new)


def _new(arguments: argparse.Namespace) -> None:
    notebooks = load_notebooks([arguments.chapter])
    missing = [notebook.path for notebook in notebooks if not Path(notebook.path.name).exists()]
    # A reader who has the main notebook already expects a refusal. A lesson that is here is only left alone.
    if notebooks[0].path not in missing:
        raise ValueError(f"{notebooks[0].path.name} is here already: rename it, or use another folder")
    for source in missing:
        Path(source.name).write_bytes(source.read_bytes())
        print(f"Wrote {source.name}. Edit it, and run it with: dvclib run {shlex.quote(source.name)}")


def _list(arguments: argparse.Namespace) -> None:
    for chapter in load_notebooks(arguments.chapters):
        print(f"{chapter.name}: {chapter.title}\n  {chapter.path}")
        width = max(map(len, chapter.parameters))
        for name, parameter in chapter.parameters.items():
            print(f"  {name:{width}}  {_typed(parameter.default)}")
            if parameter.meaning:
                print(f"  {'':{width}}    {parameter.meaning}")
        print()


def _typed(value: Any) -> str:
    """A default as one would type it after `-p`."""
    if by_profile(value):
        return "; ".join(f"{profile}: {_typed(item)}" for profile, item in value.items())
    if isinstance(value, list):
        return ",".join(map(_typed, value))
    return str(value).lower() if isinstance(value, bool | None) else str(value)
