import struct
import wave

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from video.files import add_stream, cut, encode, noise

from dvclib import read_video
from dvclib.codecs import read_h264

LUMA = noise(12)
BASELINE = {"profile": "baseline", "x264-params": "ref=1:keyint=6:scenecut=0"}


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("é b%d: c.mp4", "libx264", "yuv420p"),
        ("full_range.mov", "libx264", "yuvj420p"),
        ("a.h264", "libx264", "yuv422p"),
        ("a.ts", "libx264", "yuv420p10le"),
        ("a.mkv", "ffv1", "yuv444p16le"),
        ("a.avi", "rawvideo", "uyvy422"),
        ("a.nut", "rawvideo", "nv12"),
        ("a.nut", "rawvideo", "yuv420p10be"),
    ],
)
def test_lossless_files_give_their_pictures_back(tmp_path, name, codec, layout):
    clip = read_video(encode(tmp_path / name, LUMA, codec, layout))
    assert_array_equal(clip.luma, LUMA)
    assert_array_equal(clip.chroma, np.broadcast_to([[[90]], [[200]]], (12, 2, 9, 17)))
    assert (clip.fps, clip.name, clip.copy) == (25, name, "own")


def test_odd_sides_and_a_frame_limit(tmp_path):
    luma = noise(4, (35, 19))
    assert_array_equal(read_video(encode(tmp_path / "a.mkv", luma), frames=2).luma, luma[:2])


@pytest.mark.parametrize(("name", "codec", "layout"), [("a.mov", "png", "rgb24"), ("a.avi", "rawvideo", "bgr24")])
def test_rgb_follows_bt601(tmp_path, name, codec, layout):
    rgb = np.random.default_rng(0).integers(0, 256, (18, 34, 3), np.uint8)
    with av.open(tmp_path / name, "w") as container:
        stream = add_stream(container, codec, (34, 18), layout)
        container.mux([*stream.encode(av.VideoFrame.from_ndarray(rgb, "rgb24")), *stream.encode()])
    assert_allclose(read_video(tmp_path / name).luma[0], 16 + rgb @ [0.299, 0.587, 0.114] * 219 / 255, atol=0.6)


