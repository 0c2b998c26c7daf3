"""Values on their way to the workers, and results on their way back."""

import io
import mmap
import pickle
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import cloudpickle

_LARGE_BYTES = 1 << 16  # An array of this size or more goes into a file.
_ALIGNMENT = 64  # Each array in that file starts at a multiple of this many bytes.
_CACHED_FUNCTION = type(lru_cache(len))  # The type has no public name.


class PickledValue:
    """A value that is pickled once for all tasks. Each task loads its own copy, so none can affect another.

    Large arrays go into a file of `folder` that workers map copy-on-write. Without a folder they travel with the task.
    """

    def __init__(self, value: object, folder: str | None) -> None:
        self._file: str | None = None
        self._spans: list[tuple[int, int]] = []  # where each large array starts and stops in the file
        if folder is not None:
            with suppress(OSError):  # On a full disk, send the arrays instead.
                self._pickle_with_file(value, folder)
                return
        self._file = None
        self._pickled = _dumps(value, None)

    def _pickle_with_file(self, value: object, folder: str) -> None:
        large: list[memoryview] = []

        def keep_inline(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _LARGE_BYTES:
                return True
            large.append(buffer.raw())
            return False

        self._pickled = _dumps(value, keep_inline)
        if large:
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                for buffer in large:
                    self._spans.append((file.tell(), file.tell() + buffer.nbytes))
                    file.write(buffer)
                    padding = -buffer.nbytes % _ALIGNMENT
                    file.write(bytes(padding))
            self._file = file.name

    @property
    def size(self) -> int:
        """The bytes that travel with a task."""
        return len(self._pickled)

    def load(self) -> Any:
        """A private copy of the value."""
        if self._file is None:
            return pickle.loads(self._pickled)
        with open(self._file, "rb") as file:
            memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        return pickle.loads(self._pickled, buffers=[memory[start:stop] for start, stop in self._spans])


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # `functools.cache` pickles by name, and a worker has none of the notebook's names.
        if isinstance(value, _CACHED_FUNCTION) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__,)
        return super().reducer_override(value)


def _cached(function: Callable[..., Any]) -> Callable[..., Any]:
    return lru_cache(maxsize=None)(function)


def _dumps(value: object, buffer_callback: Callable[[pickle.PickleBuffer], bool] | None) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream, protocol=5, buffer_callback=buffer_callback).dump(value)
    return stream.getvalue()


def dump_result(result: object, classes: frozenset[str]) -> bytes:
    """Pickle a result. The notebook's `classes` go by name, so that they come back as themselves in any kernel."""

    class Pickler(_Pickler):
        def persistent_id(self, value: object) -> str | None:
            if isinstance(value, type) and value.__module__ == "__main__" and value.__qualname__ in classes:
                return value.__qualname__
            return None

    stream = io.BytesIO()
    Pickler(stream, protocol=5).dump(result)
    return stream.getvalue()


def load_result(data: bytes, classes: Mapping[str, type]) -> Any:
    """The inverse of `dump_result`."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> type:
            return classes[name]

    return Unpickler(io.BytesIO(data)).load()
