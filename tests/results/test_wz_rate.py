import numpy as np
import pytest
import stored

from dvclib.codecs import encode_h264
from dvclib.coding import IndependentLoss
from dvclib.papers import wz_rate
from dvclib.video import psnr

FRAMES = 4
LOSSES = [0.03, 0.05, 0.1, 0.2]


def test_the_start_of_figure_10_belongs_to_this_code():
    clip = stored.clip("wz_rate", "foreman", frames=150, size=(176, 144), fps=15)
    main = stored.start(encode_h264(clip, 128, gop=15), FRAMES)
    factors = stored.table("wz_rate", "factors").alpha
    mended = wz_rate.Syndromes(factors=tuple(factors))
    sent = mended.protect(main, clip, budget=0, loss=0.2)
    tracks = []
    for realisation in range(30):
        arrived = sent.through(IndependentLoss(0.2), np.random.default_rng([0, realisation]))
        tracks.append(psnr(clip.luma[:FRAMES], mended.receive(arrived).luma))
    track = stored.table("wz_rate", "fig10").query("scheme == 'Wyner–Ziv'").psnr[:FRAMES]
    assert np.mean(tracks, axis=0) == pytest.approx(track.to_numpy(), abs=0.05)


def test_the_claim_on_soccer_is_against_the_papers_rival_and_not_the_control():
    quality = stored.table("wz_rate", "fig08").query("loss == 0.2").set_index("scheme").psnr
    claim = stored.table("wz_rate", "claims").set_index("id").measured["wz_rate.fec_soccer_20"]
    assert claim == pytest.approx(quality["Wyner–Ziv"] - quality["Reed–Solomon"], abs=0.001)
    assert quality["tuned Reed–Solomon"] > quality["Reed–Solomon"]


def test_no_verdict_turns_on_the_model_of_dc():
    table = stored.table("wz_rate", "sensitivity")
    mended = table.query("reading == 'mended DC'").set_index("id")
    printed = table.query("reading == 'DC as printed'").set_index("id")
    assert len(mended) == 7
    assert mended.primary.all()
    assert mended.verdict.to_dict() == printed.verdict.to_dict()


def test_only_dc_as_printed_falls_below_concealment_on_soccer():
    table = stored.table("wz_rate", "dc_printed")
    quality = table[table.source.str.startswith("Soccer") & (table.loss == 0.2)].set_index("scheme").psnr
    assert quality["DC as printed"] < quality["concealment"] < quality["Wyner–Ziv"]


def test_the_gain_on_soccer_is_reproduced_at_the_bytes_of_table_2():
    verdicts = stored.table("wz_rate", "sensitivity").set_index(["id", "reading"]).verdict
    assert verdicts["wz_rate.fec_soccer_20", "calibration: Table 2, mended DC"] == "reproduced"


def test_the_rivals_have_the_bytes_of_the_syndromes():
    table = stored.table("wz_rate", "table2")
    for rival in "Reed–Solomon", "tuned Reed–Solomon", "adaptive refresh", "ours":
        assert table[rival].to_numpy() == pytest.approx(table["Wyner–Ziv"].to_numpy(), abs=0.2)


@pytest.mark.parametrize(
    ("row", "scheme", "count", "losses"),
    [
        ("ours_vs_best", "ours", 12, LOSSES),
        ("ours_vs_best_all_clips", "ours", 16, LOSSES),
        ("lean_vs_fec", "late repair", 12, LOSSES),
        ("slep_vs_fec_3", "SLEP", 3, [0.03]),
        ("slep_vs_fec_20", "SLEP", 3, [0.2]),
    ],
)
def test_a_gain_over_the_control_is_the_mean_of_its_cells(row, scheme, count, losses):
    table = stored.table("wz_rate", "ours_vs_best")
    cells = table[(table.scheme == scheme) & table.loss.isin(losses)]
    assert len(cells) == 4 * len(losses)
    beyond = stored.table("wz_rate", "beyond").set_index("id").measured
    assert beyond[f"wz_rate.{row}"] == pytest.approx(cells.psnr[:count].mean(), abs=0.001)


@pytest.mark.parametrize(("name", "scheme"), [("SLEP", wz_rate.SLEP()), ("ours", wz_rate.LateSLEP())])
def test_the_quality_of_slep_on_foreman_belongs_to_this_code(name, scheme):
    clip = stored.clip("wz_rate", "foreman", frames=150, size=(176, 144), fps=15)
    main = encode_h264(clip, 128, gop=15)
    sent = scheme.protect(main, clip, int(0.32 * main.frame_bytes.sum()), 0.2)
    arrivals = (sent.through(IndependentLoss(0.2), np.random.default_rng([0, realisation])) for realisation in range(8))
    quality = np.mean([psnr(clip.luma, scheme.receive(arrived).luma) for arrived in arrivals])
    table = stored.table("wz_rate", "ours").set_index(["source", "loss", "scheme"])
    assert quality == pytest.approx(table.psnr[clip.label, 0.2, name], abs=0.05)


def test_slep_beats_the_control_in_every_cell_as_the_opening_says():
    assert (stored.table("wz_rate", "ours_vs_best").query("scheme == 'SLEP'").psnr > 0).all()


def test_there_is_one_factor_for_each_band():
    factors = stored.table("wz_rate", "factors")
    assert list(factors.columns) == ["band", "alpha"]
    assert factors.band.tolist() == list(range(16))


def test_the_headline_gain_is_reproduced_at_the_papers_bytes_as_the_opening_says():
    verdicts = stored.table("wz_rate", "sensitivity").set_index(["id", "reading"]).verdict
    assert verdicts["wz_rate.fec_soccer_20", "calibration: Table 2, mended DC"] == "reproduced"
