"""A transform-domain Wyner–Ziv video codec of the IST/DISCOVER design, its anchors and its file format.

Start with `sender`, which codes key frames as H.264 intra and the others as parity of their DCT bit `planes`, and then
`receiver`. Its `decoder` goes through the `groups` of pictures, and hands each Wyner–Ziv frame to one of the
`receivers`. Those guess the frame, model the guess's error, and ask for parity band by band (`bands`, `codes`).
`syntax` and `stream` are what both sides agree on, `storage` is the format, and `files` is behind the two commands.

To try side information of your own, give any of the three receivers a function. A whole receiver is a function
from two decoded pictures and a frame's `Packets` to a `DecodedFrame`: `decode_band` shows one.

>>> from dvclib.video import load_sequence, psnr
>>> clip = load_sequence("carphone_qcif", frames=3)
>>> reception = receive(send(clip, quality=4, qp=34))
>>> bool(psnr(clip.luma, reception.luma).mean() > 30)
True
>>> bool((receive(from_bytes(to_bytes(reception.used))).luma == reception.luma).all())
True
"""

from dvclib.codecs import Prediction
from dvclib.wz import Laplacian
from dvclib.wz.codec.anchors import decode_anchor, encode_anchor
from dvclib.wz.codec.bands import Band, decode_band
from dvclib.wz.codec.files import Summary, decode_file, encode_file
from dvclib.wz.codec.frame import DecodedFrame
from dvclib.wz.codec.losses import receive_each
from dvclib.wz.codec.matching import matched_qps
from dvclib.wz.codec.noise import band_noise, coefficient_noise
from dvclib.wz.codec.receiver import Reception, receive
from dvclib.wz.codec.receivers.base import BaseReceiver
from dvclib.wz.codec.receivers.neural import NeuralReceiver
from dvclib.wz.codec.receivers.progressive import ProgressiveReceiver
from dvclib.wz.codec.sender import send
from dvclib.wz.codec.storage import from_bytes, to_bytes
from dvclib.wz.codec.stream import WZStream
from dvclib.wz.codec.syntax import Packets, split_bands

__all__ = [
    "Band",
    "BaseReceiver",
    "DecodedFrame",
    "Laplacian",
    "NeuralReceiver",
    "Packets",
    "Prediction",
    "ProgressiveReceiver",
    "Reception",
    "Summary",
    "WZStream",
    "band_noise",
    "coefficient_noise",
    "decode_anchor",
    "decode_band",
    "decode_file",
    "encode_anchor",
    "encode_file",
    "from_bytes",
    "matched_qps",
    "receive",
    "receive_each",
    "send",
    "split_bands",
    "to_bytes",
]
