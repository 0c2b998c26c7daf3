"""Raw video, whose name or caller must say what the file does not."""

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from video.files import add_stream, noise

from dvclib import read_video
from dvclib.video import load_sequence
from dvclib.video._raw_names import readings

LUMA = noise(6, (48, 16))


def write(path, layout, codec="rawvideo"):
    """Packed by FFmpeg, with Cb at 100 and Cr at 150."""
    with av.open(f"file:{path}", "w", format="rawvideo") as container:
        stream = add_stream(container, codec, (48, 16), layout)
        for luma in LUMA.clip(1, 254):
            planes = np.stack([luma, np.full_like(luma, 100), np.full_like(luma, 150)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv444p").reformat(format=layout)))
    return path


def assert_is_the_clip(clip, fps=30):
    assert_array_equal(clip.luma, LUMA.clip(1, 254))
    assert_array_equal(clip.chroma, np.broadcast_to([[[100]], [[150]]], (6, 2, 8, 24)))
    assert clip.fps == fps


@pytest.mark.parametrize(
    "layout",
    [
        "yuv420p",
        "yuv422p",
        "yuv444p",
        "yuv411p",
        "yuva420p",
        "yuv420p10le",
        "yuv422p12be",
        "yuv444p16le",
        "nv12",
        "nv21",
        "nv24",
        "p010le",
        "yuyv422",
        "uyvy422",
    ],
)
def test_the_pixel_formats_of_ffmpeg(tmp_path, layout):
    assert_is_the_clip(read_video(write(tmp_path / f"a_48x16_{layout}.yuv", layout)))


@pytest.mark.parametrize(
    ("name", "layout", "fps"),
    [
        ("a_48x16_444.yuv", "yuv444p", 30),
        ("A_48x16_60fps_10bit_420.yuv", "yuv420p10le", 60),
        ("a_48x16_50_10.yuv", "yuv420p10le", 50),
        ("a_48x16_15.yuv", "yuv420p", 15),
        ("a_48x16_nv12_10bit.yuv", "p010le", 30),
        ("a_48x16.nv21", "nv21", 30),
        ("YUY2-48x16@25Hz.raw", "yuyv422", 25),
    ],
)
def test_other_spellings(tmp_path, name, layout, fps):
    assert_is_the_clip(load_sequence(write(tmp_path / name, layout)), fps)


def test_v210_swapped_chroma_and_grey(tmp_path):
    assert_is_the_clip(read_video(write(tmp_path / "a_48x16.v210", "yuv422p10le", "v210")))
    assert read_video(write(tmp_path / "a_48x16_yv12.yuv", "yuv420p")).chroma[0, :, 0, 0].tolist() == [150, 100]
    (tmp_path / "a_48x16_400.yuv").write_bytes(LUMA.tobytes())
    assert_array_equal(read_video(tmp_path / "a_48x16_400.yuv").luma, LUMA)


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("BasketballDrive_1920x1080_50.yuv", "1920x1080 yuv420p at 50 fps"),
        ("NebutaFestival_2560x1600_60_10bit_crop.yuv", "2560x1600 yuv420p10le at 60 fps"),
        ("Market3_1920x1080p_50_10b_pq_709_ct2020_420.yuv", "1920x1080 yuv420p10le at 50 fps"),
        ("Beauty_1920x1080_120fps_420_8bit_YUV.yuv", "1920x1080 yuv420p at 120 fps"),
        ("sc_map_1280x720_60_8bit_444.yuv", "1280x720 yuv444p at 60 fps"),
        ("ducks_take_off_422_720p50.yuv", "1280x720 yuv422p at 50 fps"),
        ("mobcal_720p5994.yuv", "1280x720 yuv420p at 59.94 fps"),
        ("BUS_352x288_7.5_orig_01.yuv", "352x288 yuv420p at 7.5 fps"),
        ("a_640x480_29.97fps_4:2:2_10-bit.yuv", "640x480 yuv422p10le at 29.97 fps"),
        ("a_64x48_10bit.yuv", "64x48 yuv420p10le at 30 fps"),
        ("a_64x48_60Hz_10_more.yuv", "64x48 yuv420p10le at 60 fps"),
        ("a_64x48_yuv420p_10bit.yuv", "64x48 yuv420p10le at 30 fps"),
        ("a_64x48_10_8bit.yuv", "64x48 yuv420p at 10 fps"),
        ("a_64x48_420_nv12.yuv", "64x48 nv12 at 30 fps"),
        ("foreman_qcif_15.yuv", "176x144 yuv420p at 15 fps"),
        ("foreman_qcif_300.yuv", "176x144 yuv420p at 30 fps"),
        ("foreman_qcif_100.yuv", "176x144 yuv420p at 30 fps"),
        ("foreman_qcif_50_frames.yuv", "176x144 yuv420p at 30 fps"),
        ("foreman_qcif_128kbps.yuv", "176x144 yuv420p at 30 fps"),
        ("cif_crop_64x48_001.yuv", "64x48 yuv420p at 30 fps"),
        ("a_64x48_12.5fps.yuv", "64x48 yuv420p at 12.5 fps"),
        ("a_64x48_10 fps.yuv", "64x48 yuv420p at 10 fps"),
        ("foreman.qcif", "176x144 yuv420p at 30 fps"),
    ],
)
def test_names_with_one_reading(name, meaning):
    assert [str(reading) for reading in readings(name, 100 * 38016, None, None, None, None)] == [meaning]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("a_48x16_10.yuv", "yuv420p at 10 fps", "yuv420p10le at 30 fps"),
        ("a_48x16_420_444.yuv", "yuv420p", "yuv444p"),
        ("a_48x16_8bit_yuv420p10le.yuv", "yuv420p10le", "yuv420p at"),
        ("a_48x16_30fps_to_15fps.yuv", "30 fps", "15 fps"),
        ("a_48x16_to_24x8.yuv", "48x16", "24x8"),
        ("a_48x16_37.yuv", "37 fps", "30 fps"),
        ("a_48x16_rgb.yuv", "rgb24", "gbrp"),
        ("grey_heron_48x16.yuv", "gray", "yuv420p"),
    ],
)
def test_a_name_with_two_readings_is_refused_with_both_and_a_name_that_has_one(tmp_path, name, first, second):
    path = write(tmp_path / name, "yuv420p")
    with pytest.raises(ValueError, match=f"read as .*{first}.* or as .*{second}") as caught:
        read_video(path)
    assert len(readings(str(caught.value).split()[-1], 0, None, None, None, None)) == 1


