import numpy as np
import pandas as pd
import pytest

from dvclib import lab
from dvclib.video import Clip


def cell(source, **names):
    """The function `f` of a notebook cell."""
    scope = {"__name__": "__main__", "np": np, "pd": pd, **names}
    exec(source, scope)
    return scope["f"]


def test_schemes_share_their_realisations():
    f = cell("def f(scheme, rng, size): return {'frame': np.arange(size), 'draw': rng.random(size), 'bits': 8}")
    grid = {"scheme": ["b", "a"], "realisation": range(2)}
    table = lab.sweep(f, grid, seed=1, size=3)
    assert list(table.columns) == ["scheme", "realisation", "frame", "draw", "bits"]
    assert table.scheme.tolist() == ["b"] * 6 + ["a"] * 6
    assert table.draw[:6].tolist() == table.draw[6:].tolist()
    assert table.draw.nunique() == 6
    assert not lab.sweep(f, grid, seed=2, size=3).draw.isin(table.draw).any()


@pytest.mark.parametrize("result", ["{'y': 2}", "[{'y': 2}]", "pd.DataFrame({'y': [2]})"])
def test_forms_of_result(result):
    clip = Clip(np.zeros((1, 2, 2), np.uint8), name="Mine")
    table = lab.sweep(cell(f"def f(clip): return {result}"), [{"clip": clip}], seed=0)
    assert table.to_dict("records") == [{"clip": clip.label, "y": 2}]


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_point_cannot_affect_another(monkeypatch, jobs):
    monkeypatch.setenv("DVCLIB_JOBS", jobs)
    large = np.zeros(100_000)
    f = cell("def f(x, large):\n large += x; seen.append(x); return {'y': large.max() * len(seen)}", seen=[])
    assert lab.sweep(f, {"x": range(20)}, seed=0, large=large).y.tolist() == list(range(20))
    assert not large.any()


def test_finished_points_survive_a_failure_and_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("DVCLIB_JOBS", "1")
    f = cell("def f(x, log):\n with open(log, 'a') as file: file.write(str(x))\n return {'y': 1 / x}")
    log = tmp_path / "log"
    lab.sweep(f, {"x": [1]}, seed=0, log=str(log))
    with pytest.raises(ZeroDivisionError):
        lab.sweep(f, {"x": [1, 2, 0]}, seed=0, log=str(log))
    table = lab.sweep(f, {"x": [1, 2]}, seed=0, log=str(log))
    assert log.read_text() == "120"
    for entry in tmp_path.glob("cache/results/*/*"):
        entry.write_bytes(entry.read_bytes()[:-3])
    assert lab.sweep(f, {"x": [1, 2]}, seed=0, log=str(log)).equals(table)
    assert log.read_text() == "12012"


def test_an_unwritable_cache_is_a_warning(tmp_path):
    (tmp_path / "cache").touch()
    with pytest.warns(UserWarning, match="not cached"):
        assert len(lab.sweep(cell("def f(x): return {'y': x}"), {"x": [1, 2]}, seed=0)) == 2


def test_map_returns_the_notebooks_own_classes(namespace):
    run = lab.Run("toy", namespace)
    source = """
import functools
class Box:
    def __init__(self, value): self.value = value
@functools.cache
def size(): return run.pick(1, 2)
def f(pair): return Box(sum(pair) * size())
"""
    for _ in "computed", "cached":
        f = cell(source, run=run)
        (box,) = run.map(f, {"pair": [(1, 2)]})
        assert isinstance(box, f.__globals__["Box"])
        assert box.value == 3


@pytest.mark.parametrize(
    ("result", "grid", "message"),
    [
        ("{}", {"x": [(1, 2)]}, "no `label`"),
        ("{}", {"x": "abc"}, "list of values"),
        ("{}", {"x": []}, "no points"),
        ("{'x': 1}", {"x": [1]}, "both in the grid and in the result"),
        ("{'a': [1], 'b': [1, 2]}", {"x": [1]}, "equally long"),
        ("1.5", {"x": [1]}, "not a float"),
    ],
)
def test_mistakes_are_named(result, grid, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lab.sweep(cell(f"def f(x): return {result}"), grid, seed=0)


def test_a_grid_that_no_machine_could_finish_is_refused():
    with pytest.raises(ValueError, match="at most 10,000,000"):
        lab.sweep(dict, {"loss": range(10**5), "realisation": range(10**5)}, seed=0)


def test_a_worker_that_grows_is_replaced_without_a_warning(recwarn):
    f = cell(
        """def f(point):
            import os, sys, time
            sys.hoard = np.ones(point % 2 * 50_000_000)  # 400 MB at the odd points
            time.sleep(0.6)  # joblib looks at a worker's memory once a second.
            return {"worker": os.getpid()}"""
    )
    table = lab.sweep(f, {"point": [0, 2, 1, 3, 5, 7, 4, 6]}, seed=0)
    assert table.worker.nunique() > 2
    assert not recwarn.list
