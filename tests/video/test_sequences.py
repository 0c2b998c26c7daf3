import os

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from video.files import encode, noise, y4m

from dvclib.video import check_sequence, load_sequence
from dvclib.video._catalogue import catalogue

QCIF = (176, 144)
pytestmark = pytest.mark.usefixtures("no_sequences")
DATA = os.environ.get("DVCLIB_DATA")


@pytest.mark.skipif(not DATA, reason="needs the sequences in DVCLIB_DATA")
@pytest.mark.parametrize("name", [name for name, entry in catalogue().items() if entry.copy_file])
def test_lossy_copies_decode_to_their_known_hashes(name, monkeypatch):
    monkeypatch.setenv("DVCLIB_DATA", DATA)
    clip = load_sequence(name)
    entry = catalogue()[name]
    if clip.copy != "lossy copy":
        pytest.skip(f"found {clip.label}")
    assert (clip.sha256, clip.size, clip.fps) == (entry.copy_luma_sha256, entry.size, 30)


@pytest.mark.parametrize(
    "names",
    [
        "foreman stefan coastguard soccer",
        "foreman soccer coastguard hall",
        "foreman soccer coastguard mother_daughter",
        "foreman carphone mother_daughter",
        "akiyo silent hall mother_daughter",
    ],
)
def test_sequences_of_one_chapter_get_different_stand_ins(names):
    clips = [load_sequence(name, frames=2, size=QCIF) for name in names.split()]
    assert len({clip.sha256 for clip in clips}) == len({clip.name for clip in clips}) == len(clips)
    assert {(clip.luma.shape, clip.fps) for clip in clips} == {((2, 144, 176), 30)}


def test_a_stand_in_goes_under_its_own_name():
    assert load_sequence("coastguard_qcif", frames=1).label == "Carphone (stand-in)"
    assert load_sequence("carphone_qcif", frames=1).label == "Carphone (lossy copy)"


def test_stand_ins_cut_from_one_file_are_named_by_their_first_frame():
    whole = load_sequence("bigbuckbunny", size=QCIF)
    for name, start in ("foreman", 0), ("akiyo", 72), ("silent", 96):
        clip = load_sequence(name, size=QCIF)
        assert_array_equal(clip.luma, whole.luma[start:])
        assert clip.label == (f"Big Buck Bunny from frame {start} (stand-in)" if start else "Big Buck Bunny (stand-in)")


@pytest.mark.parametrize(("name", "moves", "largest_share"), [("akiyo", 5, 0.15), ("silent", 3, 0.35)])
def test_stand_ins_of_still_scenes_have_a_gop_in_which_little_moves(name, moves, largest_share):
    luma = load_sequence(name, frames=36).luma
    assert len(luma) == 36
    counts = (np.abs(np.diff(luma.astype(int), axis=0)) >= 4).sum(axis=0)
    assert 0.05 < (counts >= moves).mean() < largest_share


def test_look_up_order(tmp_path, monkeypatch):
    folders = [tmp_path / "first", tmp_path / "second", tmp_path / "cache" / "video", tmp_path / "cache" / "copies"]
    monkeypatch.setenv("DVCLIB_DATA", os.pathsep.join(map(str, folders[:2])))
    for seed, folder in enumerate(reversed(folders)):
        folder.mkdir(parents=True)
        luma = noise(2, QCIF, seed)
        encode(folder / "foreman_qcif.mkv", luma)
        clip = load_sequence("foreman")
        assert_array_equal(clip.luma, luma)
        assert (clip.label, clip.fps) == ("Foreman (lossy copy)", 30)


def test_a_name_alone_does_not_make_a_file_pristine(tmp_path, monkeypatch):
    monkeypatch.setenv("DVCLIB_DATA", str(tmp_path))
    for name, file in [("foreman", "foreman_qcif.y4m"), ("hall", "hall_objects_qcif.y4m")]:
        (tmp_path / file).write_bytes(y4m(noise(2, QCIF)))
        assert (load_sequence(name).copy, load_sequence(name).label) == ("own", file)


