"""What a receiver makes of one Wyner–Ziv frame."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Prediction
from dvclib.wz.codec.bands import Band, reconstruct
from dvclib.wz.codec.planes import transform
from dvclib.wz.codec.syntax import Packets


@dataclass(frozen=True, eq=False)
class DecodedFrame:
    """A Wyner–Ziv frame at the receiver.

    Attributes:
        luma: The picture to show.
        side: The side information that it was reconstructed from.
        keys: The decoded frames that it lies halfway between. At a GOP of 2, both are key frames.
        vectors: The motion of each block to either key frame, `(2, rows, columns, 2)`: (down, right) in half samples.
        bands: The decoded bins of each band, in zigzag order.
        modes: After refinement, each block's source: 0 the earlier key frame, 1 the later, 2 both.
        suspicious: After refinement, the blocks whose vectors were searched again.
    """

    luma: Array
    side: Array
    keys: tuple[Array, Array]
    vectors: Array
    bands: tuple[Band, ...]
    modes: Array | None = None
    suspicious: Array | None = None

    @classmethod
    def from_bins(cls, prediction: Prediction, keys: tuple[Array, Array], bands: tuple[Band, ...]) -> "DecodedFrame":
        """Move a prediction into the decoded bins."""
        side = prediction.frame.astype(np.float32)
        vectors = np.array([-prediction.vectors, prediction.vectors])
        return cls(reconstruct(side, bands), side, keys, vectors, bands)

    @property
    def intact(self) -> bool:
        """Whether every bitplane was decoded."""
        return bool(self.bands) and all(band.intact for band in self.bands)

    def has_wrong_bin(self, original: Array) -> bool:
        """Whether a bitplane passed its CRC and is wrong. Only who has the `original`, of the same size, can tell."""
        for band, values in zip(self.bands, transform(original).T, strict=False):
            unknown = band.quantiser.planes - band.known
            if ((band.index ^ band.quantiser.index(values)) >> unknown).any():
                return True
        return False


Receiver = Callable[[Array, Array, Packets], DecodedFrame]
"""Decodes a frame from the decoded pictures before and after it, and from its own packets."""
