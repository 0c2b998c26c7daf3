"""Wyner–Ziv protection of a finished H.264 stream, after Bernardini et al. (2008).

Start with `schemes`, which has the paper's scheme and its Reed–Solomon rival as objects. The paper's steps are
`allocation`, `sender` and `receiver`. Beyond the paper are `late_repair`, with its growing
`windows`, and `slep`, which protects coarse copies of the slices. The functions of adaptive refresh and of the tuned
Reed–Solomon code are in `dvclib.schemes`, and are offered here too.
"""

from dvclib.papers.wz_rate.allocation import Allocation, allocate, expected_noise
from dvclib.papers.wz_rate.late_repair import receive_late_repair, send_late_repair
from dvclib.papers.wz_rate.oracles import needed_bits, receive_ceiling
from dvclib.papers.wz_rate.receiver import receive
from dvclib.papers.wz_rate.schemes import EvenFEC, LateRepair, Syndromes
from dvclib.papers.wz_rate.sender import send
from dvclib.papers.wz_rate.slep.schemes import SLEP, LateSLEP
from dvclib.schemes.adaptive_refresh import adaptive_refresh
from dvclib.schemes.packet_fec import receive_reed_solomon, send_reed_solomon

__all__ = [
    "SLEP",
    "Allocation",
    "EvenFEC",
    "LateRepair",
    "LateSLEP",
    "Syndromes",
    "adaptive_refresh",
    "allocate",
    "expected_noise",
    "needed_bits",
    "receive",
    "receive_ceiling",
    "receive_late_repair",
    "receive_reed_solomon",
    "send",
    "send_late_repair",
    "send_reed_solomon",
]
