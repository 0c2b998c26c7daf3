"""The decorator that compiles every kernel."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba

from dvclib._sources import source_hash

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk until this module or one that it imports changes."""
    return _compile(function)


def inline(function: Function) -> Function:
    """A small helper of kernels, which LLVM always inlines."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    compile_lazily = numba.njit(nogil=True, error_model="numpy", **options)
    compiled: Any = compile_lazily(function)
    if compiled is function:  # NUMBA_DISABLE_JIT hands the function back.
        return function
    try:
        compiled.enable_caching()
        _watch_imports(compiled, function.__module__)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return compile_lazily(function)
    except AttributeError:
        _warn_of_lost_cache()
        return compile_lazily(function)
    return compiled


def _watch_imports(compiled: Any, module: str) -> None:
    """Numba watches only a kernel's own file, and would keep a stale copy of a kernel called from another one.

    It has no public way to watch more, so this is the one place that touches its private attributes.
    """
    index = compiled._cache._cache_file
    if not hasattr(index, "_source_stamp"):
        raise AttributeError("_source_stamp")
    index._source_stamp = source_hash([module])


@cache
def _warn_of_lost_cache() -> None:
    message = (
        f"dvclib cannot use the disk cache of numba {numba.__version__}, so each process compiles its kernels anew"
    )
    warnings.warn(message, RuntimeWarning, stacklevel=1)
