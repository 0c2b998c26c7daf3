"""Papermill, with this interpreter as its kernel."""

import asyncio
import logging
import os
import re
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

# Errors whose message is meant for the user, by the names that a kernel reports.
_EXPLAINED = {"ValueError": ValueError, "OSError": OSError, "PermissionError": OSError}
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_START_SECONDS = 300
_EXIT_SECONDS = 15
_SOCKET_FOLDER_BYTES = 90  # A socket's whole path is limited to about 100 bytes.


class Kernels:
    """Runs notebooks from any thread, and can end them all."""

    def __init__(self) -> None:
        self.running: set[int] = set()  # process ids
        self.stopped = False

    def execute(self, source: Path, target: Path, parameters: dict[str, Any], environment: dict[str, str]) -> None:
        """Run a notebook in the current folder, and write it with its outputs.

        A cell's `ValueError` or `OSError` is raised in one line, with its traceback as a note. Any other failure is
        a `RuntimeError` that holds the traceback.
        """
        # The parameters are checked already, also those whose types papermill cannot parse and would warn about.
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        try:
            with tempfile.TemporaryDirectory(prefix="dvclib-") as sockets:
                notebook = papermill.execute_notebook(
                    nbformat.read(source, as_version=4),
                    output_path=None,
                    parameters=parameters,
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    start_timeout=_START_SECONDS,
                    kernel_manager_class=_manager(self, sockets, environment),
                )
        except papermill.PapermillExecutionError as error:
            raise _failure(source.name, error) from None
        except DeadKernelError:
            raise RuntimeError(f"the kernel of {source.name} died; it may have run out of memory") from None
        del notebook.metadata["papermill"]
        nbformat.write(notebook, target)

    def stop(self) -> None:
        """End each kernel, with its workers, and any that is still starting."""
        self.stopped = True
        kill = getattr(os, "killpg", os.kill)  # Windows has no process groups.
        for process in list(self.running):
            with suppress(OSError):
                kill(process, signal.SIGTERM)


def _failure(name: str, error: papermill.PapermillExecutionError) -> Exception:
    trace = _TERMINAL_COLOUR.sub("", "\n".join(error.traceback)) or f"{error.ename}: {error.evalue}"
    report = f"{name} failed in cell In [{error.exec_count}]\n{trace.strip()}"
    if error.ename not in _EXPLAINED:
        return RuntimeError(report)
    failure = _EXPLAINED[error.ename](f"{name}: {error.evalue}")
    failure.add_note(report)
    return failure


def _manager(kernels: Kernels, sockets: str, environment: dict[str, str]) -> type[AsyncKernelManager]:
    """A class that starts and ends one kernel. Papermill makes the instance itself, so the class holds the settings."""

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            # Sockets in a private folder open no port.
            if os.name == "posix" and len(os.fsencode(sockets)) < _SOCKET_FOLDER_BYTES:
                options |= {"transport": "ipc", "ip": os.path.join(sockets, "kernel")}
            super().__init__(**options)
            self._process = 0

        @property
        def kernel_spec(self) -> KernelSpec:
            # -P and ignore_cwd: a user's `random.py` must not shadow a library. Uncaptured, the kernel's own standard
            # error is the terminal, which is where progress bars go.
            launch = [sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}"]
            options = ["--InteractiveShellApp.ignore_cwd=True", "--IPKernelApp.capture_fd_output=False"]
            return KernelSpec(argv=[*launch, *options, "--HistoryManager.enabled=False"], language="python")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            quiet = {
                # When a run is stopped, joblib's helper cleans up after it and would warn of leaks.
                "PYTHONWARNINGS": "ignore:resource_tracker",
                # Older kernels warn of their debugger at each start.
                "PYDEVD_DISABLE_FILE_VALIDATION": "1",
            }
            options["env"] = quiet | dict(os.environ) | environment
            await super().start_kernel(**options)
            self._process = self.provisioner.pid  # type: ignore[union-attr]
            kernels.running.add(self._process)
            if kernels.stopped:
                kernels.stop()

        async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
            # After a shutdown request the kernel waits for joblib's helper processes, which wait for the kernel, until
            # it is killed and they warn of leaks. An ordinary exit ends them in order.
            if not now:
                client = self.client()
                client.execute("get_ipython().ask_exit()", silent=True)
                deadline = time.monotonic() + _EXIT_SECONDS
                while await self.is_alive() and time.monotonic() < deadline:
                    await asyncio.sleep(0.02)
                client.shell_channel.stop()
            if await self.is_alive():
                await super().shutdown_kernel(now=now, restart=restart)

        async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
            kernels.running.discard(self._process)
            await super().cleanup_resources(restart)

    return Manager
