import json
import re
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from dvclib.lab.report import _page
from staging import chapters, contents
from staging.launch import Repository

ROOT = Path(__file__).parents[2]
TOC = "- file: chapters/pear/pear\n- file: chapters/toy/toy_lesson\n- file: chapters/toy/toy\n"


def write(path, cells, papermill=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = [new_markdown_cell("# A title"), *cells]
    nbformat.write(new_notebook(cells=cells, metadata={"papermill": papermill or {}}), path)


@pytest.fixture
def root(tmp_path):
    """A book whose second chapter, `toy`, has a lesson and experiments. Nothing has been run."""
    (tmp_path / "book").mkdir()
    (tmp_path / "book/_toc.yml").write_text(TOC)
    for page in contents.pages(tmp_path):
        write(tmp_path / "notebooks" / page.path, [new_markdown_cell("[Its data](fig03.csv)"), code("print(6 * 7)")])
    return tmp_path


def finish(root, name, cells, papermill=None):
    write(root / f"_build/run/{name}/{name}.ipynb", cells, papermill)
    (root / f"_build/run/{name}/run.json").write_text('{"profile": "quick"}')


def page(root, name="toy", repository=None):
    """The page's cells, and all its text and HTML in order."""
    notebook = json.loads(chapters.files(root, repository)[f"chapters/toy/{name}.ipynb"])
    nbformat.validate(notebook)
    parts = []
    for cell in notebook["cells"]:
        parts.append(cell["source"])
        for output in cell.get("outputs", []):
            parts += output["data"].values() if "data" in output else output["text"]
    return notebook["cells"], "\n".join(parts)


def code(source, *tags, outputs=()):
    return new_code_cell(source, metadata={"tags": list(tags)}, outputs=list(outputs))


def result(name, *tags, html=_page.figure_html, stored=None):
    data = {"text/html": html(name, f"Caption of {name}", "<div>OWN</div>", stored)}
    return code("", *tags, outputs=[new_output("display_data", data, metadata={"dvclib": {"name": name}})])


ANSWER = [
    code("out = '/private'", "injected-parameters"),
    new_markdown_cell("[Its data](fig03.csv)"),
    code("print(6 * 7)", outputs=[new_output("stream", text="the answer")]),
]


@pytest.mark.parametrize(
    "papermill", [{}, {"end_time": "noon", "input_path": "/private/toy.ipynb"}], ids=["dvclib run", "papermill"]
)
def test_a_page_has_the_outputs_and_nothing_of_papermill(root, papermill):
    finish(root, "toy", ANSWER, papermill)
    _, text = page(root)
    assert "the answer" in text
    assert "[Its data](fig03.csv)" in text
    assert "`quick` profile" in text
    assert b"/private" not in chapters.files(root)["chapters/toy/toy.ipynb"]


@pytest.mark.parametrize(
    "papermill",
    [None, {"end_time": None}, {"end_time": "noon", "exception": True}],
    ids=["never run", "interrupted", "failed"],
)
def test_a_chapter_without_a_finished_run_shows_its_source_and_says_so(root, papermill):
    if papermill:
        finish(root, "toy", ANSWER, papermill)
    _, text = page(root)
    assert "6 * 7" in text
    assert "has not been run" in text
    assert "the answer" not in text
    assert "fig03.csv" not in text


def test_a_figure_links_to_the_files_that_exist(root):
    finish(root, "toy", [result("fig03")])
    (root / "data/results/toy").mkdir(parents=True)
    for name in "_build/run/toy/fig03.csv", "data/results/toy/fig03.csv":
        (root / name).touch()
    expected = {f"files/toy/{name}" for name in ("stored/fig03.csv", "run/fig03.csv", "toy.ipynb")}
    offered = {name.removeprefix("verbatim/") for name in chapters.files(root) if name.startswith("verbatim/")}
    assert set(re.findall(r"\.\./\.\./(files/[\w./]+)", page(root)[1])) == offered == expected


def test_a_video_and_a_figure_of_one_name_each_link_to_their_own_files(root):
    finish(root, "toy", [result("ours"), result("ours.webm")])
    for suffix in "svg", "webm":
        (root / f"_build/run/toy/ours.{suffix}").touch()
    assert re.findall(r'id="figure-[\w.]+|run/[\w.]+', page(root)[1]) == [
        'id="figure-ours',
        "run/ours.svg",
        'id="figure-ours.webm',
        "run/ours.webm",
    ]


def test_chapters_come_in_the_order_of_the_contents(root):
    assert list(contents.titles(root).items()) == [("pear", "1. A title"), ("toy", "2. A title")]


@pytest.mark.parametrize("html", [_page.figure_html, _page.table_html])
def test_the_stored_result_is_in_view_and_the_builds_own_is_folded(root, html):
    finish(root, "toy", [result("fig03", html=html, stored="<div>STORED</div>")])
    in_view, folded = page(root)[1].split("<details")
    assert re.findall("OWN|STORED|Caption", in_view) in (["STORED", "Caption"], ["Caption", "STORED"])
    assert re.findall("OWN|STORED|quick</code>", folded) == ["quick</code>", "OWN"]
    assert folded.count("<div") == folded.count("</div>") - (html is _page.table_html)


def test_numbers_go_on_from_the_lesson_to_its_experiments_and_skip_what_is_not_in_view(root):
    equations = new_markdown_cell("$$ a = b $$\n\nand\n\n$$\n% equation-rate\nc = d\n$$")
    references = "[The rule](#equation-rate), [a table](#table-rates) and [the paper's figure](toy.ipynb#figure-fig07)"
    said = code("", outputs=[new_output("display_data", {"text/markdown": references})])
    hidden = [result("unused", "remove-cell"), result("answer", "solution")]
    finish(root, "toy_lesson", [equations, said, result("idea"), *hidden, result("rates", html=_page.table_html)])
    finish(root, "toy", [result("fig07")])

    _, lesson = page(root, "toy_lesson")
    assert lesson.startswith("# 2. A title")
    assert re.findall(r"<b>(.*?)</b> Caption of (\w+)", lesson) == [("Figure 2.1.", "idea"), ("Table 2.1.", "rates")]
    assert re.findall(r"\$\$\n(.*)\n\$\$\n\n<div>(.*?)<", lesson) == [("a = b", "(2.1)"), ("c = d", "(2.2)")]
    assert (
        '<a href="#equation-rate">Equation&nbsp;(2.2)</a>, <a href="#table-rates">Table&nbsp;2.1</a> and '
        '<a href="../toy/toy.html#figure-fig07">Figure&nbsp;2.2</a>'
    ) in lesson
    assert "<b>Figure 2.2.</b> Caption of fig07" in page(root)[1]


def test_a_reference_to_nothing_stops_the_build_unless_its_page_has_not_been_run(root):
    finish(root, "toy_lesson", [new_markdown_cell("See [the paper's figure](toy.ipynb#figure-fig07).")])
    assert "See the paper's figure." in page(root, "toy_lesson")[1]
    finish(root, "toy", [result("fig08")])
    with pytest.raises(ValueError, match="toy_lesson refers to figure-fig07, which toy does not show"):
        page(root)


def test_folds_are_joined_and_a_target_stands_above_its_solution(root):
    set_up = [code("import os", "hide-input"), code("seed = 0", "parameters"), code("run = 1", "hide-input")]
    solution = [new_markdown_cell("**Solution.** Add.", metadata={"tags": ["solution"]}), code("y = 2", "solution")]
    finish(root, "toy_lesson", [*set_up, new_markdown_cell("Build it."), *solution, result("goal", "target")])
    cells, text = page(root, "toy_lesson")
    assert cells[1]["source"].split() == ["import", "os", "seed", "=", "0", "run", "=", "1"]
    assert cells[1]["metadata"]["tags"] == ["hide-input"]
    order = re.findall("Build it|Caption of goal|Solution|Add|y = 2|</details>", text)
    assert order == ["Build it", "Caption of goal", "Solution", "Add", "y = 2", "</details>"]


def test_imported_names_lead_to_the_api_reference(root):
    finish(root, "toy", [code("from dvclib import lab\nfrom dvclib.video import psnr as quality")])
    addresses = json.loads(re.search(r'id="dvclib-api">(.*)</script>', page(root)[1])[1])
    assert addresses["quality"] == "../../api/dvclib.video.html#dvclib.video.psnr"
    assert addresses["lab.curves"] == "../../api/dvclib.lab.html#dvclib.lab.curves"
    assert addresses["run.figure"] == "../../api/dvclib.lab.html#dvclib.lab.Run.figure"


def test_a_subpackage_that_nothing_has_imported_leads_to_its_page(root, monkeypatch):
    monkeypatch.delattr("dvclib.papers.wz_rate", raising=False)
    finish(root, "toy", [code("from dvclib.papers import wz_rate")])
    assert "api/dvclib.papers.wz_rate.html#dvclib.papers.wz_rate.SLEP" in page(root)[1]


def test_buttons_lead_to_notebooks_that_install_the_library(root, monkeypatch):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    assert "Open in" not in page(root, repository=Repository.from_environment())[1]

    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/book")
    monkeypatch.setenv("GITHUB_SHA", "abc123")
    repository = Repository.from_environment()
    colab, binder = re.findall(r'href="(https://[^"]+)">Open in', page(root, "toy_lesson", repository)[1])
    assert binder == "https://mybinder.org/v2/gh/owner/book/abc123?labpath=notebooks/toy/toy_lesson.ipynb"
    repository.write_colab_notebooks(root, root / "branch")
    path = colab.removeprefix("https://colab.research.google.com/github/owner/book/blob/colab/")
    copy = nbformat.read(root / "branch" / path, 4)
    nbformat.validate(copy)
    assert copy.cells[0].source == '%pip install --quiet "dvclib @ https://github.com/owner/book/archive/abc123.zip"'
    assert copy.cells[-1].source == "print(6 * 7)"


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_committed_without_outputs(path):
    cells = json.loads(path.read_bytes())["cells"]
    assert [number for number, cell in enumerate(cells) if cell.get("outputs") or cell.get("execution_count")] == []
