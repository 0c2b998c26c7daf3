"""How far the side information is from the frame, judged by how far the two compensated key frames are apart."""

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Prediction
from dvclib.video.blocks import block_dct
from dvclib.wz import laplacian_alpha
from dvclib.wz.codec.syntax import SIDE

LEAST_VARIANCE = 2.0  # Key frames that agree exactly still share their coding error.
USUAL_WIDTH = 1.5


def band_noise(prediction: Prediction, width: float = USUAL_WIDTH) -> Array:
    """One Laplacian α for each of the 16 bands, from the residual R: half the difference of the moved key frames.

    The search made R as small as it could, so the real error is larger. Its deviation is taken as `width` times R's.

    >>> from dvclib.codecs import interpolate
    >>> from dvclib.video import load_sequence
    >>> clip = load_sequence("carphone_qcif", frames=3)
    >>> alpha = band_noise(interpolate(clip.luma[0], clip.luma[2]))
    >>> bool(alpha[0] < alpha[15])  # DC has a wider error than the highest frequency.
    True
    """
    return laplacian_alpha(_variances(prediction, width).mean(axis=0))


def coefficient_noise(prediction: Prediction, width: float = USUAL_WIDTH) -> Array:
    """One α for each coefficient, `(blocks, 16)`: that of `band_noise`, or less where the residual stands out.

    >>> from dvclib.codecs import interpolate
    >>> from dvclib.video import load_sequence
    >>> clip = load_sequence("carphone_qcif", frames=3)
    >>> prediction = interpolate(clip.luma[0], clip.luma[2])
    >>> alpha = coefficient_noise(prediction)
    >>> alpha.shape
    (1584, 16)
    >>> bool((alpha <= band_noise(prediction)).all())
    True
    """
    variances = _variances(prediction, width)
    return laplacian_alpha(np.maximum(variances, variances.mean(axis=0)))


def _variances(prediction: Prediction, width: float) -> Array:
    """The variance of each coefficient's error, estimated from its own residual alone."""
    if not width > 0:
        raise ValueError(f"width must be above 0, not {width}")
    residual = block_dct((prediction.after.astype(float) - prediction.before) / 2, SIDE)
    return width**2 * np.maximum(residual**2, LEAST_VARIANCE)
