from dataclasses import dataclass, replace

import numpy as np
import pytest
from synthetic import carphone, panning

from dvclib.codecs import Stream
from dvclib.coding import GilbertLoss, IndependentLoss, LossPattern
from dvclib.papers.wz_rate import SLEP, LateRepair, LateSLEP, Syndromes
from dvclib.schemes import AdaptiveRefresh, IntraRefresh, PacketFEC, Transmission, Unprotected, contest, tune
from dvclib.video import Clip

FLAT = Clip(np.full((400, 16, 16), 100, np.uint8), fps=25)


@dataclass(frozen=True)
class Repetition:
    """Sends each frame's grey level several times. A frame is 1 off if a copy arrives, and 10 off if none does."""

    name: str = "repetition"
    copies: int = 1
    overspending: float = 1

    def send(self, clip, kbps, loss):
        size = round(self.overspending * kbps * 125 / clip.fps / self.copies)
        frames = tuple((bytes([luma[0, 0]]) * size,) * self.copies for luma in clip.luma)
        return Transmission(Stream(frames, clip.size, clip.fps))

    def receive(self, arrived):
        levels = [next((packet[0] + 1 for packet in frame if packet), 110) for frame in arrived.source.frames]
        return Clip(np.tile(np.array(levels, np.uint8)[:, None, None], (1, 16, 16)))


def run(schemes, **changes):
    return contest(schemes, FLAT, **{"kbps": 12, "channel": IndependentLoss(0.3), "realisations": 20} | changes)


def test_the_contest_gives_the_closed_form_of_a_repetition_code():
    table = run([Repetition(str(copies), copies) for copies in (1, 2, 3)])
    assert table.kbps.tolist() == [12] * 60
    assert table.realisation.tolist() == list(range(20)) * 3
    for copies, rows in table.groupby("scheme"):
        assert rows.psnr.mean() == pytest.approx(20 * np.log10(255) - 20 * 0.3 ** int(copies), abs=0.25)
        assert rows.worst.min() == pytest.approx(20 * np.log10(25.5))


def test_all_schemes_meet_the_same_losses_whatever_they_are_called_and_whoever_else_takes_part():
    alone = run([Repetition()]).psnr.tolist()
    table = run([Repetition("many", copies=30), Repetition("Reed-Solomon"), Repetition("my scheme")])
    assert table[table.scheme == "Reed-Solomon"].psnr.tolist() == alone
    assert table[table.scheme == "my scheme"].psnr.tolist() == alone
    assert len(set(alone)) > 10
    assert run([Repetition()], seed=1).psnr.tolist() != alone


def test_several_channels_share_one_sending_that_plans_for_the_first():
    planned = []

    class Spy(Repetition):
        def send(self, clip, kbps, loss):
            planned.append(loss)
            return super().send(clip, kbps, loss)

    channels = {"bursts": GilbertLoss(0.3, 8), "independent": IndependentLoss(0.3), "clean": LossPattern((0,))}
    means = run([Spy(copies=3)], channel=channels).groupby("channel").psnr.mean()
    assert means["bursts"] + 2 < means["independent"] < means["clean"]
    run([Spy()], channel=channels, loss=0.05)
    assert planned == [0.3, 0.05]


def test_a_scheme_that_misses_the_rate_is_named():
    with pytest.warns(UserWarning, match="repetition sends 18 kb/s, where the contest is at 12"):
        assert set(run([Repetition(overspending=1.5)]).kbps) == {18}


class ShortOfAFrame(Repetition):
    def receive(self, arrived):
        return super().receive(arrived)[1:]


class BareStream(Repetition):
    def send(self, clip, kbps, loss):
        return super().send(clip, kbps, loss).source


@pytest.mark.parametrize(
    ("schemes", "changes", "message"),
    [
        (["Reed-Solomon"], {}, "'Reed-Solomon' is no scheme"),
        ([Repetition], {}, r"as in Repetition\(\)"),
        (Repetition(), {}, "a list of at least one scheme"),
        ([], {}, "a list of at least one scheme"),
        ([Repetition(), Repetition(copies=2)], {}, "two schemes are called 'repetition'"),
        ([Repetition()], {"channel": 0.1}, "no channel"),
        ([Repetition()], {"channel": {}}, "at least one channel"),
        ([Repetition()], {"realisations": 0}, "realisations"),
        ([Repetition()], {"loss": 10}, "below 1, not 10"),
        ([Repetition()], {"seed": -1}, "seed"),
        ([Repetition()], {"kbps": float("nan")}, "above 0 kb/s"),
        ([ShortOfAFrame()], {}, "399 frames"),
        ([BareStream()], {}, "must return a Transmission, not a Stream"),
    ],
)
def test_bad_input_gets_one_message(schemes, changes, message):
    with pytest.raises(ValueError, match=message):
        run(schemes, **changes)


def tuned(settings, scheme=None, **changes):
    conditions = {"kbps": 12, "channel": IndependentLoss(0.3), "realisations": 2} | changes
    return tune(scheme or Repetition("mine"), settings, [FLAT, FLAT[:100]], **conditions)


def test_tuning_takes_the_best_settings_and_keeps_the_other_fields():
    best = tuned({"copies": [2, 4, 1]})
    assert (best.scheme, best.settings, best.kbps) == (Repetition("mine", 4), {"copies": 4}, 12)
    assert best.psnr == pytest.approx(20 * np.log10(255) - 20 * 0.3**4, abs=0.2)
    assert tuned({}).scheme == Repetition("mine")


def test_overspending_wins_only_if_all_settings_overspend_or_the_caller_sends():
    settings = [{"copies": 4, "overspending": 2}, {"copies": 1, "overspending": 1}]
    assert tuned(settings).scheme.copies == 1
    assert tuned(settings[:1]).kbps == 24
    assert tuned(settings, kbps=None, send=lambda scheme, clip: scheme.send(clip, 12, 0)).scheme.copies == 4


@pytest.mark.parametrize(
    ("settings", "changes", "message"),
    [
        ({"copys": [1]}, {}, "no setting 'copys': its settings are name, copies"),
        ({"copies": []}, {}, "no settings to try"),
        ({}, {"kbps": None}, "either kbps or send"),
    ],
)
def test_tuning_refuses_what_it_cannot_try(settings, changes, message):
    with pytest.raises(ValueError, match=message):
        tuned(settings, **changes)


@pytest.mark.parametrize(
    "kind", [Unprotected, PacketFEC, IntraRefresh, AdaptiveRefresh, Syndromes, LateRepair, SLEP, LateSLEP]
)
def test_the_h264_schemes_crop_to_a_size_that_is_no_multiple_of_16(kind):
    clip = panning(8, (100, 70))
    table = contest([kind()], clip, kbps=400, channel=IndependentLoss(0.1), realisations=1)
    assert table.psnr.item() > 22


def test_a_share_that_leaves_nothing_and_another_schemes_packets_are_refused():
    with pytest.raises(ValueError, match="share of the rate is at least 0 and below 1, not 1"):
        replace(PacketFEC(), share=1)
    with pytest.raises(ValueError, match="has no protection"):
        PacketFEC().receive(Unprotected().send(carphone(3), 400, 0.1))
