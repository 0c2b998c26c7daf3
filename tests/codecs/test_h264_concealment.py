import numpy as np
import pytest
from synthetic import carphone, panning

from dvclib.codecs import H264Decoder, Picture, encode_h264, play
from dvclib.codecs.concealment import conceal_vectors
from dvclib.codecs.h264 import nal
from dvclib.codecs.h264.interpolation import predict_chroma, predict_luma
from dvclib.codecs.h264.parameters import parse_header
from dvclib.coding.bitstream import BitWriter


def moved_macroblock(header, number, vector):
    """A P slice of one macroblock, with no residual and no deblocking."""
    fields = BitWriter()
    fields.ue(number)  # first_mb_in_slice
    fields.ue(0)  # slice_type: P
    fields.ue(0)  # pic_parameter_set_id
    fields.uint(1, parse_header(header)[0].frame_num_bits)  # frame_num
    fields.uint(0, 1)  # num_ref_idx_active_override_flag
    fields.uint(0, 1)  # ref_pic_list_modification_flag_l0
    fields.uint(0, 1)  # adaptive_ref_pic_marking_mode_flag
    fields.se(0)  # slice_qp_delta
    fields.ue(1)  # disable_deblocking_filter_idc
    fields.ue(0)  # mb_skip_run
    fields.ue(0)  # mb_type: P_L0_16x16
    fields.se(vector[1])  # mvd_l0, to the right
    fields.se(vector[0])  # and down
    fields.ue(0)  # coded_block_pattern
    return nal.finish(nal.SLICE, fields)


def ffmpeg_prediction(header, vectors, reference):
    packets = [moved_macroblock(header, *pair) for pair in enumerate(vectors.reshape(-1, 2).tolist())]
    return H264Decoder(header).decode(packets, reference)


def lose(packets, numbers):
    return [None if number in numbers else packet for number, packet in enumerate(packets)]


def test_interpolation_equals_ffmpeg_at_every_fraction_and_beyond_the_edges():
    rng = np.random.default_rng(0)
    header = encode_h264(panning(2, (128, 128)), qp=30).header
    reference = Picture.grey((128, 128))
    reference.luma[:] = rng.integers(256, size=(128, 128))
    reference.chroma[:] = rng.integers(256, size=(2, 64, 64))
    vectors = 8 * rng.integers(-20, 20, (8, 8, 2)) + np.indices((8, 8)).transpose(1, 2, 0)
    expected = ffmpeg_prediction(header, vectors, reference)
    assert np.array_equal(expected.vectors[::2, ::2], vectors)
    luma = np.empty((128, 128), np.uint8)
    chroma = np.empty((64, 64), np.uint8)
    for y, x in np.ndindex(8, 8):
        down, right = vectors[y, x] + (64 * y, 64 * x)
        predict_luma(reference.luma, down, right, luma[16 * y : 16 * y + 16, 16 * x : 16 * x + 16])
        predict_chroma(reference.chroma[1], down, right, chroma[8 * y : 8 * y + 8, 8 * x : 8 * x + 8])
    assert np.array_equal(luma, expected.luma)
    assert np.array_equal(chroma, expected.chroma[1])


def test_above_equals_ffmpeg_given_the_vectors_that_rope_assumes():
    stream = encode_h264(carphone(5)[::4], qp=26, options={"partitions": "none"})
    first, second = play(H264Decoder(stream.header), stream)
    concealed = H264Decoder(stream.header, "above").decode(lose(stream.frames[1], {0, 3, 4}), first)
    lost = np.isin(range(9), [0, 3, 4])
    assert np.array_equal(concealed.vectors, conceal_vectors(second.vectors, lost))
    assert concealed.vectors[6:8].any()
    expected = ffmpeg_prediction(stream.header, concealed.vectors[::2, ::2], first)
    assert np.array_equal(concealed.luma[lost.repeat(16)], expected.luma[lost.repeat(16)])
    assert np.array_equal(concealed.chroma[:, lost.repeat(8)], expected.chroma[:, lost.repeat(8)])


@pytest.mark.parametrize("number", [25, 38, 49, 60])
def test_boundary_matching_takes_the_candidate_of_least_side_error(number):
    stream = encode_h264(carphone(9)[::8], qp=26, options={"slice-max-mbs": 1})
    first, _ = play(H264Decoder(stream.header), stream)
    concealed = H264Decoder(stream.header).decode(lose(stream.frames[1], {number}), first)
    y, x = 2 * np.array(divmod(number, 11))
    inside = np.s_[8 * y : 8 * y + 16, 8 * x : 8 * x + 16]
    ring = concealed.luma[8 * y - 1 : 8 * y + 17, 8 * x - 1 : 8 * x + 17].astype(int)

    def error(block):
        outer = ring[0, 1:-1], ring[-1, 1:-1], ring[1:-1, 0], ring[1:-1, -1]
        return np.abs(np.subtract(outer, [block[0], block[-1], block[:, 0], block[:, -1]])).sum()

    around = [*concealed.vectors[[y - 1, y + 2], x : x + 2], *concealed.vectors[y : y + 2, [x - 1, x + 2]], [[0, 0]]]
    blocks = [ffmpeg_prediction(stream.header, np.tile(v, 99), first).luma[inside] for v in np.concatenate(around)]
    assert error(concealed.luma[inside]) == min(map(error, blocks))
    assert any(np.array_equal(concealed.luma[inside], block) for block in blocks)


def test_boundary_matching_carries_a_vector_through_concealed_neighbours():
    stream = encode_h264(panning(2, (96, 96), step=(0, 2)), qp=20)
    first, _ = play(H264Decoder(stream.header), stream)
    concealed = H264Decoder(stream.header).decode(lose(stream.frames[1], {0, 1, 2}), first)
    assert (np.abs(concealed.vectors[:6] - (0, -8)) <= 1).all(axis=2).mean() > 0.7


@pytest.mark.parametrize("concealment", ["boundary", "above"])
def test_a_lost_slice_of_an_intra_picture_is_copied(concealment):
    stream = encode_h264(carphone(2), qp=30, gop=1)
    first, _ = play(H264Decoder(stream.header), stream)
    concealed = H264Decoder(stream.header, concealment).decode(lose(stream.frames[1], {2}), first)
    assert np.array_equal(concealed.luma[32:48], first.luma[32:48])
    assert np.array_equal(concealed.chroma[:, 16:24], first.chroma[:, 16:24])


def test_spatial_concealment_weights_the_rows_around_by_closeness():
    stream = encode_h264(carphone(1), qp=30)
    concealed = H264Decoder(stream.header, "spatial").decode(lose(stream.frames[0], {2}), None)
    for plane, side in ((concealed.luma, 16), (concealed.chroma[0], 8), (concealed.chroma[1], 8)):
        below = np.arange(1, side + 1)[:, None]
        expected = (below[::-1] * plane[2 * side - 1] + below * plane[3 * side]) // (side + 1)
        assert np.array_equal(plane[2 * side : 3 * side], expected)
    assert concealed.intra.all()
