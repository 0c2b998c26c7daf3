"""The processes that compute the points of a sweep."""

import os
import struct
import threading
import time
import traceback
import warnings
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config

from dvclib._memory import keep_freed_memory
from dvclib._sources import source_hash
from dvclib.lab._environment import NUMERICS, versions
from dvclib.lab.sweeps._parcels import PickledValue, dump_result

SECONDS = struct.Struct("<d")
"""The processor time that a result took, which stands before its pickle."""
Outcome = tuple[str, bytes, dict[str, str]]
"""A task's key, its pickled result, and the `software` of its worker."""

# A cluster's worker may have several threads, and points that ran side by side would share the library's state.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    """One call of a swept function, apart from the function and the arguments' values."""

    key: str
    names: tuple[str, ...]
    entropy: tuple[int, int] | None
    """The seed and the realisation, if the function takes `rng`."""
    classes: frozenset[str]
    """The notebook's own classes, which a result refers to by name."""
    modules: frozenset[str]
    """The `dvclib` modules that the call reaches."""


def local_pool(jobs: int) -> Parallel:
    """Processes on this machine."""
    # Between two tasks, joblib replaces a worker that has grown by 300 MB. That loses nothing, and bounds the memory.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    # A single job also runs in a worker, fed one task at a time: BLAS threads here could change the last digits.
    with parallel_config(backend="loky", inner_max_num_threads=1, initializer=_end_with, initargs=(os.getpid(),)):
        return Parallel(
            n_jobs=max(jobs, 2),
            pre_dispatch=1 if jobs == 1 else 2 * jobs,
            batch_size=1,
            max_nbytes=None,
            return_as="generator_unordered",
        )


def _end_with(parent: int) -> None:
    """End this worker when its parent ends. Otherwise the workers of a run that was killed would go on computing."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def execute(pool: Parallel, calls: Iterable[tuple[Task, list[PickledValue]]]) -> Generator[Outcome, None, None]:
    """Each task's outcome as it finishes. A task comes with its pickled function and then its pickled arguments."""
    outcomes = pool(delayed(_attempt)(task, *pickled) for task, pickled in calls)
    try:
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome
    except BaseException as error:
        outcomes.throw(error)  # Stops the other tasks, and raises it here.


@cache
def software(modules: frozenset[str]) -> dict[str, str]:
    """All that decides a result in this process, apart from the task."""
    return versions(NUMERICS) | {"dvclib": f"source {source_hash(modules)[:16]}"}


def _attempt(task: Task, function: PickledValue, *values: PickledValue) -> Outcome | Exception:
    # If joblib saw the error, it would drop the points that had finished just before.
    try:
        with _ONE_AT_A_TIME:
            software_before = software(task.modules)
            return task.key, _work(task, function, values), software_before
    except Exception as error:
        calls = traceback.format_tb(error.__traceback__)[2:]  # without `_attempt` and `_work`
        error.add_note("In the worker:\n" + "".join(calls))
        return error


def _work(task: Task, function: PickledValue, values: Iterable[PickledValue]) -> bytes:
    keep_freed_memory()
    arguments: dict[str, Any] = {name: value.load() for name, value in zip(task.names, values, strict=True)}
    if task.entropy is not None:
        seed, realisation = task.entropy
        arguments["rng"] = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(realisation,)))
    start = time.process_time()
    result = function.load()(**arguments)
    data = dump_result(result, task.classes)
    return SECONDS.pack(time.process_time() - start) + data
