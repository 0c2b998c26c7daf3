"""What an estimator must know of a coded frame. Any motion-compensated codec can fill it in."""

from dataclasses import dataclass

import numpy as np

from dvclib._types import Array

PACKET_HEIGHT = 16  # in pixels: one row of macroblocks

# Interpolation filters: row k gives the position k / rows of a pixel after the tap at (taps - 1) // 2.
WHOLE_PIXEL = np.array([[1.0]])
HALF_PIXEL = np.array([[1.0, 0.0], [0.5, 0.5]])
_HERE = np.eye(6)[2]  # six taps that pick the pixel itself
_NEXT = np.eye(6)[3]  # and the pixel after it
_SIX_TAPS = np.array([1, -5, 20, 20, -5, 1]) / 32  # H.264's half-pixel filter
QUARTER_PIXEL = np.array([_HERE, (_HERE + _SIX_TAPS) / 2, _SIX_TAPS, (_SIX_TAPS + _NEXT) / 2])
FILTERS = {1: WHOLE_PIXEL, 2: HALF_PIXEL, 4: QUARTER_PIXEL}  # by precision


@dataclass(frozen=True)
class CodedFrame:
    """One frame of a stream whose packets are rows of macroblocks.

    Attributes:
        decoded: The loss-free luma, `(height, width)`.
        intra: For each square block, whether it owes nothing to the previous frame.
        vectors: For each block, `(down, right)` to its place in the previous frame.
        concealment: The vectors used when the block's packet is lost and the one above is not.
            When both are lost the block is copied.
        precision: Vector units in a pixel: 1, 2 (bilinear, as in H.263) or 4 (six taps, as in H.264).

    Examples:
        >>> no_motion = np.zeros((9, 11, 2), int)
        >>> frame = CodedFrame(np.zeros((144, 176)), np.zeros((9, 11), bool), vectors=no_motion, concealment=no_motion)
        >>> frame.block
        16
    """

    decoded: Array
    intra: Array
    vectors: Array
    concealment: Array
    precision: int = 1

    def __post_init__(self) -> None:
        if self.precision not in FILTERS:
            raise ValueError(f"precision is one of {list(FILTERS)}, not {self.precision}")
        if not self.vectors.shape == self.concealment.shape == (*self.intra.shape, 2):
            raise ValueError("vectors and concealment need one (down, right) pair for each entry of intra")
        tiled = tuple(self.block * blocks for blocks in self.intra.shape)
        if self.decoded.shape != tiled or len(self.decoded) % PACKET_HEIGHT:
            raise ValueError(f"{self.intra.shape} square blocks in rows of 16 do not tile {self.decoded.shape} pixels")

    @property
    def block(self) -> int:
        """The side of a block in pixels."""
        return len(self.decoded) // len(self.intra)
