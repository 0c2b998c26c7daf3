"""The decorator that compiles every kernel. This is the one module that reaches into numba's private parts."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from dvclib._memory import no_collecting
from dvclib._sources import source_hash
from dvclib._status import status

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_WRAPPER = "wrapper"  # numba's name for the module through which Python calls a kernel


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk until this module or one that it imports changes."""
    return _compile(function, forceinline=False)  # Left unsaid, numba would take it over from an `inline` caller.


def inline(function: Function) -> Function:
    """A small helper of kernels, which LLVM always inlines."""
    return _compile(function, forceinline=True)


def has_feature(name: str) -> bool:
    """Whether kernels are compiled for a processor with this feature of LLVM's. The disk cache keeps those apart."""
    chosen = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    features = get_host_cpu_features() if chosen is None else chosen
    return f"+{name}" in features.split(",")


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled = _Kernel(function, {}, _OPTIONS | options)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        compiled.enable_caching()
        if not _watch_imports(compiled, function.__module__):
            _warn_of_lost_cache()
            compiled = _Kernel(function, {}, _OPTIONS | options)
    return cast(Function, compiled)


class _Kernel(CPUDispatcher):
    """A function as Python calls it. Other kernels call its twin, which compiles in half the time.

    A caller takes in a copy of the twin's code. So the twin needs no wrapper for Python and no machine code of its own.
    """

    def __init__(self, function: Callable[..., Any], local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, _KernelCompiler)
        self._twin = _Twin(function, local_types, options | {"no_cpython_wrapper": True}, _TwinCompiler)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._twin)


class _Twin(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Take a constant for any value of its type, or each constant would get a compilation of its own."""
        return super().get_call_template([numba.types.unliteral(argument) for argument in args], kws)


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        name = function.__module__.removeprefix("dvclib.")
        with status(f"dvclib: compiling on first use, {name} ..."), no_collecting():
            return super().compile_extra(function)


class _TwinCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _TwinLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _KernelLibrary(JITCodeLibrary):
    """Leaves the wrapper unoptimised. It only unpacks Python's arguments, and is often longer than the kernel."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == _WRAPPER:
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if module.name != _WRAPPER:
            super()._optimize_functions(module)


class _TwinLibrary(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        """Set aside the copy for callers, and then tell LLVM that these functions need no machine code."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


def _watch_imports(compiled: Any, module: str) -> bool:
    """Numba watches only a kernel's own file, and would keep a stale copy of a kernel called from another one.

    Returns whether this numba can be made to watch more.
    """
    index: Any = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if not hasattr(index, "_source_stamp"):
        return False
    with no_collecting():
        index._source_stamp = source_hash([module])
    return True


@cache
def _warn_of_lost_cache() -> None:
    message = (
        f"dvclib cannot use the disk cache of numba {numba.__version__}, so each process compiles its kernels anew"
    )
    warnings.warn(message, RuntimeWarning, stacklevel=1)
