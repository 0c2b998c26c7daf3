"""The receivers on 60 frames of Foreman, QCIF at 128 kb/s. The peer is the video's own frame rate.

The paper's receiver meets 10 % loss. Its time covers H.264 decoding, concealment, error tracking, LDPCA decoding and
reconstruction. Those of SLEP meet 20 % loss, with the 32 % of added bytes that the paper's Table 2 has for that. Their
time covers parsing, coarsening and the packet code as well as H.264.
"""

import numpy as np

from benchmarks.measure import Row, seconds
from dvclib.codecs import Stream, encode_h264
from dvclib.codecs.h264 import caching, injection, slices
from dvclib.codecs.h264.rewriter import coarsening
from dvclib.coding import IndependentLoss
from dvclib.coding.packet import window_lengths, window_sums
from dvclib.papers import wz_rate
from dvclib.papers.wz_rate import syntax
from dvclib.video import Clip, load_sequence

LOSS = 0.1
SLEP_LOSS = 0.2
SLEP_SHARE = 0.32
FPS = 15


def rows() -> list[Row]:
    clip = load_sequence("foreman", frames=60, size=(176, 144), fps=FPS)
    main = encode_h264(clip, 128, gop=15)
    return [
        Row("wz_rate_realtime", syndromes_speed(main), FPS, "frames/s"),
        Row("slep_realtime", slep_speed(wz_rate.SLEP(), main, clip), FPS, "frames/s"),
        Row("late_slep_realtime", slep_speed(wz_rate.LateSLEP(), main, clip), FPS, "frames/s"),
    ]


def syndromes_speed(main: Stream) -> float:
    syndromes = wz_rate.send(main, wz_rate.allocate(main, wz_rate.expected_noise(main, LOSS)))
    rng = np.random.default_rng(0)
    arrived = [stream.without(IndependentLoss(LOSS).lost(rng, stream.shape)) for stream in (main, syndromes)]

    def receive() -> int:
        # A real receiver sees each packet once.
        syntax.read.cache_clear()
        caching.pictures_of.cache_clear()
        return len(list(wz_rate.receive(arrived[0], arrived[1])))

    return receive() / seconds(receive)


def slep_speed(scheme: wz_rate.SLEP, main: Stream, clip: Clip) -> float:
    sent = scheme.protect(main, clip, int(SLEP_SHARE * main.frame_bytes.sum()), SLEP_LOSS)
    arrived = sent.through(IndependentLoss(SLEP_LOSS), np.random.default_rng(0))

    def receive() -> int:
        # A real receiver sees each packet once, and has not been the sender.
        coarsening.coarsen_slice.cache_clear()
        coarsening._prepared.cache_clear()
        slices._parse_start.cache_clear()
        injection.slice_end.cache_clear()
        caching.pictures_of.cache_clear()
        window_lengths._random_bits.cache_clear()
        window_sums._random_bytes.cache_clear()
        return len(scheme.receive(arrived))

    return receive() / seconds(receive)
