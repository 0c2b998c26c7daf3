import numpy as np
import pytest
from synthetic import panning
from wz_clips import SMALL, awkward_lumas, decoded, lose, moving, wz_psnr

from dvclib.papers.si_refinement import Concealment, EdgeFilter, ProgressiveReceiver, Refinement
from dvclib.video import Clip, psnr
from dvclib.wz.codec import BaseReceiver, Prediction, band_noise, receive, send
from dvclib.wz.codec.bands import exact_bands


def test_refinement_improves_side_information_that_has_a_single_vector():
    def copy(before, after):
        return Prediction(before.astype(float), before, after, np.zeros((1, 1, 2), int))

    poorer = receive(send(moving(), 4, 32), BaseReceiver(copy, band_noise))
    assert wz_psnr(poorer.map(Refinement())) > wz_psnr(poorer)


def test_refinement_follows_a_jerk_that_interpolation_cannot_know():
    luma = panning(5, SMALL, step=(0, 2)).luma[[0, 1, 4]]
    reception = receive(send(Clip(luma), 8, 24))
    base = reception.frames[1]
    refined = reception.map(Refinement(threshold=0)).frames[1]
    assert np.abs(np.median(refined.vectors, axis=(1, 2)) - [[0, -4], [0, 12]]).max() <= 1
    assert psnr(luma[1], refined.luma) > psnr(luma[1], base.luma) + 3
    assert np.array_equal(reception.map(Refinement(threshold=np.inf)).luma, reception.luma)


def test_the_progressive_receiver_needs_fewer_bits_for_a_better_picture():
    ours = receive(send(moving(), 4, 32), ProgressiveReceiver(flow=True))
    assert ours.used.kbps < decoded().used.kbps
    assert wz_psnr(ours) > wz_psnr(decoded().map(Refinement())) + 0.3
    assert np.array_equal(receive(ours.used, ProgressiveReceiver(flow=True)).luma, ours.luma)


def test_each_concealment_helps_and_leaves_whole_frames_alone():
    damaged = receive(lose(decoded(7).used, 0.2, 0))
    for method in "spatial", "temporal", "hybrid", "cautious":
        assert wz_psnr(damaged.map(Concealment(method))) > wz_psnr(damaged)
        assert np.array_equal(decoded(7).map(Concealment(method)).luma, decoded(7).luma)


@pytest.mark.parametrize("receiver", [BaseReceiver(), ProgressiveReceiver()])
def test_any_loss_leaves_a_picture(receiver):
    used = receive(send(moving(), 4, 32, slices=True), receiver).used
    for loss in 0.5, 1:
        arrived = used.without(np.random.default_rng(0).random(used.shape) < loss)
        assert receive(arrived, receiver).map(Concealment()).luma.shape == moving().luma.shape


@pytest.mark.parametrize("receiver", [BaseReceiver(), ProgressiveReceiver()])
@pytest.mark.parametrize(("frames", "size"), [(1, (16, 16)), (2, (16, 32)), (3, (16, 16)), (4, (48, 32))])
def test_flat_clips_noise_and_cuts_decode_and_replay(receiver, frames, size):
    for luma in awkward_lumas(frames, size):
        reception = receive(send(Clip(luma), 8, 30), receiver)
        assert all(frame.intact for frame in reception.frames.values())
        for number, frame in reception.map(Refinement()).frames.items():
            assert np.array_equal(frame.bands[0].index, exact_bands(luma[number], 8)[0].index)
            assert abs(frame.luma.mean() - luma[number].mean()) < 3
        assert np.array_equal(receive(reception.used, receiver).luma, reception.luma)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Refinement(alpha=2), "alpha"),
        (lambda: Refinement(boundary="max"), "boundary"),
        (lambda: Concealment("none"), "method"),
        (lambda: EdgeFilter(spacing=3), "spacing"),
        (lambda: ProgressiveReceiver(weights=((1.0,),)), "shape"),
        (lambda: ProgressiveReceiver().fit([]), "example"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
