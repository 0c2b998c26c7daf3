import numpy as np
import pytest

from dvclib.coding import ERASED, BinarySymmetricChannel, GilbertLoss, IndependentLoss, LossPattern, binary_entropy


@pytest.mark.parametrize(("channel", "burst"), [(IndependentLoss(0.2), 1.25), (GilbertLoss(0.2, 4), 4)], ids=str)
def test_loss_rate_and_mean_burst(channel, burst):
    lost = channel.lost(np.random.default_rng(0), (20_000, 9)).ravel()
    assert lost.mean() == pytest.approx(0.2, abs=0.01)
    assert lost.sum() / (lost[1:] & ~lost[:-1]).sum() == pytest.approx(burst, rel=0.04)


@pytest.mark.parametrize(("rate", "burst"), [(1, 4), (-0.1, 4), (np.nan, 4), (0.1, 0.5), (0.9, 2)])
def test_an_impossible_channel_is_refused(rate, burst):
    with pytest.raises(ValueError, match="at least"):
        GilbertLoss(rate, burst)


def test_a_loss_pattern_wraps_around_from_a_random_start():
    draws = [LossPattern((0, 0, 1)).lost(np.random.default_rng(seed), (2, 3)) for seed in range(20)]
    assert all(np.array_equal(draw[0], draw[1]) and draw.sum() == 2 for draw in draws)
    assert {draw.argmax() for draw in draws} == {0, 1, 2}


def test_the_binary_symmetric_channel_flips_its_share_and_keeps_erasures():
    channel = BinarySymmetricChannel.with_entropy(0.5)
    assert channel.crossover == pytest.approx(0.110, abs=1e-3)
    assert binary_entropy(channel.crossover) == pytest.approx(0.5)
    sent = np.tile(np.array([0, 1, ERASED], np.int8), (30_000, 1))
    assert (channel.transmit(np.random.default_rng(0), sent) != sent).mean(axis=0) == pytest.approx(
        [0.11, 0.11, 0], 0.05
    )
    assert BinarySymmetricChannel(0).llr(sent[0]).tolist() == [np.inf, -np.inf, 0]
