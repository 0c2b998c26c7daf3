"""The library's source as pages of the book, so that the API reference can link to it offline."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

FOLDER = "_listings"
_FORMATTER = HtmlFormatter(linenos="inline", linespans="line", style="default")
_STYLE = (
    "body { margin: 1rem; font-family: sans-serif } h1 { font-size: 1.1rem; overflow-wrap: anywhere }\n"
    "pre { overflow-x: auto; font-size: 0.85rem } :target { display: block; background: #fff3bf }\n"
    ".highlight { background: none !important } span.linenos { color: #777 !important; user-select: none }\n"
)
_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}</title>
<link rel="stylesheet" href="listing.css">
<p><a href="../api.html">API reference</a></p>
<h1>{name}</h1>
{code}
</html>
"""


def pages(top: str) -> dict[str, str]:
    """A page for each module of the package `top`, and their style sheet, by their paths in the built book."""
    found = {f"{FOLDER}/listing.css": _STYLE + _FORMATTER.get_style_defs(".highlight")}
    for module, path in _modules(top):
        code = highlight(path.read_text(encoding="utf-8"), PythonLexer(stripnl=False), _FORMATTER)
        found[f"{FOLDER}/{module}.html"] = _PAGE.format(name=module, code=code)
    return found


def _modules(top: str) -> Iterator[tuple[str, Path]]:
    root = Path(import_module(top).__path__[0])
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        yield ".".join(parts).removesuffix(".__init__"), path


def link(value: Any) -> str:
    """A line for a page of the API reference that leads to where this function or class is defined."""
    _, line = inspect.getsourcelines(value)
    target = f"../{FOLDER}/{value.__module__}.html#line-{line}"
    return f'<p class="dvclib-links"><a href="{target}">Source: {value.__module__}</a></p>'
