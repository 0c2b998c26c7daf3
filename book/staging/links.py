"""Links that a page gains in the book: from each result to its files, and from each call to the API reference."""

import ast
import inspect
import json
import re
from importlib import import_module

from docutils.nodes import make_id

from dvclib.lab import Run
from staging import cells
from staging.cells import Cell, Notebook

LINKED = {".csv", ".svg", ".webm"}
_SEE_HEADING = re.compile(r"See &quot;(.+?)&quot;\.")  # as a claim's note may end


def add_links(notebook: Notebook, page_name: str, stored: set[str], fresh: set[str]) -> None:
    """Append a line of links to each output that has a name. `stored` and `fresh` are the files that exist."""
    for cell in notebook["cells"]:
        for name, output in cells.named_outputs(cell):
            targets = _files_of(name, stored, fresh) | {f"{page_name}.ipynb": "Notebook"}
            links = (f'<a href="../../files/{page_name}/{path}" download>{text}</a>' for path, text in targets.items())
            html = output["data"]["text/html"]
            if name == "claims":
                html = _SEE_HEADING.sub(lambda see: f'See <a href="#{make_id(see[1])}">{see[1]}</a>.', html)
            output["data"]["text/html"] = html + f'<p class="dvclib-links">{" · ".join(links)}</p>'


def _files_of(name: str, stored: set[str], fresh: set[str]) -> dict[str, str]:
    """The files of one output, with the texts of their links. A video's name is that of its file."""
    if name.endswith(".webm"):
        return {f"run/{name}": "WebM"}
    files = {f"stored/{name}.csv": "Stored CSV"} if f"{name}.csv" in stored else {}
    for suffix in "csv", "svg":
        if f"{name}.{suffix}" in fresh:
            files[f"run/{name}.{suffix}"] = f"{suffix.upper()} of this run"
    return files


def api_cell(notebook: Notebook) -> Cell:
    """A cell with the address of each public name that the notebook imports. `_static/book.js` makes the links."""
    addresses = {f"run.{name}": _address("dvclib.lab", f"Run.{name}") for name in _methods(Run)}
    for package, name, local_name in _imports(notebook):
        # As in `from package import name`, a subpackage is no attribute until it has been imported.
        module = import_module(package)
        value = getattr(module, name) if hasattr(module, name) else import_module(f"{package}.{name}")
        if inspect.ismodule(value) and hasattr(value, "__path__"):
            addresses |= {f"{local_name}.{each}": _address(value.__name__, each) for each in _public(value.__name__)}
        elif name in _public(package) and not inspect.ismodule(value):
            addresses[local_name] = _address(package, name)
    return cells.markdown(f'<script type="application/json" id="dvclib-api">{json.dumps(addresses)}</script>')


def _imports(notebook: Notebook) -> list[tuple[str, str, str]]:
    """The package, the name and the local name of all that the notebook imports from the library."""
    found = []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code" and "from dvclib" in cell["source"]:
            for node in ast.parse(cell["source"]).body:
                if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("dvclib"):
                    found += [(node.module, alias.name, alias.asname or alias.name) for alias in node.names]
    return found


def _public(package: str) -> list[str]:
    """The names on a package's page. A plain module has no page."""
    module = import_module(package)
    return list(getattr(module, "__all__", [])) if hasattr(module, "__path__") else []


def _methods(cls: type) -> list[str]:
    return [name for name, _ in inspect.getmembers(cls, inspect.isfunction) if not name.startswith("_")]


def _address(package: str, name: str) -> str:
    return f"../../api/{package}.html#{package}.{name}"
