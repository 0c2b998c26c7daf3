import io
import os
import shutil
import subprocess
import sys

import pytest

from dvclib._paths import PACKAGE
from dvclib._status import status

HEAD = "from dvclib._jit import kernel\n"


@pytest.fixture
def run(tmp_path):
    """Calls a kernel that calls another file's. Gives its value, the number of cache hits, and the warnings."""
    package = tmp_path / "dvclib"
    package.mkdir()
    for name in ("_jit.py", "_moved.py", "_sources.py", "_paths.py", "_status.py", "_memory.py"):
        shutil.copy(PACKAGE / name, package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(HEAD + "from dvclib.inner import inner\n@kernel\ndef outer(): return inner()\n")

    def run(value, prelude=""):
        (package / "inner.py").write_text(HEAD + f"@kernel\ndef inner(): return {value}\n")
        code = f"{prelude}\nfrom dvclib.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        run.stderr = done.stderr
        return (*map(int, done.stdout.split()), done.stderr.count("RuntimeWarning: dvclib cannot use the disk cache"))

    return run


def test_a_kernel_is_recompiled_when_one_that_it_calls_from_another_file_changes(run):
    assert [run(1), run(1), run(2)] == [(1, 0, 0), (1, 1, 0), (2, 0, 0)]


@pytest.mark.parametrize("attribute", ["_source_stamp", "_cache_file"])
def test_a_numba_with_other_private_names_costs_the_cache_and_warns_once(run, attribute):
    renamed = (
        "import inspect, numba.core.caching as caching, numba.core.dispatcher as dispatcher\n"
        f"exec(inspect.getsource(caching).replace('self.{attribute}', 'self._renamed'), vars(caching))\n"
        "dispatcher.FunctionCache = caching.FunctionCache"
    )
    assert [run(1, renamed), run(2, renamed)] == [(1, 0, 1), (2, 0, 1)]


TERMINAL = "import sys; sys.stderr.isatty = lambda: True"


def test_a_terminal_hears_of_compiling_only_while_it_happens(run):
    run(1)
    assert run.stderr == ""
    run(2, TERMINAL)
    assert run.stderr.split() == ["dvclib:", "compiling", "on", "first", "use,", "outer", "..."]
    run(2, TERMINAL)
    assert run.stderr == ""


def test_the_status_line_fits_the_terminal_and_is_wiped_after_an_error(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("COLUMNS", "5")
    with pytest.raises(KeyError), status("compiling"):
        raise KeyError
    assert terminal.getvalue() == "\rcomp\r\r    \r"


def test_a_kernel_can_be_called_from_another_and_then_from_python(run):
    both = "from dvclib import inner, outer; assert outer.outer() == inner.inner() == 3"
    assert run(3, both)[0] == 3


def test_kernels_run_as_plain_python_when_compiling_is_off():
    code = "from dvclib.coding.crc import remainder; import inspect; assert inspect.isfunction(remainder)"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
