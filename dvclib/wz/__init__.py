"""The parts that turn a channel code into a Wyner–Ziv coder.

Start with `cosets`, the simplest such coder. For a stronger one, `quantiser` cuts values into bitplanes, `laplacian`
turns the side information into each bit's log-likelihood ratio, and `entropy` gives the least rate of each bitplane.
`dvclib.wz.codec` builds a whole video codec from such parts.
"""

from dvclib.wz.cosets import coset_bits, coset_index, nearest_codeword
from dvclib.wz.entropy import bitplane_entropies
from dvclib.wz.laplacian import Laplacian, laplacian_alpha
from dvclib.wz.quantiser import Quantiser

__all__ = [
    "Laplacian",
    "Quantiser",
    "bitplane_entropies",
    "coset_bits",
    "coset_index",
    "laplacian_alpha",
    "nearest_codeword",
]
