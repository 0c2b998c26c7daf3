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


def top_package(module: str) -> str:
    """The first part of a module's dotted name."""
    return module.partition(".")[0]


@cache
def library_stamp(module: str) -> str | None:
    """What pins a library module: a source hash for `dvclib`, else a version. `None` for the user's own code."""
    top = top_package(module)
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
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    package = ""
    for index, instruction in enumerate(instructions):
        name = instruction.argval
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in scope and name != "__name__":
            yield name, _follow_attributes(scope[name], instructions[index + 1 :])
        elif instruction.opname == "IMPORT_NAME":
            package = name
            yield package, _imported(package)
        elif instruction.opname == "IMPORT_FROM" and top_package(package) == "dvclib":
            yield name, _imported(f"{package}.{name}")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from reads(constant, scope)


def _follow_attributes(value: Any, instructions: list[dis.Instruction]) -> Any:
    """What the next instructions take out of a module, or else the value itself."""
    # `lab.interval` depends on that function alone, and `dvclib.a.f` on a module that `dvclib` does not import.
    for instruction in instructions:
        if not isinstance(value, ModuleType) or instruction.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
            break
        installed = top_package(value.__name__) != "dvclib" and library_stamp(value.__name__) is not None
        if installed or not hasattr(value, instruction.argval):
            break
        value = getattr(value, instruction.argval)
    return value


def _imported(module: str) -> object:
    top = top_package(module)
    if top == "dvclib":
        return source_hash([module])
    exists = top and (top in sys.modules or find_spec(top))
    return import_module(module) if exists else None