@pytest.mark.parametrize("degrees", [90, 180, -90])
def test_rotation_is_counter_clockwise(tmp_path, degrees):
    clip = read_video(encode(tmp_path / "a.mp4", LUMA, "libx264", rotation=degrees))
    assert_array_equal(clip.luma, np.rot90(LUMA, degrees // 90, axes=(1, 2)))


@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("name", ["a.mp4", "faststart.mp4", "a.mkv", "a.avi", "a.h264"])
def test_truncated_files_are_refused(tmp_path, name, kept):
    path = encode(tmp_path / name, LUMA, "libx264", muxer={"movflags": "faststart"} if "fast" in name else None)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}: .*(truncated|not a video)"):
        read_video(path)


def test_streamed_matroska_and_a_trailer_are_not_taken_for_truncation(tmp_path):
    assert len(read_video(encode(tmp_path / "a.mkv", LUMA, muxer={"live": "1"}))) == 12
    path = encode(tmp_path / "a.mp4", LUMA, "libx264")
    path.write_bytes(path.read_bytes() + b"a phone's own data")
    assert len(read_video(path)) == 12


@pytest.mark.parametrize("name", ["a.txt", "a.mp4", "a.y4m", "a.png"])
def test_text_is_not_video(tmp_path, name):
    (tmp_path / name).write_text("Some words.\n" * 500)
    with pytest.raises(ValueError, match=f"{name}: .*(not a video|damaged)"):
        read_video(tmp_path / name)


def test_sound_is_not_video(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    with pytest.raises(ValueError, match="no video stream"):
        read_video(tmp_path / "a.wav")


def test_a_change_of_size_is_refused(tmp_path):
    parts = [encode(tmp_path / "a.h264", luma, "libx264").read_bytes() for luma in (LUMA, noise(2, (64, 64)))]
    (tmp_path / "a.h264").write_bytes(b"".join(parts))
    with pytest.raises(ValueError, match="size changes at frame 12"):
        read_video(tmp_path / "a.h264")


@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
@pytest.mark.parametrize("axis", [1, 2])
def test_a_flip_follows_the_rotation(tmp_path, degrees, axis):
    clip = read_video(encode(tmp_path / "a.mp4", LUMA, "libx264", rotation=degrees, flips=(axis == 2, axis == 1)))
    assert_array_equal(clip.luma, np.flip(np.rot90(LUMA, degrees // 90, axes=(1, 2)), axis))


def test_a_crop_in_the_stream(tmp_path):
    luma = noise(2, (128, 48))
    options = {"qp": "0", "x264-params": "crop-rect=26,4,10,2"}
    assert_array_equal(
        read_video(encode(tmp_path / "a.h264", luma, "libx264", options=options)).luma, luma[:, 4:-2, 26:-10]
    )


def test_a_crop_in_the_container(tmp_path):
    data = bytearray(encode(tmp_path / "a.mp4", LUMA, "libx264").read_bytes())
    # A clean aperture of 20x10, whose centre lies 3 pixels left of the picture's and 2 below it.
    aperture = struct.pack(">I4s8i", 40, b"clap", 20, 1, 10, 1, -3, 1, 2, 1)
    place = data.rindex(b"moov")
    for box in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        place = data.index(box, place)
        length = int.from_bytes(data[place - 4 : place])
        data[place - 4 : place] = (length + len(aperture)).to_bytes(4)
    data[place - 4 + length : place - 4 + length] = aperture
    (tmp_path / "a.mp4").write_bytes(data)
    assert_array_equal(read_video(tmp_path / "a.mp4").luma, LUMA[:, 6:16, 4:24])


def test_metadata_that_is_not_utf_8(tmp_path):
    path = encode(tmp_path / "a.mkv", LUMA)
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"L\xe4vf"))
    assert_array_equal(read_video(path).luma, LUMA)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_both_readers_find_the_mean_of_a_variable_rate(tmp_path, name):
    times = np.cumsum([0, *np.repeat([1 / 30, 1 / 24, 1 / 20], 20)])
    path = encode(tmp_path / name, noise(61), "libx264", options=BASELINE, times=times)
    assert read_video(path).fps == read_h264(path).fps == pytest.approx(24, abs=0.01)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.avi", "a.h264"])
def test_a_steady_rate_stays_exact_in_spite_of_rounded_time_stamps(tmp_path, name):
    with av.open(tmp_path / name, "w") as container:
        stream = add_stream(container, "libx264", (34, 18), "yuv420p", fps=30)
        for luma in LUMA:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(luma, "gray").reformat(format="yuv420p")))
        container.mux(stream.encode())
    assert read_video(tmp_path / name).fps == 30


def test_an_edit_list_hides_frames_from_both_readers(tmp_path):
    whole = encode(tmp_path / "whole.mp4", LUMA, "libx264", options=BASELINE)
    at_intra = cut(whole, tmp_path / "at_intra.mp4", first_shown=6)
    assert_array_equal(read_video(at_intra).luma, read_video(whole).luma[6:])
    assert read_h264(at_intra).frames == read_h264(whole).frames[6:]

    between = cut(whole, tmp_path / "between.mp4", first_shown=4)
    assert_array_equal(read_video(between).luma, read_video(whole).luma[4:])
    with pytest.raises(ValueError, match=r"no intra picture at its start .*edit list hides 4.*\nffmpeg "):
        read_h264(between)


def test_a_cut_into_an_open_gop(tmp_path):
    options = {"x264-params": "open-gop=1:keyint=10:min-keyint=10:scenecut=0:b-adapt=0"}
    whole = encode(tmp_path / "whole.mp4", noise(30), "libx264", options=options)
    with av.open(whole) as container:
        second_key = [number for number, packet in enumerate(container.demux()) if packet.is_keyframe][1]
    path = cut(whole, tmp_path / "cut.mp4", second_key, first_shown=10)
    assert_array_equal(read_video(path).luma, read_video(whole).luma[10:])
    with pytest.raises(ValueError, match=r"B frames, and no IDR picture at its start.*\nffmpeg "):
        read_h264(path)
