import numpy as np
import pytest
import stored

from dvclib.papers.si_refinement import EdgeFilter, ProgressiveReceiver, Refinement
from dvclib.video import psnr
from dvclib.wz.codec import receive, send

FRAMES = 11


def table(name):
    return stored.table("si_refinement", name)


def test_the_start_of_figure_9_belongs_to_this_code():
    clip = stored.clip("si_refinement", "foreman", frames=FRAMES, size=(176, 144), fps=15)
    start = table("fig09").query(f"frame < {FRAMES}").groupby("scheme").mean(numeric_only=True)
    quality = int(start.point["base"])
    base = receive(send(clip, quality, int(table("qps")[f"Q{quality}"][0])))
    for scheme, reception in {"base": base, "refined": base.map(Refinement())}.items():
        assert psnr(clip.luma, reception.luma)[1::2].mean() == pytest.approx(start.psnr[scheme], abs=0.05)
        assert reception.used.frame_bytes[1::2].mean() * 8 / 1000 == pytest.approx(start.kbit[scheme], rel=0.02)


def test_the_defaults_are_those_that_the_chapter_fits():
    weights = table("weights").drop(columns="feature").to_numpy().T
    assert weights == pytest.approx(np.array(ProgressiveReceiver().weights), abs=0.02)
    best = table("filters").query("spacing > 1").nlargest(1, "gain").iloc[0]
    assert EdgeFilter() == EdgeFilter(best.step, int(best.iterations), int(best.spacing))