def test_originals_that_differ_from_their_entries(tmp_path, monkeypatch):
    monkeypatch.setenv("DVCLIB_DATA", str(tmp_path))
    soccer = noise(150, QCIF)
    (tmp_path / "soccer_qcif_15fps.y4m").write_bytes(y4m(soccer))
    clip = load_sequence("soccer", fps=15, frames=3)
    assert_array_equal(clip.luma, soccer[:3])
    assert (clip.label, clip.fps) == ("Soccer (pristine)", 15)
    assert load_sequence("soccer", fps=30, frames=3).label == "Soccer (pristine, at 15 fps instead of 30)"
    (tmp_path / "soccer_cif.y4m").write_bytes(y4m(np.zeros((300, 288, 352), np.uint8)))
    clip = load_sequence("soccer", fps=30)
    assert (clip.label, clip.fps, clip.luma.shape) == ("Soccer (pristine, scaled from 352x288)", 30, (300, 144, 176))
    (tmp_path / "stefan_sif.y4m").write_bytes(y4m(np.zeros((300, 240, 352), np.uint8)))
    assert load_sequence("stefan", frames=1).label == "Stefan (pristine, scaled from 352x240)"


@pytest.mark.parametrize(("size", "width"), [(None, 176), ((88, 72), 176), ((352, 288), 352), ((704, 576), 352)])
def test_a_bare_name_picks_the_entry_by_size(tmp_path, monkeypatch, size, width):
    monkeypatch.setenv("DVCLIB_DATA", str(tmp_path))
    (tmp_path / "soccer_qcif.y4m").write_bytes(y4m(np.full((1, 144, 176), 176 // 2, np.uint8)))
    (tmp_path / "soccer_cif.y4m").write_bytes(y4m(np.full((1, 288, 352), 352 // 2, np.uint8)))
    assert (load_sequence("Soccer", size=size).luma == width // 2).all()


@pytest.mark.parametrize(("fps", "frames", "kept"), [(15, 3, [0, 2, 4]), (9, 99, [0, 3, 6]), (60, 2, [0, 1])])
def test_frames_count_after_the_step(tmp_path, fps, frames, kept):
    luma = noise(7)
    (tmp_path / "a.y4m").write_bytes(y4m(luma))
    clip = load_sequence(tmp_path / "a.y4m", fps=fps, frames=frames)
    assert_array_equal(clip.luma, luma[kept])
    assert clip.fps == 30 / kept[1]
    assert clip.changes == {15: "", 9: "at 10 fps instead of 9", 60: "at 30 fps instead of 60"}[fps]


def test_a_stand_in_at_another_rate_says_so():
    assert load_sequence("foreman", frames=1, fps=25).label == "Big Buck Bunny (stand-in, at 30 fps instead of 25)"


def test_the_centre_is_cropped_then_scaled(tmp_path):
    ramp = np.broadcast_to(np.arange(128, dtype=np.uint8) * 2, (1, 64, 128))
    path = encode(tmp_path / "a.mkv", ramp)
    assert_array_equal(load_sequence(path, size=(64, 64)).luma, ramp[..., 32:96])
    clip = load_sequence(str(path), size=(32, 32))
    assert_allclose(clip.luma[0, 9], 65 + 4 * np.arange(32), atol=1)
    assert (clip.chroma[:, 1] == 200).all()
    assert clip.label == "a.mkv (cropped and scaled from 128x64)"


def test_writing_into_a_clip_does_not_change_the_next_load():
    load_sequence("carphone", frames=1).luma[:] = 0
    assert load_sequence("carphone", frames=1).luma.any()


@pytest.mark.parametrize("function", [check_sequence, load_sequence])
def test_bad_names_and_files(tmp_path, function):
    with pytest.raises(ValueError, match="nearest name is coastguard_qcif"):
        function("costguard_qcif")
    with pytest.raises(ValueError, match=r"a\.mp4: no such file"):
        function(tmp_path / "a.mp4")
    (tmp_path / "a.mp4").write_text("words")
    with pytest.raises(ValueError, match="not a video"):
        function(tmp_path / "a.mp4")
