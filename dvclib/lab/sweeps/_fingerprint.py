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
from dvclib._types import Array
from dvclib.lab.sweeps._code import code_parts, library_stamp, reads, top_package

_ATOMS = (NoneType, bool, int, float, complex, str, bytes, type(...))  # Their `repr` says all about them.
_NO_CYCLE = sys.maxsize  # deeper than any value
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
        # Digests by id. Each value is kept too, so that no other can get its id.
        self._known: dict[int, tuple[object, bytes]] = {}
        # By id, how deeply each value is nested whose parts are being hashed just now.
        self._unfinished: dict[int, int] = {}
        # The least of those depths that a part of the current value refers back to.
        self._cycle_depth = _NO_CYCLE

    def __call__(self, value: object) -> str:
        return self._digest(value).hex()

    def _digest(self, value: object) -> bytes:
        if type(value) in _ATOMS:
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) in self._known:
            _, digest = self._known[id(value)]
            return digest
        depth = len(self._unfinished)
        if id(value) in self._unfinished:
            first_depth = self._unfinished[id(value)]
            self._cycle_depth = min(self._cycle_depth, first_depth)
            return self._digest(f"cycle of {depth - first_depth}")

        outer_cycle_depth = self._cycle_depth
        self._cycle_depth = _NO_CYCLE
        self._unfinished[id(value)] = depth
        part_digests = b"".join(self._digest(part) for part in self._parts(value))
        digest = hashlib.sha256(b"\0" + part_digests).digest()  # No atom's `repr` starts with a zero byte.
        del self._unfinished[id(value)]
        # The digest of a member of a cycle depends on where the cycle was entered, so it is not kept.
        if self._cycle_depth > depth:
            self._known[id(value)] = value, digest
        self._cycle_depth = min(self._cycle_depth, outer_cycle_depth)
        return digest

    def _parts(self, value: Any) -> Iterable[object]:
        """Simpler values that together say all about this one."""
        kind = type(value)
        if kind in (list, tuple):
            return kind.__name__, *value
        if kind in (dict, MappingProxyType):
            return "dict", *value.items()
        if kind in (set, frozenset):
            return "set", *sorted(self._digest(item) for item in value)
        if kind in (np.ndarray, np.memmap):
            return "array", str(value.dtype), value.shape, _array_contents(value)
        if kind in (pd.DataFrame, pd.Series):
            frame = pd.DataFrame(value)
            columns = [(name, repr(column.dtype), column.to_numpy()) for name, column in frame.items()]
            return kind, list(frame.index.names), frame.index.to_numpy(), columns
        if isinstance(value, Path):
            return "path", str(value), file_hash(value) if value.is_file() else None
        if isinstance(value, Enum):
            return kind, value.name, value.value
        return self._program_parts(value) or self._instance_parts(value)

    def _program_parts(self, value: Any) -> Iterable[object] | None:
        """The parts of a function, class or module, and `None` for any other value."""
        if isinstance(value, CodeType):
            return "code", code_parts(value)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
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

    def _module_parts(self, module: ModuleType) -> Iterable[object]:
        stamp = self._stamp(module.__name__)
        if stamp is not None:
            return "module", module.__name__, stamp
        public = {name: item for name, item in vars(module).items() if not name.startswith("__")}
        return "module", module.__name__, public

    def _class_parts(self, kind: type) -> Iterable[object]:
        stamp = self._stamp(kind.__module__)
        if stamp is not None:
            return "class", kind.__module__, kind.__qualname__, stamp
        self.classes[kind.__qualname__] = kind
        body = {name: item for name, item in sorted(vars(kind).items()) if name not in _BOOKKEEPING}
        return "class", kind.__qualname__, type(kind), kind.__bases__, body

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        module = function.__globals__.get("__name__", "__main__")
        stamp = self._stamp(module)
        yield "function", function.__qualname__
        if stamp is None:
            yield list(reads(function.__code__, function.__globals__)), vars(function)
        else:
            yield module, stamp
            # The stamp covers a library's top-level functions, but not the values that a closure holds.
            if function.__globals__.get(function.__qualname__) is function:
                return
        yield function.__code__, function.__defaults__, function.__kwdefaults__
        yield [_cell_contents(cell) for cell in function.__closure__ or ()]

    def _instance_parts(self, value: Any) -> Iterable[object]:
        """What pickle would store: a global's name, or up to five parts from which the object is built."""
        try:
            reduced = value.__reduce_ex__(4)
        except TypeError as error:
            raise TypeError(f"a swept function cannot depend on a {type(value).__name__}: {error}") from None
        if isinstance(reduced, str):
            module = getattr(value, "__module__", None) or type(value).__module__
            return "named", module, reduced, self._stamp(module), getattr(value, "__wrapped__", None)
        padded = (*reduced, None, None, None)
        build, arguments, state, items, pairs = padded[:5]
        if type(state) is dict:
            # Whether a cached property has been read yet must not count.
            lazy = {name for name in state if isinstance(getattr(type(value), str(name), None), cached_property)}
            state = {name: item for name, item in state.items() if name not in lazy} or None
        return "instance", build, arguments, state, list(items or ()), list(pairs or ())

    def _stamp(self, module: str) -> str | None:
        if top_package(module) == "dvclib":
            self.modules.add(module)
        return library_stamp(module)


def _array_contents(array: Array) -> object:
    if array.dtype.hasobject:  # Its bytes are only addresses.
        return array.tolist()
    return hashlib.sha256(array.ravel().view(np.uint8).data).digest()


def _cell_contents(cell: CellType) -> object:
    with suppress(ValueError):  # The variable may not be set yet.
        return cell.cell_contents
    return None
