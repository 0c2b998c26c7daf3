import os
import subprocess
import sys

import numpy as np
import pytest

from dvclib.lab.sweeps._fingerprint import Fingerprints

NOTEBOOK = """
import dataclasses, enum, functools, typing
import numba, numpy as np, pandas as pd
import dvclib.video
from dvclib import lab

WEIGHTS = np.array([11, 1])
TABLE = pd.DataFrame({"name": ["a"], "value": [12]})
NESTED = 13
UNUSED = 99

class Mode(enum.Enum):
    FAST = 14

class Pair(typing.NamedTuple):
    first: int = 15

@dataclasses.dataclass
class Model:
    gain: int = 16
    history: list = dataclasses.field(default_factory=list)

    @property
    def double(self):
        return self.gain * 17

@functools.cache
def cached():
    return 18

@numba.njit
def compiled():
    return 19

def make(offset):
    return lambda scale=20: offset * scale

def even(n):
    return n == 0 or odd(n - 1)

def odd(n):
    return n != 21 and even(n - 1)

SCHEMES = {"a": [functools.partial(make(22), 23)], "b": {"x", "y", "z24"}}

def experiment(x):
    inner = [NESTED for _ in range(2)]
    library = lab.interval, dvclib.video.psnr, np.mean
    return Model(), Pair(), Mode.FAST, WEIGHTS, TABLE, SCHEMES, cached(), compiled(), even(x), inner, library
"""


def define(source, file="cell"):
    scope = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), scope)
    return scope


def key(source, file="cell"):
    return Fingerprints()(define(source, file)["experiment"])


@pytest.mark.parametrize("constant", range(11, 25))
def test_all_that_a_function_reaches_counts(constant):
    assert key(NOTEBOOK.replace(str(constant), "77")) != key(NOTEBOOK)


def test_place_comments_and_other_globals_do_not_count():
    assert key("# A comment\n\n" + NOTEBOOK.replace("99", "77"), "another cell") == key(NOTEBOOK)


def test_keys_are_equal_in_other_processes():
    script = (
        NOTEBOOK
        + "from dvclib.lab.sweeps._fingerprint import Fingerprints\nexperiment(0)\nprint(Fingerprints()(experiment))"
    )
    keys = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(keys) == 1


def test_only_the_library_modules_in_use_count():
    fingerprint = Fingerprints()
    fingerprint(define(NOTEBOOK)["experiment"])
    assert fingerprint.modules == {"dvclib.lab.report.estimates", "dvclib.video.metrics"}


def test_an_import_inside_a_function_counts(monkeypatch):
    source = "def experiment():\n    from dvclib.video import psnr"
    before = key(source)
    monkeypatch.setattr("dvclib.lab.sweeps._code.source_hash", lambda modules: "edited")
    assert key(source) != before


def test_a_key_does_not_depend_on_what_was_hashed_before():
    scope = define(NOTEBOOK)
    fingerprint = Fingerprints()
    fingerprint(scope["even"])
    assert fingerprint(scope["odd"]) == Fingerprints()(scope["odd"])


def test_values_count_by_content_and_type(tmp_path):
    zeros = np.zeros(4, np.uint8)
    values = [1, 1.0, True, "1", b"1", [1], (1,), np.int8(1), zeros, zeros.view(np.int8), zeros.reshape(2, 2)]
    assert len({Fingerprints()(value) for value in values}) == len(values)
    assert Fingerprints()(np.arange(6)[::2]) == Fingerprints()(np.array([0, 2, 4]))
    path = tmp_path / "pattern"
    path.write_text("01")
    before = Fingerprints()(path)
    path.write_text("10")
    assert Fingerprints()(path) != before


@pytest.mark.parametrize("head", ["class Source(typing.NamedTuple)", "@dataclasses.dataclass\nclass Source"])
def test_an_annotated_class_with_methods_counts(head):
    # From Python 3.14 on, such a class holds a cell with its own namespace.
    body = "    size: int = 1\n    def twice(self) -> int: return 2 * self.size"
    source = f"import dataclasses, typing\n{head}:\n{body}\ndef experiment(): return Source()"
    assert key(source) == key(source) != key(source.replace("2 *", "3 *"))
