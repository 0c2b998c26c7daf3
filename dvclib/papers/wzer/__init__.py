"""Wyner–Ziv protection of a region of interest in a wavelet codec (WZER), after Xue et al. (2010).

Every sender gives a `SideStream` to go beside the main stream, and `receive` takes what arrives of the two. Read the
paper's scheme in the order `detection`, `mask`, `layers`, `sender`, `receiver`. `packet_fec` holds the baselines and
`plain_fec` the control. Our scheme is `stakes` and `ranked`; it shares `planning` with the control.

>>> import numpy as np
>>> from dvclib.codecs import encode_wavelet
>>> from dvclib.coding import IndependentLoss
>>> from dvclib.schemes import draw_losses
>>> from dvclib.video import load_sequence
>>> clip = load_sequence("carphone_qcif", frames=8)
>>> main = encode_wavelet(clip, step=16, gop=8)
>>> side = encode_layers(main, count_moves(clip.luma, gop=8)).stream(Layers(threshold=5))
>>> lost = draw_losses(IndependentLoss(0.2), np.random.default_rng(0), main.shape, safe_frames=0)
>>> receive(main.without(lost), side).luma.shape
(8, 144, 176)
"""

from dvclib.papers.wzer.detection import count_moves, gaussianity, motion_threshold
from dvclib.papers.wzer.errors import mse_within
from dvclib.papers.wzer.layers import Layers
from dvclib.papers.wzer.mask import haar_mask, roi_mask
from dvclib.papers.wzer.packet_fec import send_fec, send_roi_fec
from dvclib.papers.wzer.plain_fec import send_plain_fec
from dvclib.papers.wzer.ranked import best_share, send_ranked
from dvclib.papers.wzer.receiver import read_rings, receive, repair
from dvclib.papers.wzer.schemes import WZER, PlainFEC, RankedPackets
from dvclib.papers.wzer.sender import LayeredEncoding, encode_layers, masked_bits
from dvclib.papers.wzer.side_stream import SideStream
from dvclib.papers.wzer.stakes import packet_damage, packet_stakes

__all__ = [
    "WZER",
    "LayeredEncoding",
    "Layers",
    "PlainFEC",
    "RankedPackets",
    "SideStream",
    "best_share",
    "count_moves",
    "encode_layers",
    "gaussianity",
    "haar_mask",
    "masked_bits",
    "motion_threshold",
    "mse_within",
    "packet_damage",
    "packet_stakes",
    "read_rings",
    "receive",
    "repair",
    "roi_mask",
    "send_fec",
    "send_plain_fec",
    "send_ranked",
    "send_roi_fec",
]
