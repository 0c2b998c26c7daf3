"""The WZER receiver on one GOP of Silent at CIF and 246.5 kb/s, with F_th 3, rate 8/16 and 25 % loss of both streams.

It does everything from the packets on: entropy decoding, the mask, LDPC-Triangle, turbo decoding, and the pictures with
their chroma. Nothing that was parsed or decoded is kept between repeats. The peer is the video's own 13 frames/s.
"""

from dataclasses import replace

import numpy as np

from benchmarks.measure import Row, seconds
from dvclib.codecs import encode_wavelet
from dvclib.codecs.wavelet.coefficient_packets import read_trees
from dvclib.codecs.wavelet.recent import RECENT_FRAMES
from dvclib.codecs.wavelet.vector_packets import read_vectors
from dvclib.coding import IndependentLoss
from dvclib.papers.wzer import Layers, count_moves, encode_layers, read_rings, receive
from dvclib.schemes import draw_losses
from dvclib.video import load_sequence

FPS = 13
CHANNEL = IndependentLoss(0.25)


def rows() -> list[Row]:
    clip = replace(load_sequence("silent_cif", frames=36), fps=FPS)
    rng = np.random.default_rng(0)
    main = encode_wavelet(clip, 246.5)
    side = encode_layers(main, count_moves(clip.luma)).stream(Layers(3))
    main_arrived = main.without(draw_losses(CHANNEL, rng, main.shape, safe_frames=0))
    side_arrived = side.without(draw_losses(CHANNEL, rng, (side.count,), safe_frames=0))

    def work() -> None:
        for parser in read_trees, read_vectors, read_rings:
            parser.cache_clear()
        RECENT_FRAMES.clear()
        receive(main_arrived, side_arrived)

    work()
    return [Row("wzer_realtime", len(clip) / seconds(work), FPS, "frames/s")]
