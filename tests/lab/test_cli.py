import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from dvclib.cli import main
from dvclib.lab.runner import _stamp
from dvclib.lab.runner._batch import batches, share_cores
from dvclib.lab.runner._chapters import load_chapter
from dvclib.lab.runner.job import Job

FINDINGS = {"beyond.csv", "claims.csv", "sensitivity.csv", "stability.csv"}
FOLDER = Path("_build/run/toy")


def write_clip(path, level):
    Path(path).write_bytes(b"YUV4MPEG2 W32 H32 F30:1\n" + 3 * (b"FRAME\n" + np.full(1536, level, np.uint8).tobytes()))


def outputs(path):
    return [output for cell in json.loads(Path(path).read_bytes())["cells"] for output in cell.get("outputs", [])]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run tyo", "Did you mean 'toy'"),
        ("list tyo", "Did you mean 'toy'"),
        ("run toy -p frame 3", "Did you mean 'frames'"),
        ("run toy -p loss_rates 0.1,1.5", "loss_rates: must be at least 0 and below 1, not 1.5"),
        ("run toy -p loss_rates -1e-2", "at least 0"),
        ("run toy -p sequences formen_qcif", "foreman_qcif"),
        ("run toy -p pattern none.txt", "no file 'none.txt'"),
        ("run toy --profile papre", "Did you mean 'paper'"),
        ("run toy -p loss_rates [0.05, 0.1]", "write a list as 0.05,0.1"),
        ("run none.ipynb", "none.ipynb: No such file"),
        ("new tyo", "Did you mean 'toy'"),
        ("run toy --jobs 0", "--jobs"),
        ("run toy -f none.yaml", "none.yaml"),
        ("run toy --store", "--profile paper"),
        ("run toy --store --profile paper -p frames 2", "differ: frames"),
        ("run toy --out ../notebooks", "files that no run wrote"),
    ],
)
def test_bad_input_stops_before_any_work(project, capsys, arguments, message):
    assert main(arguments.split()) == 2
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") == 1
    assert not FOLDER.exists()


def test_list_shows_defaults_and_meanings(project, capsys):
    assert main(["list"]) == 0
    text = capsys.readouterr().out
    assert all(part in text for part in ["A toy chapter", "quick: 2; paper: 3", "0.05,0.1", "Packet loss rates"])


def test_a_copy_runs_by_its_path_and_is_never_overwritten(project, capfd):
    assert main(["new", "toy"]) == 0
    copy = Path("toy.ipynb")
    copy.write_text(copy.read_text().replace("size=(32, 32)", "min_frames=9"))
    assert main(["new", "toy"]) == 2
    assert main(["run", "toy.ipynb", "--profile", "paper", "--store"]) == 2
    capfd.readouterr()

    assert main(["run", "toy.ipynb"]) == 2
    error = capfd.readouterr().err
    assert "needs at least 9 frames" in error
    assert "Traceback" not in error
    assert "Traceback" in FOLDER.with_suffix(".log").read_text()


@pytest.mark.parametrize(
    "text",
    ["seed: 010\n\nloss_rates:\n- 1e-2\npattern: ~", '{\n\t"seed": 10,\n\t"loss_rates": 0.01, "pattern": null\n}'],
)
def test_parameter_files(project, monkeypatch, text):
    jobs = []
    monkeypatch.setattr("dvclib.cli.run.run_all", lambda given, _: jobs.extend(given))
    Path("p").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert main(["run", "toy", "-f", "p"]) == 0
    values = jobs[0].chapter.values(jobs[0].given)
    assert (values["seed"], values["loss_rates"], values["pattern"]) == (10, [0.01], None)


@pytest.mark.parametrize(("text", "message"), [("", "expected lines"), ("seed: 1\n\tframes: 2", "p, line 2")])
def test_bad_parameter_files(project, capsys, text, message):
    Path("p").write_text(text)
    assert main(["run", "toy", "-f", "p"]) == 2
    assert message in capsys.readouterr().err


