import ast

import pytest
import stored

from dvclib.coding import IndependentLoss
from dvclib.papers import eddd, si_refinement, wz_rate, wzer
from dvclib.schemes import AdaptiveRefresh, IntraRefresh, PacketFEC, Unprotected, contest, tune

CONDITIONS = {"kbps": 256, "channel": IndependentLoss(0.1)}
# Each scheme, and the fields whose values stand in the column `knob`.
SCHEMES = [
    (Unprotected(), ["gop"]),
    (IntraRefresh(), ["gop"]),
    (AdaptiveRefresh(), ["share"]),
    (PacketFEC(), ["share"]),
    (wz_rate.Syndromes(factors=tuple(stored.table("wz_rate", "factors").alpha)), ["loss_share"]),
    (wz_rate.LateRepair(), ["share"]),
    (eddd.CosetChannel(), ["bits", "step", "margin"]),
    (eddd.PlannedCosets(), ["bits", "step", "margin"]),
    (wzer.WZER(), ["threshold", "subbands", "parity"]),
    (wzer.RankedPackets(), ["share"]),
    (si_refinement.HybridCodec(), ["quality"]),
    (si_refinement.CautiousCodec(), ["quality"]),
]


def test_no_stored_scheme_is_left_out():
    assert {scheme.name for scheme, _ in SCHEMES} == set(stored.table("comparison", "summary").scheme)


@pytest.mark.parametrize(("scheme", "fields"), SCHEMES, ids=[type(scheme).__name__ for scheme, _ in SCHEMES])
def test_the_best_setting_on_carphone_belongs_to_this_code(scheme, fields):
    clip = stored.clip("comparison", "carphone", frames=31, size=(176, 144), fps=15)
    row = stored.table("comparison", "knobs").set_index("scheme").loc[scheme.name]
    values = ast.literal_eval(row.knob)
    settings = dict(zip(fields, values if len(fields) > 1 else [values], strict=True))
    result = tune(scheme, [settings], [clip], realisations=6, **CONDITIONS)
    # The bytes of x264's two-frame refresh vary between runs, and those of H.263 between processors.
    exact = not isinstance(scheme, IntraRefresh | eddd.CosetChannel)
    assert result.psnr == pytest.approx(row.psnr, abs=0.05 if exact else 0.2)
    assert result.kbps == pytest.approx(row["kb/s"], rel=0.01 if exact else 0.03)


def test_concealment_at_the_planned_loss_belongs_to_this_code():
    clip = stored.clip("comparison", "foreman", frames=105, size=(176, 144), fps=15)
    row = stored.table("comparison", "summary").set_index("scheme").loc["concealment"]
    table = contest([Unprotected()], clip, realisations=16, **CONDITIONS)
    assert table.psnr.mean() == pytest.approx(row.psnr, abs=0.05)
