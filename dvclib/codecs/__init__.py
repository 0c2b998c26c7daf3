"""Video codecs whose decoders take lost packets and a reference picture of the caller's choice.

Start with `stream`: an encoder makes a `Stream` of packets, a decoder makes a `Picture` of each frame's packets, and
`play` runs a decoder over a stream. The codecs are `h263`, which is the simplest, `h264` and `wavelet`. `motion` has
block matching and frame interpolation, and `reference_codecs` has FFmpeg's encoders to compare with.
"""

from dvclib.codecs.concealment import vectors_from_above
from dvclib.codecs.h263.codec import H263Decoder, encode_h263
from dvclib.codecs.h264.decoder import H264Decoder
from dvclib.codecs.h264.encode import encode_h264
from dvclib.codecs.h264.read import read_h264
from dvclib.codecs.h264.rewriter.coarsening import coarsen_slice
from dvclib.codecs.h264.slices import h264_gops
from dvclib.codecs.motion.interpolation import Prediction, interpolate
from dvclib.codecs.reference_codecs import round_trip
from dvclib.codecs.stream import Picture, Stream, VideoDecoder, play
from dvclib.codecs.wavelet import coding_order, decode_wavelet, dwt, encode_wavelet, idwt, subbands, wavelet_gops

__all__ = [
    "H263Decoder",
    "H264Decoder",
    "Picture",
    "Prediction",
    "Stream",
    "VideoDecoder",
    "coarsen_slice",
    "coding_order",
    "decode_wavelet",
    "dwt",
    "encode_h263",
    "encode_h264",
    "encode_wavelet",
    "h264_gops",
    "idwt",
    "interpolate",
    "play",
    "read_h264",
    "round_trip",
    "subbands",
    "vectors_from_above",
    "wavelet_gops",
]
