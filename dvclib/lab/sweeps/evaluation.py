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
from dvclib.lab.sweeps._parcels import PickledValue, load_result
from dvclib.lab.sweeps._progress import progress

Result = TypeVar("Result")
# The arguments of one call, and the seed and realisation of its `rng` if it takes one.
_Call = tuple[dict[str, Any], tuple[int, int] | None]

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

    Examples:
        >>> def send(loss_rate, packets):
        ...     return {"all_arrive": (1 - loss_rate) ** packets}
        >>> sweep(send, {"loss_rate": [0.01, 0.1]}, seed=0, packets=9).round(2)
           loss_rate  all_arrive
        0       0.01        0.91
        1       0.10        0.39
    """
    points = expand(grid)
    if not points:
        raise ValueError("the grid has no points")
    labels = [_labels(point) for point in points]
    results = evaluate(function, points, seed, fixed)
    tables = [_rows(point_labels, result) for point_labels, result in zip(labels, results, strict=True)]
    table = pd.concat(tables, ignore_index=True)
    grid_columns = itertools.chain(*labels)
    columns = list(dict.fromkeys([*grid_columns, *table.columns]))  # each once, with the grid's first
    return table[columns].infer_objects()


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

    cached = {key: cache.get(key) for key in keys}
    results = {key: data for key, data in cached.items() if data is not None}
    missing = {key: call for key, call in zip(keys, calls, strict=True) if key not in results}
    if missing:
        results |= _compute(function, missing, fingerprint, cache, already_done=len(results))

    # Each result is its processor time and then its pickle.
    for key, data in results.items():
        (point_seconds[key],) = _workers.SECONDS.unpack_from(data)
    pickles = (results[key][_workers.SECONDS.size :] for key in keys)
    return [load_result(data, fingerprint.classes) for data in pickles]


def _compute(
    function: Callable[..., Any],
    calls: dict[str, _Call],
    fingerprint: Fingerprints,
    cache: ResultCache,
    already_done: int,
) -> dict[str, bytes]:
    """Have the workers make these calls, and cache each result as it arrives."""
    classes = frozenset(fingerprint.classes)
    modules = frozenset(fingerprint.modules)
    results = {}
    bar = progress(getattr(function, "__name__", "sweep"), already_done + len(calls), already_done)
    with _pool() as (pool, folder), bar:
        on_cluster = folder is None
        tasks = _tasks(function, calls, classes, modules, folder)
        with closing(_workers.execute(pool, tasks)) as finished:
            for key, data, software in finished:
                results[key] = data
                if on_cluster:
                    _cluster.check_software(_workers.software(modules), software)
                # A local worker differs if the library was edited after this process read it.
                if on_cluster or software == _workers.software(modules):
                    cache.put(key, data)
                bar.update()
    return results


def _tasks(
    function: Callable[..., Any],
    calls: dict[str, _Call],
    classes: frozenset[str],
    modules: frozenset[str],
    folder: str | None,
) -> list[tuple[_workers.Task, list[PickledValue]]]:
    """The calls as `_workers.execute` takes them. A value that several of them share is pickled once."""
    pickled_by_id: dict[int, PickledValue] = {}
    for arguments, _ in calls.values():
        for value in arguments.values():
            if id(value) not in pickled_by_id:
                pickled_by_id[id(value)] = PickledValue(value, folder)
    pickled_function = PickledValue(function, folder)
    tasks = []
    for key, (arguments, entropy) in calls.items():
        task = _workers.Task(key, tuple(arguments), entropy, classes, modules)
        pickled_arguments = [pickled_by_id[id(value)] for value in arguments.values()]
        tasks.append((task, [pickled_function, *pickled_arguments]))
    return tasks


@contextmanager
def _pool() -> Iterator[tuple[Parallel, str | None]]:
    """The workers, and a folder that they can read, which a cluster's do not have."""
    address = os.environ.get(_environment.SCHEDULER)
    if address:
        with _cluster.cluster_pool(address) as pool:
            yield pool, None
    else:
        with tempfile.TemporaryDirectory(prefix="dvclib-", ignore_cleanup_errors=True) as folder:
            yield _workers.local_pool(processes()), folder


def processes() -> int:
    """How many points are computed at once."""
    address = os.environ.get(_environment.SCHEDULER)
    if address:
        return len(_cluster.threads(address))
    return int(os.environ.get(_environment.JOBS) or cpu_count())


def _call(signature: inspect.Signature, point: dict[str, Any], seed: int, fixed: Mapping[str, Any]) -> _Call:
    in_both = point.keys() & fixed.keys()
    if in_both:
        raise TypeError(f"{min(in_both)!r} is both in the grid and fixed")
    arguments = {**point, **fixed}
    parameters = signature.parameters
    needs_rng = "rng" in parameters and "rng" not in arguments
    entropy = (int(seed), int(arguments.get("realisation", 0))) if needs_rng else None
    takes_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if "realisation" not in parameters and not takes_any_keyword:
        arguments.pop("realisation", None)
    return arguments, entropy


def _labels(point: dict[str, Any]) -> dict[str, Any]:
    """A point's values as the table shows them."""
    return {name: _label(name, value) for name, value in point.items()}


def _label(name: str, value: Any) -> Any:
    if value is None or np.isscalar(value):
        return value
    if not hasattr(value, "label"):
        raise TypeError(f"the grid's {name!r} holds a {type(value).__name__}, which is no scalar and has no `label`")
    return value.label


def _rows(labels: dict[str, Any], result: Any) -> pd.DataFrame:
    """One point's part of the table."""
    if isinstance(result, Mapping):
        result = _table_of_dict(result)
    elif not isinstance(result, list | pd.DataFrame):
        raise TypeError(f"a swept function returns a dict, a list of dicts or a table, not a {type(result).__name__}")
    rows = pd.DataFrame(result)
    if any(name is not None for name in rows.index.names):
        rows = rows.reset_index()
    in_both = labels.keys() & set(rows.columns)
    if in_both:
        raise ValueError(f"{min(in_both)!r} is both in the grid and in the result")
    return rows.assign(**labels)


def _table_of_dict(result: Mapping[str, Any]) -> pd.DataFrame:
    """One row for each element of the arrays, with the scalars repeated. Scalars alone make one row."""
    arrays = {name: np.asarray(value) for name, value in result.items()}
    shapes = {name: array.shape for name, array in arrays.items() if array.ndim}
    if len(set(shapes.values())) > 1 or any(len(shape) > 1 for shape in shapes.values()):
        raise ValueError(f"a result's arrays must be 1-D and equally long, not {shapes}")
    columns = {name: array[()] for name, array in arrays.items()}  # This turns an array of no axes into its scalar.
    return pd.DataFrame(columns, index=None if shapes else [0])
