"""A wavelet video codec in the manner of Dirac, whose packets each decode alone.

Start with `transform`, and `trees`, which groups its coefficients. `encoder` and `decoder` then show the whole codec.
Their parts are motion (`search`, `prediction`, `vector_packets`) and the residual (`quantiser`, `models`,
`coefficient_packets`). `recent` keeps the frames that were decoded last.
"""

from dvclib.codecs.wavelet.decoder import coding_order, decode_wavelet, wavelet_gops
from dvclib.codecs.wavelet.encoder import encode_wavelet
from dvclib.codecs.wavelet.transform import dwt, idwt, subbands

__all__ = ["coding_order", "decode_wavelet", "dwt", "encode_wavelet", "idwt", "subbands", "wavelet_gops"]
