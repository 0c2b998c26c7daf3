import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from toy import write_notebook

# A shell's background job inherits an ignored Ctrl-C, which the tests must be able to send.
AS_IN_A_TERMINAL = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)"
COMMAND = [sys.executable, "-c", f"{AS_IN_A_TERMINAL}; from dvclib.cli import main; sys.exit(main())"]

# Each point logs its process. Those past `free` wait for the file `go`, so that a test can act in mid-run.
EXPERIMENT = """
import os, time
import numpy as np

video = run.clip("bikes", frames=8, size=(176, 144))

def measure(clip, realisation, rng, folder, free=4):
    with open(f"{folder}/started", "a") as log:
        print(realisation, os.getpid(), file=log)
    while realisation >= free and not os.path.exists(f"{folder}/go"):
        time.sleep(0.02)
    noisy = clip.luma[0] + rng.normal(size=clip.luma[0].shape)
    return {"exact": (noisy @ noisy.T).sum().hex()}

table = run.sweep(measure, {"clip": [video], "realisation": range(12)}, folder=os.getcwd())
run.table("table1", table, caption="")
run.finish()
"""


class Desk:
    """A folder with the toy notebook, and the processes that a test starts there."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        write_notebook(folder / "toy.ipynb", EXPERIMENT)

    def start(self, command, cwd=None, **variables):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        self.processes.append(subprocess.Popen(command, cwd=cwd or self.folder, env=os.environ | variables, **options))
        return self.processes[-1]

    def run(self, out, *options, cache=None):
        """Start `dvclib run`, by default with a cache of its own."""
        cache = self.folder / f"{cache or out}-cache"
        return self.start([*COMMAND, "run", "toy.ipynb", "--out", out, *options], DVCLIB_CACHE=str(cache))

    def table(self, process, out):
        """The table of a run, once it has succeeded."""
        output, _ = process.communicate(timeout=180)
        assert process.returncode == 0, output
        return (self.folder / out / "toy/table1.csv").read_bytes()

    def started(self):
        """The realisation and the process of each point that has been started."""
        log = self.folder / "started"
        return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []

    def held(self):
        """Wait until a point is held, and return its process."""
        self.wait(lambda: any(realisation >= 4 for realisation, _ in self.started()))
        return next(process for realisation, process in self.started() if realisation >= 4)

    def release(self):
        (self.folder / "go").touch()

    def wait(self, condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.05)


@pytest.fixture
def desk(tmp_path):
    yield (desk := Desk(tmp_path))
    desk.release()
    for process in desk.processes:
        with suppress(ProcessLookupError):  # A script that has ended may have left its background jobs.
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The table of a plain run in one process."""
    desk = Desk(tmp_path_factory.mktemp("undisturbed"))
    desk.release()
    return desk.table(desk.run("out", "--jobs", "1"), "out")


@pytest.fixture
def root():
    return Path(__file__).parents[2]
