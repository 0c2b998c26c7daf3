"""Adaptive intra refresh."""

from functools import cache

import numpy as np
import pytest

from dvclib.codecs import H264Decoder, encode_h264, play
from dvclib.coding import IndependentLoss
from dvclib.schemes.adaptive_refresh import adaptive_refresh
from dvclib.video import Clip
from dvclib.video.metrics import psnr
from tests.synthetic import carphone, panning

FRAMES = 24


@cache
def original():
    return encode_h264(carphone(FRAMES), qp=28, gop=12)


@cache
def refreshed(budget):
    return adaptive_refresh(original(), carphone(FRAMES), 0.1, budget)


def pictures(stream):
    return list(play(H264Decoder(stream.header, "above"), stream))


def quality(stream):
    return psnr(carphone(FRAMES).luma, [picture.luma for picture in pictures(stream)]).mean()


@pytest.mark.parametrize("budget", [0, 500, 8000, 100_000])
def test_the_budget_is_met_and_the_intra_frames_stay(budget):
    old, new = original(), refreshed(budget)
    assert budget - max(budget / 100, 60) <= new.frame_bytes.sum() - old.frame_bytes.sum() <= budget
    assert (new.header, new.frames[::12]) == (old.header, old.frames[::12])
    assert quality(new) > quality(old) - 0.5


def test_the_refresh_is_even_and_moves_on():
    intra = np.array([picture.intra[::2, ::2] for picture in pictures(refreshed(8000))])[2:12]
    counts = intra.sum(axis=(1, 2))
    assert counts.max() < 2 * counts.min()
    assert intra.any(axis=0).sum() > 3 * counts.mean()


def test_only_what_moves_is_refreshed():
    luma = panning(10, (176, 144)).luma
    luma[:, :, :128] = luma[0, :, :128]
    stream = encode_h264(Clip(luma), qp=28)
    intra = np.array([picture.intra for picture in pictures(adaptive_refresh(stream, Clip(luma), 0.1, 3000))])[2:]
    assert intra[..., 16:].any()
    assert not intra[..., :16].any()


def test_under_loss_it_beats_the_plain_stream_and_a_finer_one():
    finer = encode_h264(carphone(FRAMES), refreshed(8000).kbps, gop=12)
    losses = IndependentLoss(0.1).lost(np.random.default_rng(0), (6, *original().shape))
    losses[:, 0] = False
    ours, *others = (
        np.mean([quality(s.without(lost)) for lost in losses]) for s in (refreshed(8000), original(), finer)
    )
    assert ours > others[0] + 1
    assert ours > others[1]


def test_odd_sizes_and_streams_without_p_frames():
    clip = panning(4, (40, 26))
    stream = encode_h264(clip, qp=20)
    assert psnr(pictures(adaptive_refresh(stream, clip, 0.1, 500))[-1].luma[:26, :40], clip.luma[-1]) > 38
    stream = encode_h264(clip, qp=20, gop=1)
    assert adaptive_refresh(stream, clip, 0.1, 500) == stream


@pytest.mark.parametrize(
    ("frames", "loss", "budget", "cause"),
    [(4, 0.1, 0, "does not fit"), (FRAMES, 2, 0, "rate"), (FRAMES, 0.1, -1, "budget")],
)
def test_bad_input_is_refused(frames, loss, budget, cause):
    with pytest.raises(ValueError, match=cause):
        adaptive_refresh(original(), carphone(frames), loss, budget)
