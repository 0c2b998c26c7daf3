import av
import numpy as np
import pytest
from synthetic import carphone, panning

from dvclib.codecs import H263Decoder, Picture, encode_h263, play
from dvclib.codecs.concealment import conceal_vectors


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
    for packets, picture in zip(stream.frames, play(H263Decoder(clip.size), stream), strict=True):
        (expected,) = ffmpeg.decode(av.Packet(b"".join(packets)))
        assert np.array_equal(np.r_[picture.luma.ravel(), picture.chroma.ravel()], expected.to_ndarray().ravel())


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


def test_a_wholly_lost_first_frame_is_grey():
    assert np.array_equal(H263Decoder((176, 144)).decode([None] * 9, None).luma, Picture.grey((176, 144)).luma)


def test_concealment_extends_the_lowest_blocks_of_the_packet_above():
    vectors = np.arange(1, 13).reshape(6, 1, 2)
    assert conceal_vectors(vectors, np.array([False, True, True]))[:, 0, 0].tolist() == [1, 3, 3, 3, 0, 0]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="size"):
        encode_h263(panning(2, (64, 64)), 100)
    with pytest.raises(ValueError, match="do not fit"):
        encode_h263(carphone(2), 100).without(np.zeros((2, 8), bool))