def test_a_reading_that_does_not_fit_the_length_is_none(tmp_path):
    assert_is_the_clip(read_video(write(tmp_path / "a_1280x720_to_48x16.yuv", "yuv420p")))


def test_400_may_count_the_frames():
    assert [str(reading.layout) for reading in readings("a_qcif_400.yuv", 400 * 38016, *[None] * 4)] == ["yuv420p"]


def test_arguments_override_the_name(tmp_path):
    path = write(tmp_path / "a_qcif_60fps_nv12_8bit.yuv", "yuv444p10le")
    assert_is_the_clip(read_video(path, (48, 16), layout="yuv444p10le", fps=12), 12)
    assert_is_the_clip(read_video(path, (48, 16), layout="4:4:4", bits=10), 60)
    assert_is_the_clip(read_video(write(tmp_path / "a_48x16_10bit.yuv", "yuv420p"), layout="yuv420p"))
    assert_is_the_clip(read_video(write(tmp_path / "a_48x16_10.yuv", "yuv420p"), fps=10), 10)
    assert_is_the_clip(read_video(write(tmp_path / "a_48x16_10.yuv", "yuv420p10le"), bits=10, fps=30))


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("a_48x16_10bit.yuv", {}, "samples of more than 10 bits"),
        ("a_48x16.yuv", {"layout": "yuv421"}, "unknown"),
        ("a_48x16.yuv", {"layout": "uyvy422", "bits": 12}, "does not exist with 12 bits"),
        ("a_48x16.yuv", {"bits": 7}, "bits must"),
        ("a_48x16.yuv", {"fps": 0}, "fps must"),
        ("a.mp4", {"layout": "nv12"}, "for raw video"),
    ],
)
def test_a_wrong_format_is_named(tmp_path, name, arguments, cause):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read_video(write(tmp_path / name, "yuv420p"), **arguments)
