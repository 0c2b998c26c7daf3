import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from video.files import noise, y4m

from dvclib import lab
from dvclib.lab.report._page import plain_names
from dvclib.lab.report._pictures import render

TABLE = pd.DataFrame({"scheme": ["None", "EDDD"], "loss": [1, 2], "psnr": [100 / 3, 30], "low": np.nan, "high": np.nan})


@pytest.fixture
def page(monkeypatch):
    shown = []
    monkeypatch.setattr("dvclib.lab.report._page.show", lambda content, *_, **__: shown.append(content))
    return shown


def draw(table):
    figure, (left, right) = lab.subplots(1, 2)
    lab.curves(left, table, "loss", "psnr", "scheme")
    lab.bars(right, table, "scheme", "psnr")
    return figure


def test_files_are_reproducible(namespace, page):
    run = lab.Run("toy", namespace)
    contents = []
    for _ in range(2):
        run.figure("fig01", draw, TABLE, caption="", alt="")
        contents.append([(run.folder / f"fig01.{kind}").read_bytes() for kind in ("csv", "png", "svg")])
    assert contents[0] == contents[1]
    assert run.full_scale("fig01").iloc[0, :3].tolist() == ["None", 1, 33.3333]


def test_stored_results_are_used_unless_the_run_is_at_full_scale(namespace, project, page):
    run = lab.Run("toy", namespace)
    run.table("table1", TABLE, caption="")
    shutil.copytree(run.folder, project / "data/results/toy")
    run.table("table1", TABLE.assign(psnr=20.0), caption="")
    assert page[-1].index(">20<") < page[-1].index("<summary>Full scale") < page[-1].index("33.33<")
    assert run.full_scale("table1").psnr[1] == 30

    run = lab.Run("toy", namespace | {"profile": "paper"})
    run.table("table1", TABLE.assign(psnr=20.0), caption="")
    assert "Full scale" not in page[-1]
    assert run.full_scale("table1").psnr[1] == 20


def test_footers_name_the_clips_in_the_figure(namespace, page):
    run = lab.Run("toy", namespace)
    first, second = (run.clip(name, frames=1) for name in ("foreman_qcif", "bikes"))
    fitted = run.clip("bikes", frames=1, size=(16, 16), fitting=True)
    run.figure("a", draw, TABLE.assign(scheme=[first.label, "x"]), caption="", alt="")
    run.figure("b", draw, TABLE, caption="", alt="")
    run.figure("c", draw, TABLE, caption="", alt="", clips=[])
    named = [[clip.label[:-1] in shown for clip in (first, second, fitted)] for shown in page]
    assert named == [[True, False, False], [True, True, False], [False, False, False]]
    assert "stand-in" in (run.folder / "a.svg").read_text()


def test_what_is_made_from_stored_results_names_their_clips(namespace, project, page):
    run = lab.Run("toy", namespace)
    run.clip("carphone", frames=1)
    run.claim("toy.gain", 1.0)
    run.claim("toy.order", [True])
    run.finish()
    shutil.copytree(run.folder, project / "data/results/toy")

    lesson = lab.Run("toy_lesson", namespace)
    lesson.clip("bikes", frames=1)
    lesson.figure("found", draw, TABLE, caption="", alt="", source="toy")
    lesson.table("found", TABLE, caption="", source="toy")
    lesson.figure("example", draw, TABLE, caption="", alt="")
    assert ["Stored results: Carphone" in shown for shown in page] == [True, True, False]
    assert ["Bikes" in shown for shown in page] == [False, False, True]
    with pytest.raises(ValueError, match="Did you mean 'toy'"):
        lesson.table("found", TABLE, caption="", source="tyo")


def test_a_table_names_the_clips_that_it_is_given(namespace, project, page):
    def run_once():
        run = lab.Run("toy", namespace)
        run.clip("carphone", frames=1)
        fitted_on = run.clip("bikes", frames=1, fitting=True)
        run.clip("bikes", frames=1, size=(32, 32))
        run.table("constants", TABLE, caption="", clips=[fitted_on])
        return run

    run = run_once()
    run.claim("toy.gain", 1.0)
    run.claim("toy.order", [True])
    run.finish()
    shutil.copytree(run.folder, project / "data/results/toy")
    run_once()
    assert page[-1].count("Bikes") == 2  # below this run's table, and below the stored one
    assert "Carphone" not in page[-1]


def test_a_stand_in_for_two_requests_is_told_apart_by_its_shape(namespace):
    run = lab.Run("toy", namespace)
    run.clip("foreman", frames=1, size=(352, 288))
    small = run.clip("foreman", frames=1, size=(176, 144))
    assert [entry["size"] for entry in run._record.entries_of([small])] == [[176, 144]]


