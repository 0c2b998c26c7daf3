"""The motion of a frame's blocks, searched again and again while the frame is decoded."""

import numpy as np

from dvclib._types import Array
from dvclib.codecs import interpolate
from dvclib.codecs.motion.criterion import Criterion, Reference, per_block
from dvclib.wz.codec.receivers.arithmetic import Arithmetic
from dvclib.wz.codec.receivers.hypotheses import Hypotheses
from dvclib.wz.codec.receivers.side_information import SideInformation, guess

SEARCH_RANGE = 8  # how far each search may move a vector, in samples


class Motion:
    """Two fields of vectors, one into each neighbour, and the guesses at the frame that they give.

    Args:
        keys: The decoded pictures before and after the frame.
        side_information: Makes the first guess, whose vectors are the start.
        arithmetic: That of the hypotheses.
    """

    def __init__(self, keys: tuple[Array, Array], side_information: SideInformation, arithmetic: Arithmetic) -> None:
        self.prediction = guess(side_information, *keys)
        forward = np.asarray(self.prediction.vectors)
        self.vectors = per_block(np.array([-forward, forward]), keys[0].shape)
        self._references = [Reference.of(key) for key in keys]
        self._arithmetic = arithmetic
        # The interpolation is the mean of two moved blocks, and so among the hypotheses already.
        is_foreign = side_information is not interpolate
        self._foreign = Hypotheses.from_prediction(self.prediction, arithmetic) if is_foreign else None

    def search(self, picture: Array) -> None:
        """Match the vectors to the frame as decoded so far."""
        criterion = Criterion(picture, mad=1, bad=0)
        everywhere = np.ones(self.vectors.shape[1:3], bool)
        for reference, field in zip(self._references, self.vectors, strict=True):
            found = criterion.search(reference, field, everywhere, SEARCH_RANGE)
            field[:] = criterion.smooth(reference, found)

    def hypotheses(self, overlap: bool = True) -> Hypotheses:
        """The guesses that the vectors give now. The first pair is that of each block's own vectors."""
        moved = Hypotheses.from_blocks(self._references, self.vectors, overlap, self._arithmetic)
        return moved if self._foreign is None else moved + self._foreign
