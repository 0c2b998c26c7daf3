import numpy as np
import pytest
import stored

from dvclib.codecs import encode_h263
from dvclib.coding import IndependentLoss
from dvclib.papers import eddd
from dvclib.video import psnr

FRAMES = 4


@pytest.mark.parametrize(("scheme", "kind"), [("EDDD", eddd.CosetChannel), ("ours", eddd.PlannedCosets)])
def test_the_start_of_the_stored_track_belongs_to_this_code(scheme, kind):
    clip = stored.clip("eddd", "foreman", frames=100, size=(176, 144), fps=30)
    constants = stored.table("eddd", "constants").set_index(["scheme", "bits"]).loc[scheme, 24]
    fitted = kind(bits=24, step=constants.step, margin=constants.margin)
    main = stored.start(encode_h263(clip, 500), FRAMES)
    sent = fitted.protect(main, clip[:FRAMES], loss=0.15)
    tracks = []
    for pattern in range(60):
        # Losses are drawn frame after frame, so the first frames meet the same ones as in the whole clip.
        arrived = sent.through(IndependentLoss(0.15), np.random.default_rng([0, pattern]))
        tracks.append(psnr(clip.luma[:FRAMES], fitted.receive(arrived).luma))
    track = stored.table("eddd", "ours").query("scheme == @scheme").psnr[:FRAMES]
    assert np.mean(tracks, axis=0) == pytest.approx(track.to_numpy(), abs=0.05)
