"""The page on the codec, run as it stands."""

import re
import shlex
from pathlib import Path

import pytest
from synthetic import panning

from dvclib.cli import main
from dvclib.video import read_video
from dvclib.video._frames import write_y4m_frames, write_y4m_header

PAGE = (Path(__file__).parents[2] / "book" / "codec.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open("clip.y4m", "wb") as file:
        write_y4m_header(file, (48, 32), 15)
        write_y4m_frames(file, panning(5, (48, 32)))


def test_the_commands_work():
    for line in re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1].splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert read_video("decoded.y4m").luma.shape == (5, 32, 48)


def test_every_flag_is_listed(capsys):
    with pytest.raises(SystemExit):
        main(["encode", "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    assert set(re.findall(r"^\| `(--[a-z-]+)`", PAGE, re.MULTILINE)) == flags


def test_the_hook_changes_the_result_and_its_file_decodes(capsys):
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    default, blended, encoded, decoded = capsys.readouterr().out.splitlines()
    assert default != blended
    assert encoded == decoded
