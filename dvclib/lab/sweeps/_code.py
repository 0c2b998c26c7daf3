"""What a piece of Python code is, and what it reads, apart from where it was written."""

import dis
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from dvclib._sources import source_hash


@cache
def library_stamp(module: str) -> str | None:
    """What pins a library module: a source hash for `dvclib`, else a version. `None` for the user's own code."""
    top = module.partition(".")[0]
    if top == "dvclib":
        return source_hash([module])
    if top == "__main__" or top not in sys.modules:
        return None
    file = getattr(sys.modules[top], "__file__", None)
    if top in sys.stdlib_module_names and (file is None or file.startswith(sysconfig.get_path("stdlib"))):
        return "python"
    if file and {"site-packages", "dist-packages"} & set(Path(file).parts):
        return str(getattr(sys.modules[top], "__version__", ""))
    return None


def code_parts(code: CodeType) -> tuple[Any, ...]:
    """All that decides what a code object does."""
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return code.co_code, code.co_exceptiontable, code.co_consts, signature, names


def reads(code: CodeType, scope: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The globals that this code and the code nested in it read, and the modules that they import."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    package = ""
    for index, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope and step.argval != "__name__":
            yield step.argval, _follow(scope[step.argval], steps[index + 1 :])
        elif step.opname == "IMPORT_NAME":
            package = step.argval
            yield package, _imported(package)
        elif step.opname == "IMPORT_FROM" and package.partition(".")[0] == "dvclib":
            yield step.argval, _imported(f"{package}.{step.argval}")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from reads(constant, scope)


def _follow(value: Any, steps: list[dis.Instruction]) -> Any:
    # `lab.interval` depends on that function alone, and `dvclib.a.f` on a module that `dvclib` does not import.
    for step in steps:
        if not isinstance(value, ModuleType) or step.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
            break
        installed = value.__name__.partition(".")[0] != "dvclib" and library_stamp(value.__name__) is not None
        if installed or not hasattr(value, step.argval):
            break
        value = getattr(value, step.argval)
    return value


def _imported(module: str) -> object:
    top = module.partition(".")[0]
    if top == "dvclib":
        return source_hash([module])
    return import_module(module) if top and (top in sys.modules or find_spec(top)) else None
