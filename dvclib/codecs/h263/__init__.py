"""H.263 with one row of macroblocks a packet.

Start with `codec`, which encodes with FFmpeg and decodes from any reference picture. `syntax` cuts a picture into
packets, and reads the modes, vectors and residual of one.
"""

from dvclib.codecs.h263.codec import H263Decoder as H263Decoder
from dvclib.codecs.h263.codec import encode_h263 as encode_h263