def test_any_chapters_stored_tables_put_a_run_out_of_date(project):
    chapter = load_chapter("toy")
    before = _stamp.inputs(chapter, chapter.values({}))
    (project / "data/results/other").mkdir(parents=True)
    (project / "data/results/other/fig01.csv").write_text("x\n1\n")
    assert _stamp.inputs(chapter, chapter.values({})) != before


@pytest.mark.parametrize(
    ("count", "cores", "profile", "width", "shares"),
    [
        (3, 2, "quick", 2, [1, 1, 2]),
        (2, 8, "quick", 2, [4, 4]),
        (2, 2, "paper", 1, [None, None]),
        (5, 2, "paper", 2, [1, 1, 1, 1, 2]),
        (5, 8, "paper", 1, [None] * 5),
    ],
)
def test_chapters_share_the_cores(project, count, cores, profile, width, shares):
    at_once, jobs = share_cores([Job(load_chapter("toy"), {"profile": profile}, FOLDER)] * count, cores)
    assert (at_once, [job.jobs for job in jobs]) == (width, shares)


@pytest.mark.parametrize(("store", "sizes"), [(True, [2, 1]), (False, [3])])
def test_the_comparison_waits_for_the_results_that_it_reads(store, sizes):
    jobs = [Job(load_chapter(name), {}, FOLDER, store=store) for name in ("eddd", "wz_rate", "comparison")]
    assert [len(batch) for batch in batches(jobs)] == sizes


def test_help_imports_nothing_heavy():
    code = "import sys, dvclib.cli; assert not {'numpy', 'pandas', 'papermill', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_run_replaces_its_folder_only_when_needed_and_good(project, capfd):
    write_clip("my $x^{ <b>.y4m", 50)
    Path("p.yaml").write_text("loss_rates: 1e-2\r\nsequences: my $x^{ <b>.y4m\r\n", encoding="utf-16")
    command = ["run", "-f", "p.yaml", "--jobs", "1", "--if-changed"]
    assert main(command) == 0
    assert capfd.readouterr().err == ""
    summary = json.loads((FOLDER / "run.json").read_bytes())
    assert summary["parameters"]["loss_rates"] == [0.01]
    assert summary["clips"][0]["copy"] == "own"
    assert set(pd.read_csv(FOLDER / "claims.csv").verdict) == {"indicative"}
    shown = outputs(FOLDER / "toy.ipynb")
    assert [output["output_type"] for output in shown] == ["display_data"] * 2
    page = "".join(shown[0]["data"]["text/html"])
    assert 'alt="A rising line"' in page
    assert "<b>" not in page

    assert main(command) == 0
    assert "up to date" in capfd.readouterr().out

    (FOLDER / "stale.csv").touch()
    assert main([*command, "-p", "fail", "true"]) == 1
    assert "AssertionError: asked to fail" in capfd.readouterr().err
    assert json.loads((FOLDER / "run.json").read_bytes()) == summary

    write_clip("my $x^{ <b>.y4m", 60)
    assert main(command) == 0
    assert json.loads((FOLDER / "run.json").read_bytes())["clips"] != summary["clips"]
    names = FINDINGS | {"fig01.csv", "fig01.png", "fig01.svg", "run.json", "toy.ipynb"}
    assert {path.name for path in FOLDER.glob("[!.]*")} == names
    assert list(FOLDER.parent.iterdir()) == [FOLDER]


