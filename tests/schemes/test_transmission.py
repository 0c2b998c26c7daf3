from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from dvclib.codecs import Stream
from dvclib.coding import GilbertLoss, IndependentLoss, LossPattern
from dvclib.schemes import Transmission, draw_losses, meet_rate

CHANNELS = [IndependentLoss(0.3), GilbertLoss(0.3, burst=4), LossPattern((0, 0, 0, 0, 1, 1, 0))]


def stream(packets, frames=200):
    return Stream(((b"x",) * packets,) * frames, (176, 144), fps=15)


def fates(sent, channel, seed=0):
    arrived = sent.through(channel, np.random.default_rng(seed))
    return np.hstack([each.lost for each in (arrived.source, arrived.protection) if each])


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_the_kth_packet_of_a_frame_has_one_fate_under_every_scheme(channel):
    longest = fates(Transmission(stream(60)), channel)
    assert not longest[0].any()
    assert longest[1:].mean() == pytest.approx(channel.rate, abs=0.03)
    for source, protection in (9, 0), (9, 4), (9, 30), (25, 1):
        sent = Transmission(stream(source), stream(protection))
        assert np.array_equal(fates(sent, channel), longest[:, : source + protection])
    assert not np.array_equal(fates(Transmission(stream(60)), channel, seed=1), longest)


def test_a_burst_runs_on_from_the_source_into_its_protection_and_into_the_next_frame():
    marks = fates(Transmission(stream(9, frames=3000), stream(9, frames=3000)), GilbertLoss(0.2, burst=6))
    bursts = [len(list(run)) for lost, run in groupby(marks.ravel()) if lost]
    assert np.mean(bursts) == pytest.approx(6, rel=0.06)


def test_a_recorded_pattern_is_played_in_the_order_of_sending():
    marks = fates(Transmission(stream(9, frames=4), stream(9, frames=4)), LossPattern((1, 0, 0, 0, 0)))
    assert set(np.diff(np.flatnonzero(marks))) == {5}


def test_protection_follows_its_own_frame_however_long_that_is():
    source = replace(stream(0), frames=((b"a", b"b"), (b"c",)))
    protection = replace(stream(0), frames=((b"A",), (b"B", b"C")))
    arrived = Transmission(source, protection, (b"head",)).without(np.array([[0, 1, 0], [0, 1, 0]], bool))
    assert arrived.source.frames == ((b"a", None), (b"c",))
    assert arrived.protection.frames == ((b"A",), (None, b"C"))
    assert arrived.headers == (b"head",)


def test_what_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="source has 200 frames, and the protection 3"):
        Transmission(stream(1), stream(1, frames=3))
    with pytest.raises(ValueError, match=r"do not fit a transmission of shape \(200, 11\)"):
        Transmission(stream(9), stream(2)).without(np.zeros((200, 9), bool))
    with pytest.raises(ValueError, match=r"0\.1 is no channel"):
        draw_losses(0.1, np.random.default_rng(0), (2, 2))


def at_rate(kbps):
    return Transmission(Stream(((bytes(round(125 * kbps)),),), (16, 16), fps=1))


@pytest.mark.parametrize("seed", range(20))
def test_the_search_meets_the_total_whatever_the_protection_costs(seed):
    rng = np.random.default_rng(seed)
    fixed = rng.uniform(0, 120)
    factor = rng.uniform(0.5, 2)
    assert meet_rate(lambda rate: at_rate(fixed + factor * rate), 256).kbps == pytest.approx(256, rel=0.015)


def test_the_search_gets_off_a_plateau():
    # H.263's rate control ignores a rate that a short clip cannot use.
    assert meet_rate(lambda rate: at_rate(45 + min(1.05 * rate, 237)), 256).kbps == pytest.approx(256, rel=0.015)


def test_a_total_that_is_out_of_reach_gets_the_nearest_after_few_tries():
    tried = []
    nearest = meet_rate(lambda rate: tried.append(rate) or at_rate(300 + rate), 100)
    assert nearest.kbps == 325
    assert len(tried) == len(set(tried)) <= 6
