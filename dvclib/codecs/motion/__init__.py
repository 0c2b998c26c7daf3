"""Motion between pictures, for any codec.

Start with `block_matching`, which searches and compensates on the half samples of `planes`. `interpolation` builds on
it the frame halfway between two others, which is the side information of a Wyner–Ziv codec. `criterion` searches again,
by `full_search`, once part of that frame is decoded. Both read a key frame through its `reference`.
"""

from dvclib.codecs.motion.block_matching import MARGIN as MARGIN
from dvclib.codecs.motion.block_matching import RUN as RUN
from dvclib.codecs.motion.block_matching import block_search as block_search
from dvclib.codecs.motion.block_matching import compensate as compensate
from dvclib.codecs.motion.block_matching import half_samples as half_samples
from dvclib.codecs.motion.block_matching import locate as locate
from dvclib.codecs.motion.block_matching import neighbours as neighbours
from dvclib.codecs.motion.block_matching import weighted_vector_median as weighted_vector_median
