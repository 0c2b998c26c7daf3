"""Hashes of values and of the code behind them, equal in every process."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cached_property
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType, NoneType
from typing import Any

import numpy as np
import pandas as pd

from dvclib._files import file_hash
from dvclib.lab.sweeps._code import code_parts, library_stamp, reads

_ATOMS = (NoneType, bool, int, float, complex, str, bytes, type(...))
# What Python adds to a class, or what varies between runs without changing its behaviour.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__", "__parameters__"),
    *("__dataclass_fields__", "__dataclass_params__", "__classdictcell__"),
}


class Fingerprints:
    """Hashes values by content, each object once. None may change while an instance is in use."""

    def __init__(self) -> None:
        self.classes: dict[str, type] = {}
        """The user's own classes that were met, by name."""
        self.modules: set[str] = set()
        """The `dvclib` modules that were met."""
        self._known: dict[int, tuple[object, bytes]] = {}
        self._open: dict[int, int] = {}
        self._reach = sys.maxsize

    def __call__(self, value: object) -> str:
        return self._digest(value).hex()

    def _digest(self, value: object) -> bytes:
        if type(value) in _ATOMS:
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) in self._known:
            return self._known[id(value)][1]
        depth = len(self._open)
        if id(value) in self._open:
            self._reach = min(self._reach, self._open[id(value)])
            return self._digest(f"cycle of {depth - self._open[id(value)]}")
        self._open[id(value)], outer_reach, self._reach = depth, self._reach, sys.maxsize
        digest = hashlib.sha256(b"\0" + b"".join(self._digest(part) for part in self._parts(value))).digest()
        del self._open[id(value)]
        # The digest of a member of a cycle depends on where the cycle was entered, so it is not kept.
        if self._reach > depth:
            self._known[id(value)] = value, digest
        self._reach = min(self._reach, outer_reach)
        return digest

    def _parts(self, value: Any) -> Iterable[object]:
        kind = type(value)
        if kind in (list, tuple):
            return kind.__name__, *value
        if kind in (dict, MappingProxyType):
            return "dict", *value.items()
        if kind in (set, frozenset):
            return "set", *sorted(self._digest(item) for item in value)
        if kind in (np.ndarray, np.memmap):
            plain = value.dtype.hasobject
            content = value.tolist() if plain else hashlib.sha256(value.ravel().view(np.uint8)).digest()
            return "array", str(value.dtype), value.shape, content
        if kind in (pd.DataFrame, pd.Series):
            frame = pd.DataFrame(value)
            columns = [(name, repr(column.dtype), column.to_numpy()) for name, column in frame.items()]
            return kind, list(frame.index.names), frame.index.to_numpy(), columns
        if isinstance(value, Path):
            return "path", str(value), file_hash(value) if value.is_file() else None
        if isinstance(value, Enum):
            return kind, value.name, value.value
        return self._program(value) or self._instance(value)

    def _program(self, value: Any) -> Iterable[object] | None:
        if isinstance(value, CodeType):
            return "code", code_parts(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            public = {name: item for name, item in vars(value).items() if not name.startswith("__")}
            return "module", value.__name__, public if (stamp := self._stamp(value.__name__)) is None else stamp
        if isinstance(value, type):
            if (stamp := self._stamp(value.__module__)) is not None:
                return "class", value.__module__, value.__qualname__, stamp
            self.classes[value.__qualname__] = value
            body = {name: item for name, item in sorted(vars(value).items()) if name not in _BOOKKEEPING}
            return "class", value.__qualname__, type(value), value.__bases__, body
        if isinstance(value, MethodType):
            return "method", value.__func__, value.__self__
        if isinstance(value, staticmethod | classmethod):
            return type(value), value.__func__
        if isinstance(value, property):
            return "property", value.fget, value.fset
        if isinstance(value, cached_property):
            return "property", value.func
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            return "compiled", value.__wrapped__, getattr(value, "targetoptions", None)
        return None

    def _function(self, function: FunctionType) -> Iterator[object]:
        module = function.__globals__.get("__name__", "__main__")
        stamp = self._stamp(module)
        yield "function", function.__qualname__
        if stamp is None:
            yield list(reads(function.__code__, function.__globals__)), vars(function)
        else:
            yield module, stamp
            if function.__globals__.get(function.__qualname__) is function:
                return
        yield function.__code__, function.__defaults__, function.__kwdefaults__
        yield [_contents(cell) for cell in function.__closure__ or ()]

    def _instance(self, value: Any) -> Iterable[object]:
        try:
            recipe = value.__reduce_ex__(4)
        except TypeError as error:
            raise TypeError(f"a swept function cannot depend on a {type(value).__name__}: {error}") from None
        if isinstance(recipe, str):
            module = getattr(value, "__module__", None) or type(value).__module__
            return "named", module, recipe, self._stamp(module), getattr(value, "__wrapped__", None)
        build, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        if type(state) is dict:
            lazy = {name for name in state if isinstance(getattr(type(value), str(name), None), cached_property)}
            state = {name: item for name, item in state.items() if name not in lazy} or None
        return "instance", build, arguments, state, [*(items or ())], [*(pairs or ())]

    def _stamp(self, module: str) -> str | None:
        if module.partition(".")[0] == "dvclib":
            self.modules.add(module)
        return library_stamp(module)


def _contents(cell: CellType) -> object:
    with suppress(ValueError):
        return cell.cell_contents
    return None
