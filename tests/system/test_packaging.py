"""The wheel, in an environment of its own, and the workflow file."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution
from itertools import chain
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from dvclib.lab.runner._chapters import load_chapter, notebook_names


def needed(requirements, seen, extra=""):
    """The installed distributions that these requirements bring in."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
            found = distribution(requirement.name)
            for option in {"", *requirement.extras}:
                if (found.name, option) not in seen:
                    seen.add((found.name, option))
                    yield found
                    yield from needed(found.requires or [], seen, option)


def environment_with(requirements, folder):
    """A new environment that links to this one's copies of these packages, and so downloads nothing."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for found in needed(requirements, set()):
        for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(found.locate_file(top))
    return folder / "bin"


def test_the_wheel_runs_a_chapter_in_an_empty_folder(root, tmp_path):
    (work := tmp_path / "work").mkdir()
    variables = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "DVCLIB_DATA")}

    def call(*command):
        return subprocess.check_output(command, cwd=work, env=variables, text=True)

    # By way of the source distribution, which checks that too.
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root], check=True)
    requirements = tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    programs = environment_with(requirements, tmp_path / "venv")
    call(sys.executable, "-m", "pip", "--python", programs / "python", "install", "--no-index", *tmp_path.glob("*.whl"))

    assert list((tmp_path / "venv").glob("lib/*/site-packages/dvclib/py.typed"))
    listing = call(programs / "dvclib", "list")
    assert listing.count(str(tmp_path / "venv")) == len(notebook_names())
    imported = {module.partition(".")[0] for name in notebook_names() for module in load_chapter(name).modules}
    everything = "[__import__(m.name) for m in pkgutil.walk_packages(dvclib.__path__, 'dvclib.')]"
    call(programs / "python", "-c", f"import pkgutil, {', '.join(imported)}; {everything}")

    (work / "small.yaml").write_text("frames: 4\nrealisations: 2\nsequences: foreman\n")
    call(programs / "dvclib", "run", "eddd", "-f", "small.yaml", "--jobs", "1")
    assert json.loads((work / "_build/run/eddd/run.json").read_bytes())["parameters"]["frames"] == 4
    assert "Full scale, stored" in (work / "_build/run/eddd/eddd.ipynb").read_text(encoding="utf-8")
    (work / "grey_32x32.yuv").write_bytes(bytes([128]) * 3 * 1536)
    assert "3 frames" in call(programs / "dvclib", "encode", "grey_32x32.yuv", "grey.dvwz")  # needs the networks' file
    call(programs / "dvclib", "new", "eddd")
    for name in "eddd.ipynb", "eddd_lesson.ipynb":
        assert (work / name).read_bytes() == (root / "notebooks/eddd" / name).read_bytes()
    assert list((tmp_path / "venv").glob("lib/*/site-packages/dvclib/lab/report/slider.js"))


def test_the_workflow_fits_its_schema_and_makes_what_ci_makes(root):
    workflow = root / ".github/workflows/book.yml"
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows", workflow], check=True
    )
    targets = re.findall(r"run: make (\S+)", workflow.read_text())
    assert targets == re.findall(r"^make (\S+)", (root / ".ci/run").read_text(), re.MULTILINE)
    assert {"book", "test-unpinned"} <= set(targets)
    newest = re.search(r"^newest=(\S+)", (root / ".ci/run").read_text(), re.MULTILINE)[1]
    assert f'python-version: "{newest}"' in workflow.read_text()


def test_every_dependency_has_a_lower_bound_that_its_pin_meets(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    pins = re.findall(r"^(\S+)==(\S+)", (root / "constraints.txt").read_text(), re.MULTILINE)
    pinned = {canonicalize_name(name): version for name, version in pins}
    listed = chain(project["dependencies"], *project["optional-dependencies"].values())
    for requirement in map(Requirement, listed):
        if requirement.name != project["name"]:
            assert ">=" in {bound.operator for bound in requirement.specifier}, requirement
            assert pinned[canonicalize_name(requirement.name)] in requirement.specifier, requirement
