"""Refined side information and hybrid concealment for the codec of `dvclib.wz.codec`, after Ye et al.

Start with `refinement` and `concealment`, the paper's two steps after decoding. Our receivers, which refine between the
bands, are part of the codec, since its files name them. `differences` is the conventional codec that they are measured
against. Some of the codec's own names are offered here too.

>>> from dvclib.video import load_sequence, psnr
>>> clip = load_sequence("carphone_qcif", frames=3)
>>> reception = receive(send(clip, quality=4, qp=34))
>>> bool(psnr(clip.luma, reception.map(Refinement()).luma).mean() > 30)
True
"""

from dvclib.papers.si_refinement.concealment import Concealment, EdgeFilter
from dvclib.papers.si_refinement.differences import DifferenceCodec
from dvclib.papers.si_refinement.packets import planes_lost
from dvclib.papers.si_refinement.refinement import Refinement
from dvclib.papers.si_refinement.schemes import CautiousCodec, HybridCodec
from dvclib.wz.codec import (
    BaseReceiver,
    DecodedFrame,
    ProgressiveReceiver,
    Reception,
    band_noise,
    coefficient_noise,
    decode_anchor,
    encode_anchor,
    from_bytes,
    matched_qps,
    receive,
    receive_each,
    send,
    to_bytes,
)

__all__ = [
    "BaseReceiver",
    "CautiousCodec",
    "Concealment",
    "DecodedFrame",
    "DifferenceCodec",
    "EdgeFilter",
    "HybridCodec",
    "ProgressiveReceiver",
    "Reception",
    "Refinement",
    "band_noise",
    "coefficient_noise",
    "decode_anchor",
    "encode_anchor",
    "from_bytes",
    "matched_qps",
    "planes_lost",
    "receive",
    "receive_each",
    "send",
    "to_bytes",
]
