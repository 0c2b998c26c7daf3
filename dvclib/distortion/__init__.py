"""What a sender can expect of the receiver's pictures, knowing only the channel's statistics.

Start with `model`, which describes a coded frame, and `rope`, which estimates the error of each pixel. `dct` carries
that over to DCT coefficients, and `exact` is the slow reference for both. `fates` and `moments` are ROPE's arithmetic.
"""

from dvclib.distortion.dct import dct_rope, eddd
from dvclib.distortion.exact import exact_dct_distortion
from dvclib.distortion.model import CodedFrame
from dvclib.distortion.rope import Moments, rope

__all__ = ["CodedFrame", "Moments", "dct_rope", "eddd", "exact_dct_distortion", "rope"]
