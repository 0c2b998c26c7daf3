import hashlib
import os
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
from synthetic import carphone, panning

from dvclib.codecs import H263Decoder, Picture, encode_h263, play
from dvclib.codecs.concealment import conceal_vectors
from dvclib.codecs.h263 import syntax
from dvclib.video import Clip


@pytest.mark.parametrize(
    ("clip", "kbps", "gop"),
    [
        (carphone(12), 256, None),
        (carphone(8), 40, 3),
        (panning(5, (128, 96), (7.5, -9), contrast=200), 900, None),
        (panning(3, (352, 288)), 500, None),
    ],
    ids=["carphone", "intra-pictures", "clipped-and-fast", "cif"],
)
def test_without_loss_the_receiver_equals_ffmpeg(clip, kbps, gop):
    stream = encode_h263(clip, kbps, gop)
    assert {len(frame) for frame in stream.frames} == {clip.size[1] // 16}
    ffmpeg = av.CodecContext.create("h263", "r")
    ffmpeg.options = {"idct": "simple"}
    for packets, picture in zip(stream.frames, play(H263Decoder(clip.size), stream), strict=True):
        (expected,) = ffmpeg.decode(av.Packet(b"".join(packets)))
        assert np.array_equal(np.r_[picture.luma.ravel(), picture.chroma.ravel()], expected.to_ndarray().ravel())


def digests():
    """Hashes of a stream and of its pictures under loss. The clip is made of integers, so it is the same anywhere."""
    frame, y, x = np.indices((6, 96, 128))
    x = 2 * x + 3 * frame  # a pan of one and a half pixels a frame
    luma = ((x * x // 61 + y * y // 13 + x * y // 47) % 256).astype(np.uint8)
    stream = encode_h263(Clip(luma, np.stack([luma[:, ::2, ::2], luma[:, 1::2, 1::2]], axis=1)), 1500, gop=4)
    lost = np.arange(36).reshape(6, 6) % 7 == 6
    pictures = play(H263Decoder(stream.size), stream.without(lost))
    coded = b"".join(b"".join(packets) for packets in stream.frames)
    shown = b"".join(picture.luma.tobytes() + picture.chroma.tobytes() for picture in pictures)
    return [hashlib.sha256(data).hexdigest()[:16] for data in (coded, shown)]


def test_the_bytes_and_the_pictures_are_those_behind_the_stored_results():
    assert digests() == ["cc3277ccfbea4228", "738c4baa099d14f8"]


def test_they_are_the_same_without_the_processors_vector_instructions():
    package = Path(av.__file__).parent
    libraries = [*package.parent.glob("av.libs/*avutil*"), *package.glob(".dylibs/*avutil*")]
    if not libraries:
        pytest.skip("this PyAV does not bring its own FFmpeg")
    # The switch holds for a whole process, and `parse` keeps its results, so this needs a new one.
    script = (
        "import av, ctypes, sys; library = ctypes.CDLL(sys.argv[1]); library.av_force_cpu_flags(0); "
        "from test_h263 import digests; print(*digests(), library.av_get_cpu_flags())"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])}
    output = subprocess.check_output([sys.executable, "-c", script, libraries[0]], env=environment, text=True)
    assert output.split() == [*digests(), "0"]


def test_the_rate_is_near_its_target():
    assert encode_h263(carphone(90), 256).kbps == pytest.approx(256, rel=0.1)


def test_a_lost_packet_takes_the_vectors_above_and_a_second_one_is_copied():
    clip = panning(3, (176, 144), step=(0, 2))
    stream = encode_h263(clip, 2000)
    decoder = H263Decoder(clip.size)
    first, second, third = play(decoder, stream)
    lost = np.zeros(stream.shape, bool)
    lost[1, [0, 3, 4]] = True
    _, concealed, drifted = play(decoder, stream.without(lost))
    assert np.array_equal(concealed.luma[:16], first.luma[:16])
    assert np.array_equal(concealed.luma[48:64, 16:160], first.luma[48:64, 14:158])
    assert np.array_equal(concealed.luma[64:80], first.luma[64:80])
    assert np.array_equal(concealed.luma[80:], second.luma[80:])
    assert not np.array_equal(drifted.luma[64:80], third.luma[64:80])


def test_concealment_by_copying_ignores_the_vectors_above():
    stream = encode_h263(panning(2, (176, 144), step=(0, 2)), 2000)
    lost = np.zeros(stream.shape, bool)
    lost[1, 3] = True
    first, concealed = play(H263Decoder(stream.size, "copy"), stream.without(lost))
    assert np.array_equal(concealed.luma[48:64], first.luma[48:64])


def test_a_wholly_lost_first_frame_is_grey():
    assert np.array_equal(H263Decoder((176, 144)).decode([None] * 9, None).luma, Picture.grey((176, 144)).luma)


def test_concealment_extends_the_lowest_blocks_of_the_packet_above():
    vectors = np.arange(1, 13).reshape(6, 1, 2)
    assert conceal_vectors(vectors, np.array([False, True, True]))[:, 0, 0].tolist() == [1, 3, 3, 3, 0, 0]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="size"):
        encode_h263(panning(2, (64, 64)), 100)
    with pytest.raises(ValueError, match="concealment is one of"):
        H263Decoder((176, 144), "boundary")
    with pytest.raises(ValueError, match="do not fit"):
        encode_h263(carphone(2), 100).without(np.zeros((2, 8), bool))


def test_packets_read_together_say_what_each_says_alone():
    stream = encode_h263(carphone(3), 300)
    mixed = [stream.frames[number % 3][number] for number in range(9)]  # of an intra picture and two others
    syntax._rows.clear()
    together = syntax.parse(mixed, stream.size)
    for packet, row in zip(mixed, together, strict=True):
        syntax._rows.clear()
        (alone,) = syntax.parse([packet], stream.size)
        assert all(map(np.array_equal, row, alone))


def test_a_reference_of_another_size_and_too_few_packets_are_refused():
    (packets,) = encode_h263(carphone(1), 300).frames
    decoder = H263Decoder((176, 144))
    with pytest.raises(ValueError, match="reference"):
        decoder.decode(packets, Picture.grey((128, 96)))
    with pytest.raises(ValueError, match="9 packets"):
        decoder.decode(packets[1:], None)
