"""Files that earlier code wrote. The streams hold frames of `synthetic.panning`."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from synthetic import panning

from dvclib.cli import main
from dvclib.lab.report._record import Record
from dvclib.lab.report.tables import read_table
from dvclib.papers.si_refinement import BaseReceiver, ProgressiveReceiver, from_bytes, receive
from dvclib.video import psnr, read_video
from dvclib.wz.codec import decode_file

RELEASE = Path(__file__).parent / "57cbbc1"
BINS = "9b07bc91c22448cbbc26457deb5cf2cb287e27e2d3b1206df8bae8e783bf16ab"


@pytest.mark.parametrize(
    ("name", "receiver", "quality"),
    [
        ("base", BaseReceiver(), [34.0, 38.169, 33.612, 37.809, 33.853]),
        ("progressive", ProgressiveReceiver(), [34.0, 39.562, 33.612, 38.802, 33.853]),
    ],
)
@pytest.mark.parametrize("told", [True, False])
def test_a_stream_of_version_1_decodes_to_its_pictures(name, receiver, quality, told):
    reception = receive(from_bytes((RELEASE / f"{name}.dvwz").read_bytes()), receiver if told else None)
    assert [frame.intact for frame in reception.frames.values()] == [True, True]
    bins = b"".join(band.index.tobytes() for frame in reception.frames.values() for band in frame.bands)
    assert hashlib.sha256(bins).hexdigest() == BINS
    original = panning(5, (96, 64), contrast=30)
    assert psnr(original.luma, reception.luma) == pytest.approx(quality, abs=0.005)


@pytest.mark.parametrize("name", ["base", "progressive"])
def test_the_command_finds_the_receiver_of_version_1(name, tmp_path):
    assert main(["decode", str(RELEASE / f"{name}.dvwz"), str(tmp_path / "out.y4m")]) == 0


def test_no_loss_makes_a_base_stream_of_version_1_pass_for_a_progressive_one():
    stream = from_bytes((RELEASE / "base.dvwz").read_bytes())
    for seed in range(12):
        lost = np.random.default_rng(seed).random(stream.shape) < 0.3
        assert receive(stream.without(lost)).used.receiver.name == "base"


@pytest.mark.filterwarnings("error::dvclib.wz.codec.choice.DecodingWarning")
@pytest.mark.parametrize("name", ["base-turbo-gop2", "progressive-ldpca-gop4", "neural-ldpca-gop8"])
def test_a_stream_of_version_2_decodes_to_the_pictures_that_its_encoder_saw(name, tmp_path):
    summary = decode_file(RELEASE.with_name("dvwz-2") / f"{name}.dvwz", tmp_path / "out.y4m")
    decoded = read_video(tmp_path / "out.y4m")
    original = panning(10, (72, 56), contrast=30)
    assert psnr(original.luma, decoded.luma).mean() == pytest.approx(summary.psnr, abs=0.005)
    assert np.abs(decoded.chroma.astype(int) - original.chroma).mean() < 8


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
