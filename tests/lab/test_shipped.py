"""The command on the chapters of the book."""

import os
import subprocess
import sys

import pytest

from dvclib.cli import main
from dvclib.lab.runner._chapters import chapter_names


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_the_list_is_whole_on_any_console(encoding):
    def lines(encoding):
        command = [sys.executable, "-c", "import sys; from dvclib.cli import main; sys.exit(main(['list']))"]
        return subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding}).splitlines()

    assert len(lines(encoding)) == len(lines("utf-8"))


@pytest.mark.parametrize(
    ("chapter", "name"),
    [(chapter, "realisations") for chapter in chapter_names()]
    + [("primer", "length"), ("primer", "source_packets"), ("primer", "repair_packets"), ("si_refinement", "passes")]
    + [("eddd", "large_budget"), ("eddd", "small_budget"), ("wzer", "gop")],
)
def test_a_count_that_no_machine_could_finish_is_refused_with_its_limit(tmp_path, capsys, chapter, name):
    assert main(["run", chapter, "-p", name, "1000000000", "--out", str(tmp_path / "out")]) == 2
    assert f"{name}: must be at least 1 and at most " in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
