"""What the book promises of every chapter."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from dvclib import lab
from dvclib.lab.runner._chapters import chapter_names, is_lesson, load_chapter, notebook_names
from staging import contents

ROOT = Path(__file__).parents[2]
CLAIMS = lab.published("claims").set_index("id")
PAPERS = sorted({name.partition(".")[0] for name in CLAIMS.index})
SECTIONS = [
    "The set-up",
    "The paper's figures",
    "Verdicts",
    "Departures from the paper",
    "Beyond the paper",
    "Things to try",
]
LESSONS = [name for name in notebook_names() if is_lesson(name)]
PAGES = contents.pages(ROOT)


def cells(name):
    return json.loads(load_chapter(name).path.read_bytes())["cells"]


def prose(name):
    return "\n".join("".join(cell["source"]) for cell in cells(name) if cell["cell_type"] == "markdown")


def test_every_notebook_is_in_the_contents():
    assert sorted(page.name for page in PAGES) == sorted(notebook_names())


@pytest.mark.parametrize("chapter", PAPERS)
def test_the_sections_come_in_one_order(chapter):
    assert re.findall(r"^## (.+)", prose(chapter), re.MULTILINE) == SECTIONS
    first, *_, last = re.findall(r"^## (.+)", prose(f"{chapter}_lesson"), re.MULTILINE)
    assert (first, last) == ("What to know first", "Exercises")
    assert load_chapter(chapter).title == load_chapter(f"{chapter}_lesson").title + ": the experiments"


@pytest.mark.parametrize("chapter", chapter_names())
def test_three_things_to_try_say_what_to_expect(chapter):
    section = prose(chapter).split("## Things to try")[1].split("\n## ")[0]
    _, *things = re.split(r"^\d\. ", section, flags=re.MULTILINE)
    assert ["Expect" in thing for thing in things] == [True] * 3


@pytest.mark.parametrize("name", [*LESSONS, "primer", "comparison"])
def test_three_exercises_have_written_solutions_and_one_a_target(name):
    steps = []
    for cell in cells(name):
        source = "".join(cell["source"])
        tags = cell["metadata"].get("tags", [])
        steps += re.findall(r"^\*\*Exercise (\d)\.", source, re.MULTILINE)
        if "solution" in tags and source.startswith("**Solution.**"):
            steps.append("s")
        if "target" in tags:
            steps.append("t")
    assert "t" in steps
    assert re.fullmatch("1st?2st?3st?", "".join(steps))


@pytest.mark.parametrize("name", LESSONS)
def test_a_command_for_the_experiments_leaves_the_lesson_as_it_is(name):
    own = set(load_chapter(name).parameters) - {"profile", "seed"}
    assert "example" in own
    assert all(parameter.startswith("example") for parameter in own)


def test_a_link_that_names_a_chapters_number_leads_to_that_chapter():
    numbers = {page.name: str(page.number) for page in PAGES}
    texts = [path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("book/*.md")]]
    texts += ["".join(cell["source"]) for name in numbers for cell in cells(name)]
    links = re.findall(r"\[(?:Chapter\s)?(\d)(?:\. [^]]+)?\]\([\w./]*?(\w+)\.ipynb", "\n".join(texts))
    assert len(links) > len(numbers)
    assert [(number, name) for number, name in links if numbers[name] != number] == []


@pytest.mark.parametrize("chapter", PAPERS)
def test_every_claim_has_a_verdict_and_each_failure_its_explanation(chapter):
    stored = lab.stored(chapter, "claims").fillna({"note": ""})
    assert sorted(stored.id) == sorted(name for name in CLAIMS.index if name.startswith(f"{chapter}."))
    assert set(stored.verdict) <= {"reproduced", "partly", "not reproduced", "inconclusive"}
    headings = re.findall(r"^#+ (.+)", prose(chapter), re.MULTILINE)
    for claim in stored.itertuples():
        if named := re.search(r'See "(.+)"\.$', claim.note):
            assert named[1] in headings, claim.id
        else:
            assert claim.verdict in ("reproduced", "partly"), claim.id


@pytest.mark.parametrize("chapter", PAPERS)
def test_the_primary_readings_are_the_claims_and_the_seeds_effect_is_known(chapter):
    columns = ["id", "measured", "low", "high", "verdict"]
    claims = lab.stored(chapter, "claims")
    readings = lab.stored(chapter, "sensitivity")
    primary = readings[readings.primary].reset_index(drop=True)
    assert primary[columns].equals(claims[columns])
    assert not primary.reading.str.startswith("calibration").any()
    assert "\n### Readings\n" in f"\n{prose(chapter)}\n"
    stability = lab.stored(chapter, "stability")
    assert stability.id.equals(claims.id)
    assert "none" not in set(stability.check)


@pytest.mark.parametrize("chapter", PAPERS)
def test_our_gain_is_also_over_a_control_and_on_four_clips(chapter):
    beyond = lab.stored(chapter, "beyond").set_index("id")
    for gain in beyond.loc[[f"{chapter}.ours", f"{chapter}.ours_vs_best"]].itertuples():
        assert gain.low <= gain.measured <= gain.high
    run = json.loads((ROOT / "data" / "results" / chapter / "run.json").read_bytes())
    assert len({clip["name"] for clip in run["clips"] if not clip["fitting"]}) >= 4


@pytest.mark.parametrize("chapter", chapter_names())
def test_the_stored_run_is_at_full_scale(chapter):
    run = json.loads((ROOT / "data" / "results" / chapter / "run.json").read_bytes())
    assert (run["profile"], run["changed"], run["indicative"]) == ("paper", [], False)


def test_the_picture_of_the_architecture_has_the_layers_of_the_import_rule():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    picture = (ROOT / "book" / "architecture.svg").read_text(encoding="utf-8")
    rows = {}
    for height, name in re.findall(r'class="name" x="\d+" y="(\d+)">(\w+)', picture):
        rows.setdefault(int(height), set()).add(name)
    drawn = [rows[height] - {"notebooks"} for height in sorted(rows)]
    assert drawn == [set(re.findall(r"\w+", layer)) for layer in contract["layers"]]
