import ast

import pytest
import stored

from dvclib.coding import GilbertLoss, IndependentLoss
from dvclib.papers import eddd, si_refinement, wz_rate, wzer
from dvclib.schemes import AdaptiveRefresh, IntraRefresh, PacketFEC, Unprotected, contest, tune

QCIF_AT_15 = {"size": (176, 144), "fps": 15}
# Each scheme, the fields whose values stand in the column `knob`, and the loss patterns that it is tuned on.
SCHEMES = [
    (Unprotected(), ["gop"], 32),
    (Unprotected(name="short GOPs"), ["gop"], 32),
    (IntraRefresh(), ["gop"], 32),
    (AdaptiveRefresh(), ["share"], 32),
    (PacketFEC(), ["share", "gop"], 32),
    (wz_rate.Syndromes(factors=tuple(stored.table("wz_rate", "factors").alpha)), ["loss_share", "gop"], 6),
    (wz_rate.SLEP(), ["share", "gop"], 32),
    (wz_rate.LateRepair(), ["share", "gop"], 32),
    (wz_rate.LateSLEP(name="planned window", coarsen=False), ["share", "gop"], 32),
    (wz_rate.LateSLEP(), ["share", "gop"], 32),
    (eddd.CosetChannel(step=22), ["bits", "gop"], 6),
    (eddd.PlannedCosets(), ["bits", "gop"], 6),
    (wzer.PlainFEC(), ["share"], 32),
    (wzer.WZER(), ["threshold", "subbands", "parity"], 6),
    (wzer.RankedPackets(), ["share"], 32),
    (si_refinement.HybridCodec(), ["quality"], 6),
    (si_refinement.CautiousCodec(), ["quality"], 6),
]


def test_no_stored_scheme_is_left_out():
    assert {scheme.name for scheme, _, _ in SCHEMES} == set(stored.table("comparison", "summary").scheme)


@pytest.mark.parametrize(("scheme", "fields", "patterns"), SCHEMES, ids=[scheme.name for scheme, _, _ in SCHEMES])
def test_the_best_setting_on_the_training_clips_belongs_to_this_code(scheme, fields, patterns):
    clips = [stored.clip("comparison", name, frames=31, **QCIF_AT_15) for name in ("carphone", "akiyo")]
    row = stored.table("comparison", "knobs").set_index("scheme").loc[scheme.name]
    values = ast.literal_eval(row.knob)
    settings = dict(zip(fields, values if len(fields) > 1 else [values], strict=True))
    result = tune(scheme, [settings], clips, kbps=256, channel=IndependentLoss(0.1), realisations=patterns)
    assert result.psnr == pytest.approx(row.psnr, abs=0.05)
    assert result.kbps == pytest.approx(row["kb/s"], rel=0.01)


@pytest.mark.parametrize(("name", "channel"), [("independent", IndependentLoss(0.1)), ("bursts", GilbertLoss(0.1, 4))])
def test_concealment_on_the_first_clip_belongs_to_this_code(name, channel):
    clip = stored.clip("comparison", "foreman", frames=60, **QCIF_AT_15)
    row = (
        stored.table("comparison", "clips")
        .set_index(["clip", "scheme", "channel"])
        .loc[clip.label, "concealment", name]
    )
    table = contest([Unprotected()], clip, kbps=256, channel=channel, realisations=8)
    assert table.psnr.mean() == pytest.approx(row.psnr, abs=0.05)
