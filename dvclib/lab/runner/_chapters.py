"""The shipped notebooks and their parameters, read without running them."""

import ast
import hashlib
import io
import json
import tokenize
import typing
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dvclib import _paths, lab
from dvclib._sources import source_hash
from dvclib._text import read_text
from dvclib.lab._names import unknown
from dvclib.lab.runner import parameters
from dvclib.lab.runner._coerce import resolve

READS_THE_OTHERS = "comparison"  # the chapter that builds on their stored results
_LESSON = "_lesson"  # ends the name of a lesson's notebook


@dataclass(frozen=True)
class Parameter:
    """One line of a parameters cell."""

    kind: Any
    default: Any
    meaning: str


@dataclass(frozen=True)
class Chapter:
    """A notebook of the book."""

    name: str
    path: Path
    title: str
    parameters: dict[str, Parameter]
    modules: list[str]
    """What its cells import."""

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The checked value of every parameter, from these and the defaults."""
        for name in given:
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters)
        types = {name: parameter.kind for name, parameter in self.parameters.items()}
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        return resolve(types, defaults | dict(given))

    def changed(self, values: Mapping[str, Any]) -> list[str]:
        """The parameters, profile and seed aside, whose values are not this notebook's defaults for their profile."""
        defaults = self.values({"profile": values["profile"]})
        names = [name for name in {**defaults, **values} if name != "seed"]
        return [name for name in names if values.get(name) != defaults.get(name)]


def chapter_names() -> list[str]:
    """The chapters that have experiments. `comparison` comes last, since it reads the stored results of others."""
    names = (path.stem for path in _paths.NOTEBOOKS.glob("*/*.ipynb") if path.stem == path.parent.name)
    return sorted(names, key=lambda name: (name == READS_THE_OTHERS, name))


def notebook_names() -> list[str]:
    """All shipped notebooks: the experiments, and then the lessons, which are short and read stored results."""
    lessons = (path.stem for path in _paths.NOTEBOOKS.glob("*/*.ipynb") if path.stem == path.parent.name + _LESSON)
    return chapter_names() + sorted(lessons)


def is_lesson(name: str) -> bool:
    """Whether the notebook of this name teaches from stored results, and so has none of its own."""
    return name.endswith(_LESSON)


def load_notebooks(names: Iterable[str]) -> list[Chapter]:
    """The notebooks that these names mean, or without names all. A chapter's name means its experiments and lesson."""
    shipped = notebook_names()
    meant = []
    for name in names:
        meant += [each for each in (name, name + _LESSON) if each in shipped] or [name]
    return [load_chapter(name) for name in dict.fromkeys(meant or shipped)]


def load_chapter(name: str) -> Chapter:
    """Read a shipped notebook by its name, or any notebook by its path."""
    if name.endswith(".ipynb"):
        path = Path(name).expanduser()
    elif name in notebook_names():
        path = _paths.NOTEBOOKS / name.removesuffix(_LESSON) / f"{name}.ipynb"
    else:
        folders = [each.removesuffix(_LESSON) for each in notebook_names()]
        raise unknown("chapter", name, dict.fromkeys([*folders, *notebook_names()]))
    titles = []
    declared = {}
    modules = []
    aliases: dict[str, str] = {}
    for cell in _cells(path):
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            titles += [line[2:].strip() for line in source.splitlines() if line.startswith("# ")]
        elif cell["cell_type"] == "code":
            modules += _imports(source)
            aliases |= _aliases(source)
            if "parameters" in cell["metadata"].get("tags", []):
                declared = _parameters(source, aliases)
    if not {"profile", "seed"} <= set(declared):
        raise ValueError(f"{path.name} needs a cell tagged 'parameters' that declares profile and seed with types")
    title = titles[0] if titles else path.stem
    return Chapter(path.stem, path, title, declared, modules)


def code_hash(cells: Iterable[str], parameters: Container[str], modules: Iterable[str] = ()) -> str:
    """A hash of these code cells, of the `dvclib` modules that they import, and of further `modules`.

    Comments and layout do not count. Nor does a cell that only sets `parameters`, such as the one that papermill adds.
    """
    imported = ["dvclib.lab", *modules]
    statements: list[str] = []
    for source in cells:
        imported += _imports(source)
        body = _parse(source).body
        if not all(_sets_parameter(statement, parameters) for statement in body):
            statements += map(ast.dump, body)
    return hashlib.sha256(repr((statements, source_hash(imported))).encode()).hexdigest()


def _sets_parameter(statement: ast.stmt, parameters: Container[str]) -> bool:
    return isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) in parameters


def _cells(path: Path) -> list[dict[str, Any]]:
    text = read_text(path)
    try:
        return json.loads(text)["cells"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path}: not a notebook") from None


def declarations(source: str) -> dict[str, ast.AnnAssign]:
    """The `name: type = default` statements of a cell."""
    with suppress(SyntaxError):
        statements = [node for node in ast.parse(source).body if isinstance(node, ast.AnnAssign) and node.value]
        return {ast.unparse(node.target): node for node in statements}
    return {}


def _parameters(source: str, aliases: dict[str, str]) -> dict[str, Parameter]:
    """The parameters that a cell declares. The comment on a declaration's last line is its meaning."""
    comments = _comments_by_line(source)
    scope = {**vars(typing), **vars(parameters), "lab": lab}
    found = {}
    for name, node in declarations(source).items():
        assert node.value is not None
        names_in_type = {part.id for part in ast.walk(node.annotation) if isinstance(part, ast.Name)}
        try:
            scope |= {alias: eval(aliases[alias], scope) for alias in names_in_type & aliases.keys()}
            kind = eval(ast.unparse(node.annotation), scope)
            default = eval(ast.unparse(node.value), scope)
        except NameError as error:
            raise ValueError(f"parameter {name}: {error}; the cell can use only `typing` and `lab`") from None
        found[name] = Parameter(kind, default, meaning=comments.get(node.end_lineno or 0, ""))
    return found


def _comments_by_line(source: str) -> dict[int, str]:
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    return {token.start[0]: token.string.lstrip("# ") for token in tokens if token.type == tokenize.COMMENT}


def _aliases(source: str) -> dict[str, str]:
    """Statements such as `Mode = Literal["a", "b"]`. Papermill reads a type only if it has no quotes or operators."""
    statements = [node for node in _parse(source).body if isinstance(node, ast.Assign)]
    return {ast.unparse(node.targets[0]): ast.unparse(node.value) for node in statements}


def _imports(source: str) -> list[str]:
    """The modules that a cell may import. In `from a import b`, both `a` and `a.b` may be one."""
    modules = []
    for node in ast.walk(_parse(source)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    return modules


def _parse(source: str) -> ast.Module:
    """A cell without IPython's magics and shell commands. It is empty if the rest is not Python."""
    lines = [line for line in source.splitlines() if not line.startswith(("%", "!"))]
    with suppress(SyntaxError):
        return ast.parse("\n".join(lines))
    return ast.Module([], [])
