import json
from pathlib import Path

import nbformat
import pytest
from toy import write_notebook

from dvclib.cli import main
from dvclib.lab.runner._batch import share_cores
from dvclib.lab.runner._chapters import load_notebooks
from dvclib.lab.runner.job import Job

PARAMETERS = 'profile: Profile = "quick"\nseed: Seed = 0\nexample: Sequence = "bikes"'


@pytest.fixture
def lesson(project):
    """The toy chapter has a lesson too, and the chapter `basics` has nothing else."""
    (project / "notebooks/basics").mkdir()
    for name in "toy", "basics":
        path = project / f"notebooks/{name}/{name}_lesson.ipynb"
        write_notebook(path, "run.clip(example, frames=1)\nrun.finish()", parameters=PARAMETERS)
        notebook = nbformat.read(path, 4)
        notebook.cells[3].source = f'run = lab.Run("{name}_lesson", globals())'
        nbformat.write(notebook, path)


@pytest.mark.usefixtures("lesson")
class TestCommands:
    @pytest.mark.parametrize(
        ("arguments", "expected"),
        [
            ("", {"toy": {}, "basics_lesson": {}, "toy_lesson": {}}),
            ("basics", {"basics_lesson": {}}),
            ("toy_lesson", {"toy_lesson": {}}),
            ("toy toy_lesson -p frames 2 -p example carphone", {"toy": {"frames"}, "toy_lesson": {"example"}}),
            ("toy --profile paper --store", {"toy": {"profile"}}),
        ],
    )
    def test_a_chapters_name_means_both_notebooks(self, monkeypatch, arguments, expected):
        jobs = []
        monkeypatch.setattr("dvclib.cli.run.run_all", lambda given, _: jobs.extend(given))
        assert main(["run", *arguments.split()]) == 0
        assert {job.chapter.name: set(job.given) for job in jobs} == {name: set(own) for name, own in expected.items()}

    def test_a_lesson_has_its_own_folder(self):
        assert main(["run", "toy", "--jobs", "1", "--out", "mine"]) == 0
        runs = {path.parent.name: json.loads(path.read_bytes())["chapter"] for path in Path("mine").glob("*/run.json")}
        assert runs == {"toy": "toy", "toy_lesson": "toy_lesson"}

    def test_a_lesson_stores_nothing(self, capsys):
        assert main(["run", "basics", "--profile", "paper", "--store"]) == 2
        assert "a lesson has no results of its own" in capsys.readouterr().err

    def test_both_notebooks_are_copied_and_neither_is_overwritten(self):
        assert main(["new", "toy"]) == 0
        assert {path.name for path in Path().iterdir()} == {"toy.ipynb", "toy_lesson.ipynb"}
        Path("toy_lesson.ipynb").write_text("my answers")
        Path("toy.ipynb").rename("first.ipynb")
        assert main(["new", "toy"]) == 0
        assert Path("toy.ipynb").is_file()
        assert main(["new", "toy_lesson"]) == 2
        assert Path("toy_lesson.ipynb").read_text() == "my answers"

    def test_one_chapters_experiments_keep_all_cores_and_their_progress_bars(self):
        jobs = [Job(notebook, {}, Path("mine")) for notebook in load_notebooks(["toy"])]
        assert share_cores(jobs, 8) == (1, jobs)
