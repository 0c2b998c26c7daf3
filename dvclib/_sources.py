"""Fingerprints of the library's own code, for the caches of compiled kernels and of results."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from dvclib._moved import MOVED
from dvclib._paths import PACKAGE


def source_hash(modules: Iterable[str]) -> str:
    """A hash of these `dvclib` modules and of all that they import from it. Comments and docstrings do not count."""
    digests: dict[str, str] = {}
    pending = list(modules)
    while pending:
        name = pending.pop()
        name = MOVED.get(name, name)
        if name not in digests and (path := _source_file(name)):
            digests[name], imported = _read(path)
            pending += imported
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _source_file(module: str) -> Path | None:
    top, *rest = module.split(".")
    if top != "dvclib":
        return None
    base = PACKAGE.joinpath(*rest)
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


@cache
def _read(path: Path) -> tuple[str, list[str]]:
    tree = ast.parse(path.read_bytes())
    imported = []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imported += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            node.body = node.body[1:]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), imported


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, without the expressions, which are most of the nodes and hold no import."""
    yield node
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield from _statements(child)
