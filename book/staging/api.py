"""The API reference: a page for each public package, with every name in its `__all__`."""

import inspect
import pkgutil
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

from sphinx.errors import PycodeError
from sphinx.pycode import ModuleAnalyzer

from staging import listings
from staging.docstrings import to_markdown
from staging.markdown import table


def pages(top: str) -> dict[str, str]:
    """The pages of package `top` and of those below it, and the table of them that the overview includes."""
    packages = [package for package in _packages(top) if getattr(package, "__all__", None)]
    rows = [(f"[`{package.__name__}`](api/{package.__name__}.md)", _summary(package)) for package in packages]
    found = {f"api/{package.__name__}.md": f"# {package.__name__}\n\n{_module(package)}\n" for package in packages}
    return found | {"api.inc": table(["Package", "Holds"], rows)}


def _packages(name: str) -> Iterator[ModuleType]:
    package = import_module(name)
    yield package
    for child in pkgutil.iter_modules(package.__path__):
        if child.ispkg and not child.name.startswith("_"):
            yield from _packages(f"{name}.{child.name}")


def _summary(package: ModuleType) -> str:
    return " ".join(_docstring(package).split("\n\n")[0].split())


def _module(module: ModuleType) -> str:
    values = {name: getattr(module, name) for name in _public_names(module)}
    parts = [f"```{{py:module}} {module.__name__}\n```", _docstring(module)]
    parts += [_entry(module, name, value) for name, value in values.items() if not inspect.ismodule(value)]
    for name, value in values.items():
        if inspect.ismodule(value) and not hasattr(value, "__path__"):
            parts += [f"## {name}", _module(value)]
    return "\n\n".join(parts)


def _public_names(module: ModuleType) -> list[str]:
    defined = (name for name, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__)
    return list(getattr(module, "__all__", [name for name in defined if not name.startswith("_")]))


def _entry(module: ModuleType, name: str, value: Any) -> str:
    if inspect.isclass(value):
        signature = "" if issubclass(value, BaseException) else _signature(value)
        return _directive(
            "class", name + signature, _docstring(value), listings.link(value), *_members(value), fence="::::"
        )
    # A compiled kernel wraps its Python function.
    if inspect.isroutine(function := inspect.unwrap(value)):
        return _directive("function", name + _signature(function), _docstring(function), listings.link(function))
    homes = [home for home in list(sys.modules) if f"{home}.".startswith(f"{module.__name__}.")]
    return _directive("data", name, next(filter(None, (_comments(home, "").get(name) for home in homes)), ""))


def _members(cls: type) -> Iterator[str]:
    for name, text in _comments(cls.__module__, cls.__qualname__).items():
        yield _directive("attribute", name, text)
    own = [base for base in reversed(cls.__mro__) if base.__module__.split(".")[0] == cls.__module__.split(".")[0]]
    for name, member in {name: member for base in own for name, member in vars(base).items()}.items():
        if name.startswith("_") and not (name == "__call__" and member.__doc__):
            continue
        if isinstance(member, property | cached_property):
            yield _directive("property", name, _docstring(member))
        elif isinstance(member, classmethod | staticmethod):
            method = getattr(cls, name)
            option = f":{type(member).__name__}:"
            yield _directive("method", f"{name}{_signature(method)}\n{option}", _docstring(method))
        elif inspect.isfunction(member):
            yield _directive("method", name + _signature(member.__get__(cls)), _docstring(getattr(cls, name)))


def _comments(module: str, scope: str) -> dict[str, str]:
    """The docstrings that follow assignments, which Python itself drops."""
    try:
        found = ModuleAnalyzer.for_module(module).find_attr_docs()
    except PycodeError:
        return {}
    return {name: to_markdown("\n".join(lines)) for (owner, name), lines in found.items() if owner == scope}


def _directive(kind: str, heading: str, *body: str, fence: str = ":::") -> str:
    return "\n\n".join([f"{fence}{{py:{kind}}} {heading}", *body, fence])


def _docstring(value: Any) -> str:
    return to_markdown(inspect.getdoc(value) or "")


class _Verbatim(str):
    def __repr__(self) -> str:
        return str(self)


def _signature(function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=_annotation(parameter.annotation), default=_default(parameter.default))
        for parameter in signature.parameters.values()
    ]
    returns = signature.empty if inspect.isclass(function) else _annotation(signature.return_annotation)
    return str(signature.replace(parameters=parameters, return_annotation=returns))


def _annotation(annotation: Any) -> Any:
    if annotation is inspect.Signature.empty:
        return annotation
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"\b(?:[a-z_]\w*\.)+(?=\w)|~", "", text)
    return _Verbatim(re.sub(r"ndarray\[tuple\[Any, \.\.\.\], dtype\[\w+\]\]|NDArray\[Any\]", "Array", text))


def _default(default: Any) -> Any:
    """A repr with an address in it is no Python, and would differ from one build to the next."""
    if default is inspect.Signature.empty or "<" not in repr(default):
        return default
    return _Verbatim(name if (name := getattr(default, "__name__", "")).isidentifier() else "...")
