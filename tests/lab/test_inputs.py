"""What a run says and records about the files that a reader brings."""

import hashlib
import json
from pathlib import Path

import pytest
from video.files import encode, noise, y4m

from dvclib import lab, read_video


def summary(run):
    run.claim("toy.gain", 2.0)
    run.claim("toy.order", [True])
    run.finish()
    return json.loads((run.folder / "run.json").read_bytes())


def test_a_readers_stream_keeps_its_name_as_text_and_has_its_hashes_recorded(namespace):
    path = encode(Path("cost $x_$.mp4"), noise(3, (32, 16)), "libx264", options={"profile": "baseline", "refs": "1"})
    run = lab.Run("toy", namespace | {"pattern": path})
    clip, stream = run.stream(path, min_frames=3)
    assert (len(stream.frames), clip.fps) == (3, 25)

    def draw():
        figure, ax = lab.subplots()
        ax.set_title(clip.label)
        return figure

    run.figure("fig01", draw, caption="", alt="A title")
    recorded = summary(run)
    assert [(entry["name"], entry["sha256"]) for entry in recorded["clips"]] == [(path.name, read_video(path).sha256)]
    file_hash = hashlib.sha256(path.read_bytes()).hexdigest()
    assert recorded["files"] == [{"parameter": "pattern", "name": path.name, "sha256": file_hash}]
    with pytest.raises(ValueError, match="at least 4 frames"):
        run.stream(path, min_frames=4)


@pytest.mark.parametrize(("lost", "percent"), [(None, 87), (0, 13)])
def test_a_run_states_the_loss_rate_that_it_read(namespace, capsys, lost, percent):
    Path("trace.txt").write_text("1" * 87 + "0" * 13)
    run = lab.Run("toy", namespace)
    assert run.loss_pattern("trace.txt", lost).rate == percent / 100
    said = capsys.readouterr().out
    assert f"trace.txt loses {percent}.00 % of its 100 packets" in said
    assert ("the other mark" in said) == (percent == 87)
    assert summary(run)["loss_patterns"] == [{"name": "trace.txt", "packets": 100, "rate": percent / 100}]


def test_a_clip_at_another_rate_is_a_changed_condition(namespace, monkeypatch):
    run = lab.Run("toy", namespace | {"profile": "paper"})
    run.clip("bikes", frames=2, fps=25)
    assert "at 12.5 fps instead of 15" in run.clip("bikes", frames=2, fps=15, fitting=True).label
    assert not run.indicative
    run.clip("bikes", frames=2, fps=15)
    assert run.indicative
    assert summary(run)["changed"] == ["frame rate"]
    monkeypatch.setenv("DVCLIB_STORING", "1")
    with pytest.raises(ValueError, match=r"12\.5 fps, not 15"):
        run.clip("bikes", frames=2, fps=15)


def test_the_rate_of_ntsc_passes_for_30(namespace):
    Path("a.y4m").write_bytes(y4m(noise(2), "F30000:1001"))
    assert lab.Run("toy", namespace).clip("a.y4m", fps=30).label == "a.y4m"
