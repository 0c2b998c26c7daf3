"""Files that release 57cbbc1 wrote. The streams hold five frames of `synthetic.panning`."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from synthetic import panning

from dvclib.cli import main
from dvclib.lab.report._record import Record
from dvclib.lab.report.tables import read_table
from dvclib.papers.si_refinement import BaseReceiver, ProgressiveReceiver, from_bytes, receive
from dvclib.video import psnr

RELEASE = Path(__file__).parent / "57cbbc1"
BINS = "9b07bc91c22448cbbc26457deb5cf2cb287e27e2d3b1206df8bae8e783bf16ab"


@pytest.mark.parametrize(
    ("name", "receiver", "quality"),
    [
        ("base", BaseReceiver(), [34.0, 38.169, 33.612, 37.809, 33.853]),
        ("progressive", ProgressiveReceiver(), [34.0, 39.562, 33.612, 38.802, 33.853]),
    ],
)
def test_a_stream_of_version_1_decodes_to_its_pictures(name, receiver, quality):
    reception = receive(from_bytes((RELEASE / f"{name}.dvwz").read_bytes()), receiver)
    assert [frame.intact for frame in reception.frames.values()] == [True, True]
    bins = b"".join(band.index.tobytes() for frame in reception.frames.values() for band in frame.bands)
    assert hashlib.sha256(bins).hexdigest() == BINS
    original = panning(5, (96, 64), contrast=30)
    assert psnr(original.luma, reception.luma) == pytest.approx(quality, abs=0.005)


def test_a_run_folder_of_format_1_opens():
    folder = RELEASE / "run" / "mine"
    assert Record.read(folder) == Record("quick", ["notebook"])
    assert read_table(folder / "gains.csv").loss.tolist() == [0.1, 0.2]


def test_a_notebook_and_its_parameter_file_renew_their_run_folder_with_the_same_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))
    assert main(["run", "mine.ipynb", "-f", "parameters.yaml", "--out", "run", "--jobs", "1", "--if-changed"]) == 0
    old = RELEASE / "run" / "mine"
    new = Path("run", "mine")
    for table in "gains.csv", "beyond.csv", "claims.csv":
        assert (new / table).read_bytes() == (old / table).read_bytes()
    before, after = (json.loads((folder / "run.json").read_bytes()) for folder in (old, new))
    assert before.keys() <= after.keys()
    assert after["parameters"] == before["parameters"]
    assert after["code"] != before["code"]  # So the folder was renewed, and the tables are not just the copies.
