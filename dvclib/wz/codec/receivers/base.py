"""The receiver of the IST and DISCOVER codecs: one guess at the frame, and one noise model for all its bands."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Prediction, interpolate
from dvclib.video.blocks import block_dct
from dvclib.wz import Laplacian
from dvclib.wz.codec.bands import decode_bands
from dvclib.wz.codec.frame import DecodedFrame
from dvclib.wz.codec.noise import coefficient_noise
from dvclib.wz.codec.receivers.side_information import SideInformation, guess
from dvclib.wz.codec.syntax import BANDS, SIDE, Packets, split_bands


@dataclass(frozen=True)
class BaseReceiver:
    """The IST/DISCOVER decoder of one Wyner–Ziv frame.

    Attributes:
        side_information: Guesses the frame from the pictures before and after it. It gives the picture alone, or a
            whole `Prediction`.
        noise: Gives the Laplacian α from that prediction: one number, one for each band, or `(blocks, 16)`.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> from dvclib.wz.codec import receive, send
        >>> def copy_earlier(before, after):
        ...     return before
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=4, qp=34)
        >>> poorer = receive(buffer, BaseReceiver(side_information=copy_earlier))
        >>> bool(poorer.used.kbps > receive(buffer).used.kbps)  # A worse guess needs more parity.
        True
    """

    side_information: SideInformation = interpolate
    noise: Callable[[Prediction], Array | float] = coefficient_noise

    def __call__(self, before: Array, after: Array, packets: Packets) -> DecodedFrame:
        prediction, beliefs = self.predict(before, after)
        bands = decode_bands(split_bands(packets), beliefs)
        return DecodedFrame.from_bins(prediction, (before, after), bands)

    def predict(self, before: Array, after: Array) -> tuple[Prediction, list[Laplacian]]:
        """The side information, and what it says of each band."""
        prediction = guess(self.side_information, before, after)
        side = block_dct(prediction.frame, SIDE)
        alpha = np.asarray(self.noise(prediction))
        if alpha.shape not in ((), (BANDS,), side.shape) or not (np.isfinite(alpha) & (alpha > 0)).all():
            raise ValueError(f"a noise model gives finite α above 0, of the shape (), ({BANDS},) or {side.shape}")
        alpha = np.broadcast_to(alpha, side.shape)
        return prediction, [Laplacian(side[:, band], alpha[:, band]) for band in range(BANDS)]
