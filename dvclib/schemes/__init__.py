"""Schemes against packet loss behind one interface, the conventional ones, and the contest between them.

Start with `scheme` and `transmission`, which are the interface, and then `contests`. The papers' schemes are in their
packages under `dvclib.papers`.

>>> from dvclib.coding import IndependentLoss
>>> from dvclib.video import load_sequence
>>> clip = load_sequence("carphone_qcif", frames=10)
>>> table = contest([Unprotected(), PacketFEC()], clip, kbps=400, channel=IndependentLoss(0.2), realisations=4)
>>> table.groupby("scheme").psnr.mean().idxmax()
'Reed–Solomon'
"""

from dvclib.schemes.contests import contest
from dvclib.schemes.h264 import H264Scheme, Unprotected
from dvclib.schemes.losses import draw_losses
from dvclib.schemes.packet_fec import PacketFEC
from dvclib.schemes.rate import meet_rate
from dvclib.schemes.refresh import AdaptiveRefresh, IntraRefresh
from dvclib.schemes.scheme import Scheme
from dvclib.schemes.transmission import Transmission
from dvclib.schemes.tuning import Tuned, tune, tune_for_each
from dvclib.schemes.vceg import vceg_patterns

__all__ = [
    "AdaptiveRefresh",
    "H264Scheme",
    "IntraRefresh",
    "PacketFEC",
    "Scheme",
    "Transmission",
    "Tuned",
    "Unprotected",
    "contest",
    "draw_losses",
    "meet_rate",
    "tune",
    "tune_for_each",
    "vceg_patterns",
]
