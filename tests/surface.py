"""What a checkout offers its users, as plain data. Run as a script, it prints that record for a new release."""

import ast
import dataclasses
import inspect
import json
import pkgutil
import re
from importlib import import_module

import dvclib
from dvclib._paths import DATA, NOTEBOOKS


def parameters(function):
    """Each parameter as its kind, its name and, if it has one, its default."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        text = f"{parameter.kind.name.lower()} {parameter.name}"
        if parameter.default is not parameter.empty:
            text += "=" + getattr(parameter.default, "__name__", repr(parameter.default))
        described.append(text)
    return described


def members(cls):
    """A class's public fields, properties and methods, those of `dvclib`'s own base classes included."""
    names = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names += [name for base in cls.__mro__ if base.__module__.startswith("dvclib") for name in vars(base)]
    return sorted({name for name in names if name == "__call__" or not name.startswith("_")})


def callables(name, value):
    """The parameters of a function, or of a class and of each member. Anything else has `None`."""
    if not inspect.isclass(value):
        return {name: parameters(value) if inspect.isroutine(inspect.unwrap(value)) else None}
    found = {name: parameters(value)}
    for member in members(value):
        method = getattr(value, member, None)
        found[f"{name}.{member}"] = parameters(method) if inspect.isroutine(method) else None
    return found


def code_cells(notebook):
    cells = json.loads(notebook.read_bytes())["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def imports(notebook):
    """The pairs of a module and a name that a notebook imports from `dvclib`."""
    for cell in code_cells(notebook):
        for node in ast.walk(ast.parse("".join(cell["source"]))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("dvclib"):
                yield from ((node.module, alias.name) for alias in node.names)


def notebook_parameters(notebook):
    (cell,) = [cell for cell in code_cells(notebook) if "parameters" in cell["metadata"].get("tags", [])]
    return [statement.target.id for statement in ast.parse("".join(cell["source"])).body]


def notebooks():
    return sorted(NOTEBOOKS.glob("*/*.ipynb"))


def stored_columns():
    tables = sorted((DATA / "results").glob("*/*.csv"))
    return {f"{path.parent.name}/{path.stem}": path.read_text("utf-8").partition("\n")[0] for path in tables}


def make_targets():
    return re.search(r"^\.PHONY: (.+)", (DATA.parent / "Makefile").read_text(), re.MULTILINE)[1].split()


def record():
    modules = ["dvclib", *(found.name for found in pkgutil.walk_packages(dvclib.__path__, "dvclib."))]
    offered = {(module, name) for module in modules for name in getattr(import_module(module), "__all__", [])}
    offered |= {pair for notebook in notebooks() for pair in imports(notebook)}
    names = {}
    for module, name in sorted(offered):
        names |= callables(f"{module}:{name}", getattr(import_module(module), name))
    return {
        "modules": modules,
        "names": names,
        "parameters": {notebook.stem: notebook_parameters(notebook) for notebook in notebooks()},
        "columns": stored_columns(),
        "targets": make_targets(),
    }


if __name__ == "__main__":
    # One line an entry keeps the file short and its differences readable.
    text = json.dumps(record(), indent=1, ensure_ascii=False)
    print(re.sub(r"\[\n {3}(.*?)\n {2}\]", lambda match: "[" + re.sub(r"\n +", " ", match[1]) + "]", text, flags=re.S))