def test_all_sequences_of_a_run_stand_for_all_of_the_stored_run(namespace, project, page):
    def entry(name):
        return {"requested": name, "name": name, "label": name, "copy": "pristine", "changes": "", "size": [176, 144]}

    stored = project / "data/results/toy"
    stored.mkdir(parents=True)
    TABLE.to_csv(stored / "means.csv", index=False)
    names = ["foreman", "soccer", "hall"]
    clips = [entry(name) | {"fitting": False} for name in [*names, "akiyo"]]
    (stored / "run.json").write_text(json.dumps({"parameters": {"sequences": names}, "clips": clips}))

    namespace["sequences"] = ["foreman", "hall"]
    run = lab.Run("toy", namespace)
    own = [run.clip(name, frames=1, size=(176, 144)) for name in namespace["sequences"]]
    run.table("means", TABLE, caption="", clips=own)
    assert ">foreman (pristine); soccer (pristine); hall (pristine); paper profile<" in page[-1]


def test_the_footer_lies_below_a_legend_that_is_below_the_axes():
    figure, ax = lab.subplots()
    ax.plot([0, 1], label="a line")
    legend = figure.legend(loc="upper right", bbox_to_anchor=(1, 0))
    render(figure, "a footer", [], ["png"])
    assert figure.texts[-1].get_window_extent().y1 < legend.get_window_extent().y0


def test_green_is_for_our_schemes_alone():
    _, ax = lab.subplots()
    names = [*"abcdefghijkl", "course", "ours", "ours, GOP 8"]
    lab.curves(ax, pd.DataFrame({"scheme": names, "loss": 1, "psnr": 30}), "loss", "psnr", "scheme")
    assert [line.get_label() for line in ax.lines if line.get_color() == "#009E73"] == ["ours", "ours, GOP 8"]


def test_two_points_make_no_curve():
    _, ax = lab.subplots()
    table = pd.DataFrame({"scheme": [*"aabbb"], "loss": [1, 2, 1, 2, 3], "psnr": 30})
    lab.curves(ax, table, "loss", "psnr", "scheme")
    assert [line.get_linestyle() for line in ax.lines] == ["None", "-"]


def test_names_stay_plain_in_sentences():
    name = "*a* <i>$x$ [b](c)"
    shown = MarkdownIt().render(plain_names(f"**On** {name}", [name]))
    assert "<strong>On</strong>" in shown
    assert "*a* &lt;i&gt;$x$ [b](c)" in shown


@pytest.mark.parametrize("name", ["=1+1.y4m", "_a.y4m", "007", "True", "NA", 'a,"b".y4m', "$\\x{ 日本.y4m", "a\nb.y4m"])
def test_a_clips_name_survives_tables_and_legends(namespace, page, name):
    Path(name).write_bytes(y4m(noise()))
    run = lab.Run("toy", namespace)
    label = run.clip(name).label
    legends = []

    def draw_legend(table):
        figure, ax = lab.subplots()
        lab.curves(ax, table, "loss", "psnr", "scheme")
        legends.extend(text.get_text() for text in ax.get_legend().get_texts())
        return figure

    run.figure("a", draw_legend, TABLE.assign(scheme=label), caption="", alt="")
    assert legends == [label]
    assert name.replace("\n", " ") in label
    assert not label.startswith("=")


def test_files_of_one_name_get_different_labels(namespace):
    for folder in "a", "b":
        Path(folder).mkdir()
        Path(folder, "clip.y4m").write_bytes(y4m(noise()))
    run = lab.Run("toy", namespace)
    labels = [run.clip(f"{folder}/clip.y4m").label for folder in ("a", "b", "./a")]
    assert labels == ["clip.y4m", "clip.y4m no. 2", "clip.y4m"]


def test_unknown_schemes_avoid_the_colours_in_use():
    _, ax = lab.subplots()
    lab.curves(ax, TABLE, "loss", "psnr", "scheme")
    lab.curves(ax, TABLE, "loss", "psnr", label="third")
    shades = [line.get_color() for line in ax.lines]
    assert shades[1] == lab.colour("EDDD")
    assert len(set(shades)) == 3


def test_diagram_arrows_end_at_their_boxes():
    boxes = {"a": (0, 0, "A"), "b": (1, 1, "B", "ours")}
    first, second, arrow = lab.diagram(boxes, [("a", "b", "bits")]).axes[0].patches
    start, _, end = arrow._path_original.vertices
    assert (start[0], end[1]) == pytest.approx((first.get_x() + first.get_width(), second.get_y()))
    with pytest.raises(ValueError, match="unknown box 'c'"):
        lab.diagram(boxes, [("a", "c")])
