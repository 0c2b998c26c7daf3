import shlex
from itertools import islice, pairwise

import av
import numpy as np
import pytest
from synthetic import carphone, panning
from video.files import add_stream, encode, noise

from dvclib.codecs import H264Decoder, encode_h264, play, read_h264
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.parameters import parse_header
from dvclib.codecs.h264.read import read_for_packet_codes

FIT = "ref=1:bframes=0"


def write(path, parameters=FIT, size=(64, 48), pixels="yuv420p", codec="libx264", frames=20):
    with av.open(str(path), "w", format="h264" if path.suffix == ".264" else None) as container:
        video = add_stream(
            container, codec, size, pixels, {"x264-params": parameters} if codec == "libx264" else {}, 15
        )
        for number, luma in enumerate(panning(frames, size).luma):
            faded = (luma * (1 - number / 40)).astype(np.uint8)  # calls for weighted prediction
            container.mux(video.encode(av.VideoFrame.from_ndarray(faded, format="gray").reformat(format=pixels)))
        container.mux(video.encode(None))
    return path


def assert_equals_ffmpeg(path, stream):
    decoder = H264Decoder(stream.header)
    pictures = list(play(decoder, stream))
    with av.open(str(path)) as container:
        frames = list(islice(container.decode(video=0), len(pictures)))
    assert len(frames) == len(pictures)
    for n in np.random.default_rng(0).permutation(len(pictures)):
        width = frames[n].width
        height = frames[n].height
        for picture in (pictures[n], decoder.decode(stream.frames[n], pictures[n - 1])):
            shown = np.r_[picture.luma[:height, :width].ravel(), picture.chroma[:, : height // 2, : width // 2].ravel()]
            assert np.array_equal(shown, frames[n].to_ndarray().ravel())


@pytest.mark.parametrize("suffix", [".264", ".mp4", ".mkv", ".ts"])
def test_a_cropped_high_profile_file_decodes_as_in_ffmpeg(tmp_path, suffix):
    path = write(tmp_path / f"clip{suffix}", f"{FIT}:slice-max-mbs=5:keyint=18", (70, 50))
    stream = read_h264(path)
    assert (stream.shape, stream.size, stream.fps) == ((20, 4), (80, 64), 15)
    assert_equals_ffmpeg(path, stream)
    assert read_h264(path, frames=3).frames == stream.frames[:3]


def test_picture_order_counts_of_type_0_and_a_declared_delay_are_served(tmp_path):
    # B frames are allowed, and so biased against that none is used.
    path = write(tmp_path / "clip.mp4", "ref=1:bframes=1:b-adapt=1:b-bias=-90:weightp=0", frames=36)
    stream = read_h264(path)
    assert parse_header(stream.header)[0].poc_bits
    assert_equals_ffmpeg(path, stream)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"parameters": "ref=1:b-adapt=0:b-pyramid=0"}, "B frames"),
        ({"parameters": "ref=3:bframes=0"}, "several reference"),
        ({"parameters": f"{FIT}:interlaced=1"}, "interlace"),
        ({"parameters": f"{FIT}:qp=0"}, "lossless"),
        ({"pixels": "yuv444p"}, "not 8-bit 4:2:0"),
        ({"pixels": "yuv420p10le"}, "not 8-bit 4:2:0"),
        ({"codec": "mpeg4"}, "mpeg4"),
        ({"size": (720, 576), "frames": 1}, "more than 704x576"),
    ],
)
def test_what_cannot_be_served_is_refused_with_a_command_that_converts_it(tmp_path, settings, cause):
    path = write(tmp_path / "it's a $clip.mp4", **settings)
    with pytest.raises(ValueError, match=cause) as caught:
        read_h264(path)
    command = shlex.split(str(caught.value).splitlines()[-1])
    value = dict(pairwise(command))
    assert (command[0], value["-i"]) == ("ffmpeg", str(path))
    size = tuple(map(int, value["-s"].split("x")))
    converted = write(
        tmp_path / "converted.mp4", value["-x264-params"] + ":bframes=0", size, value["-pix_fmt"], frames=1
    )
    assert read_h264(converted).shape == (1, -(-size[1] // 16))


def test_files_with_gaps_are_refused_unless_the_gap_is_not_read(tmp_path):
    stream = encode_h264(carphone(4), qp=24)
    path = tmp_path / "clip.264"
    units = [packet for frame in stream.frames for packet in frame]
    for kept, cause in [
        (units[9:], "no intra picture"),
        (units[:18] + units[27:], "frames missing"),
        (units[:18] + units[19:], "out of order"),
        (units[:22] + units[23:], "damage"),
        (units[:-1], "damage"),
        ([*units[:-1], units[-1][:-9]], "damage"),
    ]:
        path.write_bytes(stream.header + nal.join(kept))
        with pytest.raises(ValueError, match=cause):
            read_h264(path)
    assert read_h264(path, frames=3).frames == stream.frames[:3]


def test_bad_paths_are_named(tmp_path):
    (tmp_path / "empty.mp4").touch()
    for name, cause in [("absent.264", "no such file"), ("", "not a file"), ("empty.mp4", "not a video")]:
        with pytest.raises(ValueError, match=cause):
            read_h264(tmp_path / name)
    with pytest.raises(ValueError, match="frames must"):
        read_h264(tmp_path / "empty.mp4", 0)


@pytest.mark.parametrize(("parameters", "cause"), [("qp=1", "a slice of"), ("slice-max-mbs=1", "396 slices")])
def test_slices_that_no_packet_code_takes_are_refused_for_those_alone(tmp_path, parameters, cause):
    path = encode(tmp_path / "a.mp4", noise(1, (352, 288)), "libx264", options={"x264-params": f"{FIT}:{parameters}"})
    assert read_h264(path).shape[0] == 1
    with pytest.raises(ValueError, match=f"{cause}.*\nffmpeg "):
        read_for_packet_codes(path)


def test_x264_parameters_may_hold_colons():
    def encoded(**options):
        return encode_h264(carphone(2), qp=30, options=options)

    assert encoded(deblock="-1:-1") == encoded(deblock=-1) != encoded(deblock="-1:2")
    assert encoded(sar="4:3").header != encoded().header
