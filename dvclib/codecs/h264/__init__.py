"""H.264 over a channel that loses slices.

Start with `decoder`. It hands FFmpeg a reference picture of our choice (`injection`), fills the lost macroblocks
(`concealment`), and records what may be wrong (`tracking`). Streams come from x264 (`encode`) or from a file (`read`).
`nal`, `parameters`, `slices`, `cavlc` and `interpolation` are the parts of the standard that these need, and `writer`
is a small encoder that can be told each macroblock's mode. `rewriter` makes a finished slice coarser.
`caching` spares experiments from decoding the same frame again.
"""

from dvclib.codecs.h264.decoder import H264Decoder as H264Decoder
