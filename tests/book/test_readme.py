import re
from pathlib import Path

from dvclib import lab
from staging import contents, summary

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")


def test_the_example_runs_and_refinement_gains(capsys):
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], {})
    _, base, refined = map(float, re.findall(r"[\d.]+", capsys.readouterr().out))
    assert 30 < base < refined


def test_the_headline_figures_are_the_stored_ones():
    scores = summary.scores(ROOT / "data", lab.published("claims").id.str.partition(".")[0].unique())
    assert len(scores) == 5
    titles = contents.titles(ROOT)
    for chapter, row in scores.iterrows():
        counts = " / ".join(f"{row[readings]:.0f}" for readings in ("every", "some", "none"))
        gains = f"{row.ours:+.1f} | {row.ours_vs_best:+.1f}".replace("-", "−")
        (line,) = [line for line in README.splitlines() if line.startswith(f"| [{titles[chapter]}]")]
        assert f"| {counts} | {gains} |" in line


def test_every_link_leads_to_a_file():
    assert [link for link in re.findall(r"]\((?!https:)([^)]+)\)", README) if not (ROOT / link).is_file()] == []
