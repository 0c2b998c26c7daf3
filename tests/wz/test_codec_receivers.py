"""The hook for side information, and the neural receiver."""

import numpy as np
import pytest
from scipy import stats
from synthetic import panning
from wz_clips import awkward_lumas, lose, moving

from dvclib.codecs import interpolate
from dvclib.video import Clip, load_sequence, psnr
from dvclib.wz.codec import BaseReceiver, NeuralReceiver, ProgressiveReceiver, receive, send
from dvclib.wz.codec.receivers.network import Network
from dvclib.wz.codec.receivers.training import rate_gradient

RECEIVERS = [BaseReceiver, ProgressiveReceiver, NeuralReceiver]


def bunny(frames):
    """A clip that no constant was fitted on."""
    return load_sequence("bigbuckbunny", frames=frames, size=(176, 144), fps=15)


def wz_bytes(reception):
    return reception.used.frame_bytes[1::2].sum()


@pytest.mark.parametrize("kind", RECEIVERS)
def test_a_bare_picture_costs_at_most_a_tenth_more_than_one_with_its_halves(kind):
    buffer = send(bunny(5), 4, 34, code="ldpca")
    bare = receive(buffer, kind(side_information=lambda before, after: interpolate(before, after).frame))
    assert wz_bytes(bare) <= 1.1 * wz_bytes(receive(buffer, kind()))


@pytest.mark.parametrize("kind", RECEIVERS)
def test_every_receiver_gains_from_a_better_guess(kind):
    clip = moving(3)
    buffer = send(clip, 4, 32)
    oracle = receive(buffer, kind(side_information=lambda before, after: clip.luma[1]))
    assert wz_bytes(oracle) < 0.8 * wz_bytes(receive(buffer, kind()))


def test_a_function_that_writes_into_its_arguments_spoils_no_key_frame():
    def careless(before, after):
        after[:] = 0
        return before

    buffer = send(moving(3), 1, 32)
    assert np.array_equal(receive(buffer, BaseReceiver(careless)).luma[::2], receive(buffer).luma[::2])


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (BaseReceiver(lambda before, after: before[1:]), r"shape \(79, 96\), not \(80, 96\)"),
        (NeuralReceiver(lambda before, after: before * np.nan), "finite"),
        (NeuralReceiver(lambda before, after: before / 255), "multiply it by 255"),
        (NeuralReceiver, r"such as NeuralReceiver\(\)"),
        ("neural", "not 'neural'"),
    ],
)
def test_a_mistake_in_the_hook_is_named(receiver, message):
    with pytest.raises(ValueError, match=message):
        receive(send(moving(3), 1, 32), receiver)


def test_the_networks_save_rate_and_gain_quality_on_a_clip_that_they_never_saw():
    clip = bunny(5)
    buffer = send(clip, 6, 32, code="ldpca")
    progressive = receive(buffer, ProgressiveReceiver())
    neural = receive(buffer, NeuralReceiver())
    assert wz_bytes(neural) < 0.97 * wz_bytes(progressive)
    assert psnr(clip.luma, neural.luma).mean() > psnr(clip.luma, progressive.luma).mean()


@pytest.mark.parametrize(("quality", "qp"), [(1, 20), (4, 18), (8, 12)])
def test_the_networks_leave_a_nearly_exact_guess_alone(quality, qp):
    frozen = Clip(bunny(1).luma[[0, 0, 0]])
    reception = receive(send(frozen, quality, qp, code="ldpca"), NeuralReceiver())
    key, between, _ = psnr(frozen.luma, reception.luma)
    assert between > key - 0.3


def test_the_neural_receiver_takes_awkward_clips_and_losses():
    for luma in awkward_lumas(3, (32, 48)):
        frame = receive(send(Clip(luma), 8, 30, code="ldpca"), NeuralReceiver()).frames[1]
        assert frame.intact
        assert abs(frame.luma.mean() - luma[1].mean()) < 3
    whole = receive(send(moving(), 6, 32, code="ldpca"), NeuralReceiver())
    no_parity = receive(lose(whole.used, 1, 0))
    some = receive(lose(whole.used, 0.1, 0))
    qualities = [psnr(moving().luma, reception.luma).mean() for reception in (no_parity, some, whole)]
    assert qualities == sorted(qualities)


def test_fitted_networks_beat_the_shipped_ones_on_their_own_kind_of_picture():
    def clip(seed):
        luma = panning(3, (96, 80), contrast=15, seed=seed).luma.copy()
        luma[1, :, ::4] += 12  # stripes that no key frame shows
        return Clip(luma)

    examples = [(*clip(seed).luma, 1) for seed in range(14)]
    fitted = NeuralReceiver().fit(examples, epochs=20)
    buffer = send(clip(99), 1, 20)
    shipped, own = (psnr(clip(99).luma[1], receive(buffer, each).luma[1]) for each in (NeuralReceiver(), fitted))
    assert own > shipped


def test_backpropagation_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    network = Network((rng.normal(size=(4, 5)), rng.normal(size=(6, 4)), rng.normal(size=(5, 2))))
    inputs = rng.normal(size=(20, 3))

    def loss():
        return np.square(network(inputs)).sum(axis=1).mean() / 2

    for layer, gradient in zip(network.layers, network.gradients(inputs, lambda outputs: outputs), strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(gradient[place], rel=1e-3, abs=1e-4)


def test_the_gradient_of_the_rate_is_that_of_scipys_laplacian():
    rng = np.random.default_rng(0)
    shift = rng.normal(0, 3, 200)
    log_scale = rng.uniform(0.5, 2, 200)
    ends = np.sort(rng.normal(0, 5, (200, 2)), axis=1) + np.array([-0.1, 0.1])

    def nats(shift, log_scale):
        low, high = stats.laplace(shift, np.exp(log_scale)).cdf(ends.T)
        return -np.log(high - low)

    by_shift, by_log_scale = rate_gradient(shift, np.exp(-log_scale), ends)
    here = nats(shift, log_scale)
    assert by_shift == pytest.approx((nats(shift + 1e-6, log_scale) - here) / 1e-6, abs=1e-3)
    assert by_log_scale == pytest.approx((nats(shift, log_scale + 1e-6) - here) / 1e-6, abs=1e-3)
