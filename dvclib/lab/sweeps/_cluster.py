"""The workers of a dask scheduler, as a joblib pool."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from joblib import Parallel, ParallelBackendBase

from dvclib.lab.sweeps._parcels import PickledValue

_CONNECT_SECONDS = 5
_START_SECONDS = 60
_SEND_ONCE_BYTES = 1 << 14  # A value of this size or more goes to the scheduler once, and not with each task.


def connect(address: str) -> Any:
    """A dask client for an address or a scheduler file, or a `ValueError` that says why there is none."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs dask: pip install 'dask[distributed]'") from None
    try:
        is_file = address.endswith(".json") or Path(address).is_file()
        return Client(_address_in(address) if is_file else address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:  # The last two are dask's words for a lack of TLS.
        raise ValueError(f"no dask scheduler answers at {address}: {error}") from None


def _address_in(file: str) -> str:
    """A scheduler writes its file once it is up. Dask's own client would wait for that for ever."""
    deadline = time.monotonic() + _START_SECONDS
    while True:
        try:
            return str(json.loads(Path(file).expanduser().read_bytes())["address"])
        except (FileNotFoundError, json.JSONDecodeError):
            if time.monotonic() > deadline:
                raise ValueError(f"no scheduler wrote this file within {_START_SECONDS} seconds") from None
            time.sleep(0.2)
        except KeyError:
            raise ValueError("this file holds no address") from None


def threads(address: str) -> list[int]:
    """How many threads each of the scheduler's workers has."""
    with connect(address) as client:
        return list(client.nthreads().values())


@contextmanager
def cluster_pool(address: str) -> Iterator[Parallel]:
    """A pool that hands all tasks to the scheduler at once, so that workers may join and leave."""
    with connect(address) as client:
        backend = _Backend(client)
        yield Parallel(2, backend=backend, pre_dispatch="all", batch_size=1, return_as="generator_unordered")


def check_software(ours: dict[str, str], theirs: dict[str, str]) -> None:
    """Refuse a worker whose results could differ from this machine's. Python's patch level does not count."""
    for name, version in ours.items():
        if _significant_parts(name, theirs[name]) != _significant_parts(name, version):
            raise ValueError(
                f"a worker has {name} {theirs[name]}, but this machine has {version}: "
                "install the same on both, and restart the workers"
            )


def _significant_parts(name: str, version: str) -> list[str]:
    parts = version.split(".")
    return parts[:2] if name == "python" else parts


class _Backend(ParallelBackendBase):
    """Joblib's own dask backend waits for ever on a task that dask gives up, and on data that died with a worker."""

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._sent: dict[PickledValue, Any] = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Any:
        (call,) = func.items  # a batch of one
        function, arguments, _ = call
        future = self._client.submit(function, *map(self._send, arguments), pure=False)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> list[Any]:
        try:
            return [future.result()]
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
            raise OSError(f"the cluster did not finish a point; the same command resumes ({reason})") from None

    def _send(self, value: object) -> Any:
        if not isinstance(value, PickledValue) or value.size < _SEND_ONCE_BYTES:
            return value
        if value not in self._sent:
            # As a task's result it stays with the scheduler, which makes it again if its worker dies.
            self._sent[value] = self._client.submit(_keep, value, pure=False)
        return self._sent[value]


def _keep(value: PickledValue) -> PickledValue:
    return value
