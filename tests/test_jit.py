import os
import shutil
import subprocess
import sys

import pytest

from dvclib._paths import PACKAGE

HEAD = "from dvclib._jit import kernel\n"


@pytest.fixture
def run(tmp_path):
    """Calls a kernel that calls another file's. Gives its value, the number of cache hits, and the warnings."""
    package = tmp_path / "dvclib"
    package.mkdir()
    for name in ("_jit.py", "_moved.py", "_sources.py", "_paths.py"):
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
