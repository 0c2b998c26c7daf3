import numpy as np
import pytest
import stored

from dvclib.papers.araq import HardDecoder, links


@pytest.mark.parametrize("depth", [2, 4])
def test_figure_13_belongs_to_this_code(depth):
    clip = stored.clip("araq", "carphone", frames=15, size=(176, 144), fps=30)
    (link,) = links(clip.luma[12:])
    size = int(0.875 * link.original.size / 8)
    draws = (np.random.default_rng([0, realisation]) for realisation in range(50))
    scores = [link.score(link.deliver(HardDecoder(), depth, size, 0.0064, rng), depth) for rng in draws]
    row = stored.table("araq", "snapshots").set_index(["figure", "M"]).loc[13, depth]
    quality, errors = np.mean(scores, axis=0)
    assert quality == pytest.approx(row.psnr, abs=0.02)
    assert errors == pytest.approx(row.ber, rel=0.05)
