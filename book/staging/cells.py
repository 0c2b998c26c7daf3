"""Reading and making the cells of a notebook, as plain JSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Notebook = dict[str, Any]
Cell = dict[str, Any]
Output = dict[str, Any]


def read(path: Path) -> Notebook:
    """A notebook in which each source, and each output's HTML and Markdown, is one string."""
    notebook = json.loads(path.read_bytes())
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"])
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            data.update({mime: "".join(data[mime]) for mime in ("text/html", "text/markdown") if mime in data})
    return notebook


def tags(cell: Cell) -> list[str]:
    """A cell's tags."""
    return cell["metadata"].get("tags", [])


def markdown(source: str) -> Cell:
    """A new cell of text."""
    return {"cell_type": "markdown", "metadata": {}, "source": source}


def code(source: str) -> Cell:
    """A new cell of code that has not been run."""
    return {"cell_type": "code", "metadata": {}, "source": source, "outputs": [], "execution_count": None}


def named_outputs(cell: Cell) -> Iterator[tuple[str, Output]]:
    """The figures, tables and videos that `dvclib.lab` has shown in a cell, with their names."""
    for output in cell.get("outputs", []):
        if name := output.get("metadata", {}).get("dvclib", {}).get("name"):
            yield name, output


def to_bytes(notebook: Notebook) -> bytes:
    """The notebook's file."""
    # Version 4.5 of the format needs an id on every cell, and Sphinx would count a missing one as an error.
    cells = [cell | {"id": f"cell-{number}"} for number, cell in enumerate(notebook["cells"])]
    return json.dumps(notebook | {"cells": cells, "nbformat_minor": 5}, indent=1).encode()
