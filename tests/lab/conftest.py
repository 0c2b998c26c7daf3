import pytest
from toy import CLAIMS, PARAMETERS, write_notebook

import dvclib.video  # noqa: F401 (finds its catalogue before the data folder is moved)
from dvclib import _paths


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DVCLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("DVCLIB_JOBS", "2")
    monkeypatch.delenv("DVCLIB_DATA", raising=False)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A project with one chapter, `toy`, and an empty current folder."""
    data = tmp_path / "data"
    notebooks = tmp_path / "notebooks"
    for folder in data / "published", notebooks / "toy", tmp_path / "work":
        folder.mkdir(parents=True)
    (data / "published" / "claims.csv").write_text(CLAIMS)
    setup = (
        "from pathlib import Path\nfrom dvclib import _paths, video\n"
        f"_paths.DATA, _paths.NOTEBOOKS = Path({str(data)!r}), Path({str(notebooks)!r})"
    )
    write_notebook(notebooks / "toy/toy.ipynb", setup=setup)
    monkeypatch.setattr(_paths, "DATA", data)
    monkeypatch.setattr(_paths, "NOTEBOOKS", notebooks)
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path


@pytest.fixture
def namespace(project):
    """The toy notebook's globals once its parameters cell has run."""
    scope = {"In": ["", PARAMETERS]}
    exec("from dvclib.lab import *\n" + PARAMETERS, scope)
    return scope
