"""A function over a grid: seeded, parallel and cached."""

import inspect
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, cpu_count

from dvclib._grid import Grid, expand
from dvclib._sources import source_hash
from dvclib.lab import _environment
from dvclib.lab.sweeps import _cluster, _workers
from dvclib.lab.sweeps._cache import ResultCache
from dvclib.lab.sweeps._fingerprint import Fingerprints
from dvclib.lab.sweeps._parcels import Parcel, load_result
from dvclib.lab.sweeps._progress import progress

Result = TypeVar("Result")

point_seconds: dict[str, float] = {}
"""The processor time of each point that this process has used, whenever it was computed."""


def sweep(function: Callable[..., Any], grid: Grid, /, *, seed: int, **fixed: Any) -> pd.DataFrame:
    """Call `function(**point, **fixed)` at each point of a grid, and join the results into one table.

    Points run in `DVCLIB_JOBS` processes (by default one a core) or on the dask cluster at `DVCLIB_SCHEDULER`, each on
    its own copy of the arguments, and are cached as they finish. The key covers the arguments, the function's code and
    all that it reads, the `dvclib` modules behind them, and library versions. A file counts by its content when it is
    given as a `Path`, but not as a string. A cluster's workers may not see the file, so pass what was read from it.

    Args:
        function: Returns a dict of scalars and equally long arrays, a list of dicts, or a table. If it has a parameter
            `rng`, it gets a generator that depends only on `seed` and the point's `realisation`, so that schemes meet
            the same losses. It need not take `realisation` itself.
        grid: A dict of lists, for their product, or a list of points. Its values become the table's first columns:
            scalars as they are, other objects by their `label`.
        seed: The seed of all realisations.
        **fixed: Arguments that are the same at each point.
    """
    points = expand(grid)
    if not points:
        raise ValueError("the grid has no points")
    labels = [{name: _label(name, value) for name, value in point.items()} for point in points]
    results = evaluate(function, points, seed, fixed)
    table = pd.concat([_rows(*pair) for pair in zip(labels, results, strict=True)], ignore_index=True)
    return table[list(dict.fromkeys([*itertools.chain(*labels), *table.columns]))].infer_objects()


def evaluate(
    function: Callable[..., Result], points: list[dict[str, Any]], seed: int, fixed: Mapping[str, Any]
) -> list[Result]:
    """The function's result at each point, from the cache or from the workers."""
    fingerprint = Fingerprints()
    cache = ResultCache()
    common = source_hash([_workers.__name__]), _environment.versions(_environment.NUMERICS), function
    signature = inspect.signature(function)
    calls = [_call(signature, point, seed, fixed) for point in points]
    keys = [fingerprint((common, call)) for call in calls]
    results = {key: data for key in keys if (data := cache.get(key)) is not None}
    missing = {key: call for key, call in zip(keys, calls, strict=True) if key not in results}
    if missing:
        classes = frozenset(fingerprint.classes)
        modules = frozenset(fingerprint.modules)
        bar = progress(getattr(function, "__name__", "sweep"), len(results) + len(missing), len(results))
        with _pool() as (pool, folder), bar:
            values = {id(value): value for arguments, _ in missing.values() for value in arguments.values()}
            parcels = {identity: Parcel(value, folder) for identity, value in values.items()}
            packed = Parcel(function, folder)
            tasks = [
                (
                    _workers.Task(key, tuple(arguments), entropy, classes, modules),
                    [packed, *(parcels[id(value)] for value in arguments.values())],
                )
                for key, (arguments, entropy) in missing.items()
            ]
            with closing(_workers.execute(pool, tasks)) as finished:
                for key, results[key], software in finished:
                    if folder is None:
                        _cluster.check_software(_workers.software(modules), software)
                    # A local worker differs if the library was edited after this process read it.
                    if folder is None or software == _workers.software(modules):
                        cache.put(key, results[key])
                    bar.update()
    point_seconds.update({key: _workers.SECONDS.unpack_from(data)[0] for key, data in results.items()})
    return [load_result(results[key][_workers.SECONDS.size :], fingerprint.classes) for key in keys]


@contextmanager
def _pool() -> Iterator[tuple[Parallel, str | None]]:
    """The workers, and a folder that they can read, which a cluster's do not have."""
    if address := os.environ.get(_environment.SCHEDULER):
        with _cluster.cluster_pool(address) as pool:
            yield pool, None
    else:
        with tempfile.TemporaryDirectory(prefix="dvclib-", ignore_cleanup_errors=True) as folder:
            yield _workers.local_pool(processes()), folder


def processes() -> int:
    """How many points are computed at once."""
    if address := os.environ.get(_environment.SCHEDULER):
        return len(_cluster.threads(address))
    return int(os.environ.get(_environment.JOBS) or cpu_count())


def _call(
    signature: inspect.Signature, point: dict[str, Any], seed: int, fixed: Mapping[str, Any]
) -> tuple[dict[str, Any], tuple[int, int] | None]:
    if both := point.keys() & fixed.keys():
        raise TypeError(f"{min(both)!r} is both in the grid and fixed")
    arguments = {**point, **fixed}
    taken = signature.parameters
    random = "rng" in taken and "rng" not in arguments
    entropy = (int(seed), int(arguments.get("realisation", 0))) if random else None
    if "realisation" not in taken and not any(item.kind is item.VAR_KEYWORD for item in taken.values()):
        arguments.pop("realisation", None)
    return arguments, entropy


def _label(name: str, value: Any) -> Any:
    if value is None or np.isscalar(value):
        return value
    if not hasattr(value, "label"):
        raise TypeError(f"the grid's {name!r} holds a {type(value).__name__}, which is no scalar and has no `label`")
    return value.label


def _rows(labels: dict[str, Any], result: Any) -> pd.DataFrame:
    if isinstance(result, Mapping):
        columns = {name: np.asarray(value) for name, value in result.items()}
        shapes = {name: value.shape for name, value in columns.items() if value.ndim}
        if len(set(shapes.values())) > 1 or any(len(shape) > 1 for shape in shapes.values()):
            raise ValueError(f"a result's arrays must be 1-D and equally long, not {shapes}")
        result = pd.DataFrame({name: value[()] for name, value in columns.items()}, index=None if shapes else [0])
    elif not isinstance(result, list | pd.DataFrame):
        raise TypeError(f"a swept function returns a dict, a list of dicts or a table, not a {type(result).__name__}")
    rows = pd.DataFrame(result)
    if any(name is not None for name in rows.index.names):
        rows = rows.reset_index()
    if both := labels.keys() & set(rows.columns):
        raise ValueError(f"{min(both)!r} is both in the grid and in the result")
    return rows.assign(**labels)
