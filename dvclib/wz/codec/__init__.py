"""A transform-domain Wyner–Ziv video codec of the IST/DISCOVER design, its anchors and its file format.

Start with `sender`, which codes even frames as H.264 intra and odd ones as turbo parity of their DCT bitplanes, and
then `receiver`. That interpolates the side information, models its error (`noise`), and asks for parity band by band
(`bands`). `syntax` is what both agree on, and `storage` the file.

To try side information or a noise model of your own, give `BaseReceiver` a function. A whole receiver is a function
from two key frames and a frame's `Packets` to a `DecodedFrame`: `decode_band` shows one.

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
from dvclib.wz.codec.losses import receive_each
from dvclib.wz.codec.matching import matched_qps
from dvclib.wz.codec.noise import band_noise, coefficient_noise
from dvclib.wz.codec.receiver import BaseReceiver, DecodedFrame, Reception, receive
from dvclib.wz.codec.sender import send
from dvclib.wz.codec.storage import from_bytes, to_bytes
from dvclib.wz.codec.syntax import Packets, split_bands

__all__ = [
    "Band",
    "BaseReceiver",
    "DecodedFrame",
    "Laplacian",
    "Packets",
    "Prediction",
    "Reception",
    "band_noise",
    "coefficient_noise",
    "decode_anchor",
    "decode_band",
    "encode_anchor",
    "from_bytes",
    "matched_qps",
    "receive",
    "receive_each",
    "send",
    "split_bands",
    "to_bytes",
]