def test_stored_results_show_under_plain_papermill(project):
    assert main(["run", "toy", "--profile", "paper", "--store"]) == 0
    stored = project / "data/results/toy"
    assert {path.name for path in stored.iterdir()} == FINDINGS | {"fig01.csv", "run.json"}
    assert set(pd.read_csv(stored / "claims.csv").verdict) == {"reproduced"}
    assert str(project) not in (stored / "run.json").read_text()
    cached = set(project.glob("cache/results/*/*"))

    notebook = str(project / "notebooks/toy/toy.ipynb")
    options = ["-p", "loss_rates", "[0.1, 5e-2]", "-p", "frames", "3", "-p", "fail", "false"]
    subprocess.run([sys.executable, "-m", "papermill", notebook, "out.ipynb", *options], check=True)
    figure, claims = ("".join(output["data"]["text/html"]) for output in outputs("out.ipynb"))
    assert figure.count("<img") == 2
    assert "reproduced" in claims
    assert "indicative" in claims
    assert set(project.glob("cache/results/*/*")) == cached, "another kernel must find the same keys"


def test_a_file_parameter_reaches_the_notebook(project):
    Path("lost é.txt").write_text("0 1 0")
    assert main(["run", "toy", "--jobs", "1", "-p", "pattern", "lost é.txt"]) == 0
    assert Path(json.loads((FOLDER / "run.json").read_bytes())["parameters"]["pattern"]).name == "lost é.txt"


def test_a_doubled_signal_does_not_interrupt_the_clean_up(project, monkeypatch):
    steps = []

    def run_all(*arguments, **options):
        try:
            signal.raise_signal(signal.SIGTERM)
            steps.append("went on")
        finally:
            signal.raise_signal(signal.SIGTERM)
            steps.append("cleaned up")

    monkeypatch.setattr("dvclib.cli.run.run_all", run_all)
    handler = signal.getsignal(signal.SIGTERM)
    assert main(["run", "toy"]) == 130
    assert steps == ["cleaned up"]
    assert signal.getsignal(signal.SIGTERM) == handler


def test_a_signal_to_the_thread_of_a_job_stops_the_run(project, monkeypatch):
    stop = threading.Event()
    stopped = []

    def run(job, kernels):
        time.sleep(0.1)  # until the main thread waits
        signal.pthread_kill(threading.get_ident(), signal.SIGTERM)
        stopped.append(stop.wait(30))

    monkeypatch.setattr(Job, "run", run)
    monkeypatch.setattr("dvclib.lab.runner._kernel.Kernels.stop", lambda kernels: stop.set())
    assert main(["run", "toy"]) == 130
    assert stopped == [True]


@pytest.mark.parametrize("depth", [5, 400, 100_000])
@pytest.mark.parametrize("form", ["loss_rates: {}", '{{"loss_rates": {}}}'], ids=["yaml", "json"])
def test_a_deeply_nested_parameter_file_is_named(project, capsys, form, depth):
    Path("deep.yaml").write_text(form.format("[" * depth + "]" * depth))
    assert main(["run", "toy", "-f", "deep.yaml"]) == 2
    assert capsys.readouterr().err.startswith("dvclib: deep.yaml: ")


def test_the_code_hash_follows_the_cells_but_not_their_comments_or_the_parameters(project):
    def code(experiment, *arguments):
        notebook = nbformat.read(load_chapter("toy").path, 4)
        claims = "run.claim('toy.gain', gain)\nrun.claim('toy.order', [True])"
        notebook.cells[-1].source = f"{experiment}\n{claims}\nrun.finish()"
        nbformat.write(notebook, "toy.ipynb")
        assert main(["run", "toy.ipynb", *arguments]) == 0
        return json.loads((FOLDER / "run.json").read_bytes())["code"]

    original = code("gain = 2")
    assert code("gain = 2  # in dB", "-p", "seed", "5") == original
    assert code("gain = 2 + 3") != original


def test_a_notebook_imports_from_the_current_folder_if_that_is_on_the_python_path(project, monkeypatch):
    Path("my_scheme.py").write_text("GAIN = 2")
    notebook = nbformat.read(load_chapter("toy").path, 4)
    notebook.cells[-1].source = f"import my_scheme\n{notebook.cells[-1].source}"
    nbformat.write(notebook, "toy.ipynb")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    assert main(["run", "toy.ipynb"]) == 0
