import json

import pytest
from markdown_it import MarkdownIt

from staging import scoreboard, summary
from staging.markdown import plain

PUBLISHED = """id,where,kind,published,tolerance,unit,statement
toy.level,Table 1,value,35.5,1,dB,The level
toy.rank,Fig. 2,order,,,,A beats B
later.gain,Fig. 3,gain,2,,dB,Not yet a chapter
"""
MEASURED = """id,published,measured,low,high,verdict,note
toy.level,35.5,35.2468,35.01,35.48,reproduced,On one clip
toy.rank,,0.75,,,partly,"Not at 5 %. See ""Why B wins""."
"""
READINGS = """id,reading,primary,measured,low,high,verdict
toy.level,as printed,True,35.2468,35.01,35.48,reproduced
toy.level,with chroma,False,35.3,35.1,35.5,reproduced
toy.rank,as printed,True,0.75,,,partly
toy.rank,in bursts,False,1,,,reproduced
"""
STABILITY = """id,check,lowest,highest,borderline
toy.level,nothing is random,35.2468,35.2468,False
toy.rank,interval,0.75,1,True
"""
BEYOND = """id,measured,low,high,unit,note
toy.ours,1.5,-0.25,3.25,dB,Our gain
toy.ours_vs_best,-1,-2,0,dB,Over the control
"""
TITLES = {"toy": "1. A toy"}
CLIPS = [
    {"name": "foreman", "copy": "lossy copy", "fitting": False},
    {"name": "hall", "copy": "pristine", "fitting": True},
]


@pytest.fixture
def data(tmp_path):
    files = {
        "published/claims.csv": PUBLISHED,
        "results/toy/claims.csv": MEASURED,
        "results/toy/beyond.csv": BEYOND,
        "results/toy/sensitivity.csv": READINGS,
        "results/toy/stability.csv": STABILITY,
        "results/toy/run.json": json.dumps({"clips": CLIPS}),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_the_scoreboard_shows_the_stored_results(data):
    page = scoreboard.markdown(data, {"toy": "A toy", "later": "Unmeasured"})
    assert "(#scores-toy) | 1 | 1 | 0 | 0 |" in page
    assert "**1** [depend on the reading](#readings-rules) of the paper, and **1** are [borderline]" in page
    assert "| 35.5 ± 1 dB | 35.2 dB<br><small>35.0 to 35.5</small> | {bdg-primary}`reproduced` |" in page
    assert "| in all cases | 75.0 % of cases | {bdg-warning}`partly`<br>" in page
    assert '<a href="chapters/toy/toy.html#readings">depends on the reading</a>: else reproduced' in page
    assert "<small>[borderline](#borderline-rules)</small> |" in page
    assert "1.50 dB<br><small>−0.250 to 3.25</small>" in page
    assert "On one clip" in page
    assert 'Not at 5 %. See <a href="chapters/toy/toy.html#why-b-wins">Why B wins</a>.' in page
    assert ": foreman (lossy copy)." in page
    assert "Unmeasured" not in page


def test_the_summary_counts_the_verdicts(data):
    table = summary.scores(data, ["toy", "later"])
    assert table.to_dict("index") == {
        "toy": {"reproduced": 1, "partly": 1, "inconclusive": 0, "not reproduced": 0}
        | {"every": 1, "some": 1, "none": 0, "at best partly": 0}
        | {"ours": 1.5, "ours_low": -0.25, "ours_high": 3.25}
        | {"ours_vs_best": -1, "ours_vs_best_low": -2, "ours_vs_best_high": 0}
    }
    assert "**1** hold under every reading, **1** under some, and **0** under none" in summary.sentence(table)
    assert summary.picture(table, TITLES) == summary.picture(table, TITLES) != summary.picture(table[:0], TITLES)


def test_results_stored_without_readings_still_make_the_pages(data):
    for name in "sensitivity.csv", "stability.csv":
        (data / "results" / "toy" / name).unlink()
    (data / "results" / "toy" / "beyond.csv").write_text("".join(BEYOND.splitlines(keepends=True)[:2]))
    assert "**0** [depend on the reading]" in scoreboard.markdown(data, {"toy": "A toy"})
    table = summary.scores(data, ["toy"])
    assert table.loc["toy", ["every", "some", "none", "at best partly"]].tolist() == [1, 0, 1, 1]
    assert summary.picture(table, TITLES).startswith(b"<?xml")


def test_results_of_a_chapter_that_does_not_exist_are_left_out(data):
    assert scoreboard.markdown(data, {}).startswith("No results are stored")


def test_text_from_a_table_stays_plain():
    text = r"*a* _b_ `c` [d](e) <b> &amp; $f$ | \g"
    tokens = MarkdownIt().parseInline(plain(text))[0].children
    assert [(token.type, token.content) for token in tokens] == [("text", text)]
