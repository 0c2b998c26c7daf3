"""The P-frame encoder, with FFmpeg's decoder as the oracle and x264 as the peer."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from h264_oracle import ffmpeg_clip, ffmpeg_frames, recode

from dvclib.codecs import encode_h264
from dvclib.codecs._ffmpeg import BLOCK, motion
from dvclib.codecs.h264.cavlc import LARGEST_LEVEL, put_ue
from dvclib.codecs.h264.writer.frames import _slice, _tiles, read_plans
from dvclib.codecs.h264.writer.residual import reconstruct
from dvclib.codecs.h264.writer.syntax import BLOCKS, INTER, LUMA_DC, MACROBLOCK_RECORD, put_macroblock, span
from dvclib.video import Clip
from dvclib.video.metrics import psnr
from tests.synthetic import carphone


def random_levels(rng, size):
    count = rng.integers(size + 1) * (rng.random() < 0.8)
    levels = np.zeros(size, int)
    places = rng.permutation(rng.integers(count, size + 1))[:count]
    levels[places] = rng.geometric(rng.choice([0.9, 0.6, 0.05]), count) * rng.choice([-1, 1], count)
    if count and rng.random() < 0.05:
        levels[places[0]] = rng.choice([-1, 1]) * rng.integers(100, 1000)
    return levels


def test_ffmpeg_reads_any_levels_back_exactly():
    rng = np.random.default_rng(0)
    clip = Clip(np.full((8, 144, 176), 128, np.uint8))
    stream = encode_h264(clip, qp=1, gop=2, options={"no-deblock": 1})
    frames = list(stream.frames)
    expected = {}
    bits = np.empty(1 << 18, np.uint8)
    for number in range(1, len(clip), 2):
        rows = np.zeros((9, 12), MACROBLOCK_RECORD)  # the first of each row is the absent neighbour
        rows["kind"][:, 1:] = INTER
        rows["qp"] = 1
        rows["chroma_qp"] = 1
        rows["previous_qp"] = 1
        rows["pixels"] = 128
        packets = []
        for row, packet in zip(rows, stream.frames[number], strict=True):
            at = 0
            for left, mb in pairwise(row):
                for block in set(range(BLOCKS)) - {LUMA_DC}:
                    first, stop = span(mb, block)
                    mb["levels"][block, first:stop] = random_levels(rng, stop - first) * (rng.random() < 0.6)
                mb["counts"] = np.count_nonzero(mb["levels"], axis=1)
                at = put_ue(bits, at, 0)  # mb_skip_run
                at = put_macroblock(bits, at, mb, left)
                for block in range(LUMA_DC):
                    reconstruct(mb, block, np.empty(16, int))
            packets.append(_slice(stream.header, packet, bits[:at]))
        frames[number] = tuple(packets)
        expected[number] = rows["pixels"][:, 1:]
    decoded = ffmpeg_clip(replace(stream, frames=tuple(frames)))
    for number, tiles in expected.items():
        np.testing.assert_array_equal(_tiles(decoded.luma[number], decoded.chroma[number]), tiles)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_low_qp_gives_the_source_and_the_chosen_macroblocks_are_intra(share):
    clip = carphone(4)
    forced = np.random.default_rng(1).random((9, 11)) < share
    stream = encode_h264(clip, qp=24, options={"chroma-qp-offset": -2})
    qp = np.random.default_rng(2).integers(0, 5, forced.shape)
    ours = recode(stream, clip, lambda plan: replace(plan, intra=plan.intra | forced, qp=qp))
    decoded = ffmpeg_clip(ours)
    assert np.abs(decoded.luma[1:] - clip.luma[1:].astype(int)).max() <= 2
    assert np.abs(decoded.chroma[1:] - clip.chroma[1:].astype(int)).max() <= 2
    for frame, plan in zip(ffmpeg_frames(ours)[1:], read_plans(stream)[1:], strict=True):
        intra, vectors = motion(frame, BLOCK)
        np.testing.assert_array_equal(intra[::2, ::2], plan.intra | forced)
        np.testing.assert_array_equal(vectors[~intra], plan.vectors[~intra])


@pytest.mark.parametrize("intra", [False, True])
@pytest.mark.parametrize("qp", [0, 4])
def test_the_largest_levels_decode(qp, intra):
    rng = np.random.default_rng(3)
    squares = [255 * rng.integers(2, size=(2, 64 // n, 64 // n)).repeat(n, 1).repeat(n, 2) for n in (16, 4, 1, 16)]
    luma = np.concatenate(squares).astype(np.uint8)
    clip = Clip(luma, np.stack([luma[:, ::2, ::2], 255 - luma[:, ::2, ::2]], axis=1))
    stream = encode_h264(clip, qp=1)
    decoded = ffmpeg_clip(
        recode(stream, clip, lambda plan: replace(plan, intra=plan.intra | intra, qp=0 * plan.qp + qp))
    )
    assert np.abs(decoded.luma - luma.astype(int)).max() <= 2
    # Below QP 4 a jump of the chroma from black to white needs more than the largest level, and is clipped.
    shortfall = max(255 - LARGEST_LEVEL * 0.625 * 2 ** (qp / 6) / 8, 0)
    assert np.abs(decoded.chroma - clip.chroma.astype(int)).max() <= shortfall + 2


@pytest.mark.parametrize("gop", [15, 1])
def test_it_is_about_as_good_as_x264(gop):
    clip = carphone(8)
    peers = [encode_h264(clip, qp=qp, gop=gop) for qp in (32, 28, 24)]
    ours = recode(encode_h264(clip, qp=28), clip, lambda plan: replace(plan, intra=plan.intra | (gop == 1)))

    def log_rate(stream):
        return np.log(stream.frame_bytes[1:].sum())

    def quality(stream):
        return psnr(clip.luma, ffmpeg_clip(stream).luma)[1:].mean()

    x264_at_our_rate = np.interp(log_rate(ours), list(map(log_rate, peers)), list(map(quality, peers)))
    assert quality(ours) > x264_at_our_rate - 0.4


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"slices": False}, "one slice for each row"),
        ({"options": {"profile": "main"}}, "CABAC"),
        ({"options": {"profile": "high", "cabac": 0}}, "profile"),
        ({"options": {"constrained-intra": 0}}, "constrained intra"),
    ],
)
def test_a_stream_that_cannot_be_recoded_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        read_plans(encode_h264(carphone(4), qp=30, **settings))


def test_an_incomplete_stream_is_refused():
    stream = encode_h264(carphone(4), qp=30)
    with pytest.raises(ValueError, match="all of the packets"):
        read_plans(stream.without(np.eye(4, 9, dtype=bool)))
    with pytest.raises(ValueError, match="I frame at the start"):
        read_plans(replace(stream, frames=stream.frames[1:]))
