"""The paper's receiver on 60 frames of Foreman, QCIF at 128 kb/s, with 10 % of all packets lost.

The time covers H.264 decoding, concealment, error tracking, LDPCA decoding and reconstruction. The peer is the video's
own frame rate.
"""

import numpy as np

from benchmarks.measure import Row, seconds
from dvclib.codecs import encode_h264
from dvclib.coding import IndependentLoss
from dvclib.papers import wz_rate
from dvclib.papers.wz_rate import syntax
from dvclib.video import load_sequence

LOSS = 0.1
FPS = 15


def rows() -> list[Row]:
    main = encode_h264(load_sequence("foreman", frames=60, size=(176, 144), fps=FPS), 128, gop=15)
    syndromes = wz_rate.send(main, wz_rate.allocate(main, wz_rate.expected_noise(main, LOSS)))
    rng = np.random.default_rng(0)
    arrived = [stream.without(IndependentLoss(LOSS).lost(rng, stream.shape)) for stream in (main, syndromes)]

    def receive() -> int:
        syntax.read.cache_clear()  # A real receiver sees each packet once.
        return len(list(wz_rate.receive(arrived[0], arrived[1])))

    return [Row("wz_rate_realtime", receive() / seconds(receive), FPS, "frames/s")]
