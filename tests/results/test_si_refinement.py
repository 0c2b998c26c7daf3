import numpy as np
import pytest
import stored

from dvclib.papers.si_refinement import DifferenceCodec, EdgeFilter, ProgressiveReceiver, Refinement
from dvclib.video import psnr
from dvclib.wz.codec import NeuralReceiver, matched_qps, receive, send
from dvclib.wz.codec.files import USUAL_QPS

FRAMES = 11


def table(name):
    return stored.table("si_refinement", name)


def test_the_start_of_figure_9_belongs_to_this_code():
    clip = stored.clip("si_refinement", "foreman", frames=FRAMES, size=(176, 144), fps=15)
    start = table("fig09").query(f"frame < {FRAMES}").groupby("scheme").mean(numeric_only=True)
    quality = int(start.point["base"])
    base = receive(send(clip, quality, int(table("qps")[f"Q{quality}"][0])))
    printed = Refinement(boundary="sum", own_vector=False)
    for scheme, reception in {"base": base, "refined": base.map(printed)}.items():
        assert psnr(clip.luma, reception.luma)[1::2].mean() == pytest.approx(start.psnr[scheme], abs=0.05)
        assert reception.used.frame_bytes[1::2].mean() * 8 / 1000 == pytest.approx(start.kbit[scheme], rel=0.02)


def test_the_defaults_are_those_that_the_chapter_fits():
    weights = table("weights").drop(columns="feature").to_numpy().T
    assert weights == pytest.approx(np.array(ProgressiveReceiver().weights), abs=0.02)
    best = table("filters").nlargest(1, "gain").iloc[0]
    assert best.pixels == "0 to 1 in ΔI alone"
    assert EdgeFilter() == EdgeFilter(best.step, int(best.iterations), int(best.spacing))
    assert "(mean and own vector)" in table("beyond").set_index("id").note["si_refinement.ours"]


def test_the_best_control_is_the_fitted_one_and_its_curve_belongs_to_this_code():
    best = table("structures").nlargest(1, "gain").iloc[0]
    assert (best.GOP, best.structure) == (32, "IBBB…, QP step 2")
    point = table("fig10").query("scheme == 'no search, best GOP'").iloc[-1]
    clip = stored.clip("si_refinement", "foreman", frames=149, size=(176, 144), fps=15)
    codec = DifferenceCodec(gop=32, bidirectional=True, qp_step=2)
    stream = codec.encode(clip, int(point.point))
    assert stream.kbps == pytest.approx(point.kbps, rel=0.02)
    assert psnr(clip.luma, codec.decode(stream)).mean() == pytest.approx(point.psnr, abs=0.05)


def test_our_gain_is_over_the_strongest_reading_and_the_strongest_control():
    gain = table("beyond").set_index("id").measured.rename(lambda id: id.removeprefix("si_refinement."))
    assert gain.ours < gain.ours_vs_printed
    assert gain.ours < gain.ours_wz
    assert gain.ours_vs_best < gain.ours_vs_gop2 < gain.ours_vs_intra


def test_the_networks_that_come_with_dvclib_are_those_that_the_chapter_trains():
    tried = table("networks").set_index("networks")
    shipped = tried.loc["as they come with dvclib"]
    assert shipped.kbit == pytest.approx(tried.kbit["trained here"], rel=0.02)
    assert shipped.psnr == pytest.approx(tried.psnr["trained here"], abs=0.05)
    assert shipped.kbit < tried.kbit["none"]


def test_the_usual_qps_are_the_medians_of_the_clips_for_fitting():
    names = "carphone", "bikes", "stefan", "silent", "akiyo"
    clips = [stored.clip("si_refinement", name, frames=45, size=(176, 144), fps=15) for name in names]
    matched = [list(matched_qps(clip, samples=4).values()) for clip in clips]
    assert np.median(matched, axis=0).tolist() == list(USUAL_QPS.values())


def test_our_cheapest_point_on_hall_belongs_to_this_code():
    point = table("ours").query("scheme == 'ours' and point == 1").iloc[-1]
    clip = stored.clip("si_refinement", "hall", frames=149, size=(176, 144), fps=15)
    reception = receive(send(clip, 1, int(table("qps").Q1[3]), code="ldpca"), NeuralReceiver())
    assert reception.used.kbps == pytest.approx(point.kbps, rel=0.005)
    assert psnr(clip.luma, reception.luma).mean() == pytest.approx(point.psnr, abs=0.01)


def test_the_rate_saved_is_the_mean_of_the_four_clips():
    saved = table("savings").query("`base receiver with` == 'the turbo code'").set_index("clip").saved
    assert len(saved.drop("mean")) == 4
    reported = table("beyond").set_index("id").measured["si_refinement.rate_saving"]
    assert reported == pytest.approx(saved.drop("mean").mean(), abs=0.01)
