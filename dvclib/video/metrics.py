"""Picture quality on the 8-bit scale. Each metric gives one number a frame, over the last two axes."""

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array

PEAK = 255  # the largest 8-bit sample
MAX_PSNR = 100  # dB
_LEAST_MSE = np.float64(PEAK**2 / 10 ** (MAX_PSNR / 10))  # the one that gives `MAX_PSNR`
_SSIM_WINDOW = 11  # pixels a side


def mse(a: ArrayLike, b: ArrayLike, mask: ArrayLike | None = None) -> Array:
    """The mean squared error of each frame. Leading axes broadcast.

    Args:
        a: Pictures, `(..., height, width)`.
        b: Pictures to compare with them.
        mask: True at the pixels that count. A frame in which none does gives NaN.

    Examples:
        >>> mse(np.zeros((2, 2), np.uint8), np.uint8([[[0, 0], [0, 2]], [[3, 3], [3, 3]]]))
        array([1., 9.])
    """
    a, b = _pictures(a, b)
    if mask is None and a.dtype == b.dtype == np.uint8:
        from dvclib.video._squared_error import squared_error

        height, width = a.shape[-2:]
        return squared_error(a, b) / (height * width)
    error = np.subtract(a, b, dtype=np.float64)
    return _mean(np.square(error, out=error), mask)


def psnr(a: ArrayLike, b: ArrayLike, mask: ArrayLike | None = None) -> Array:
    """The peak signal-to-noise ratio of each frame in dB, with the arguments of `mse`. Equal frames give 100 dB.

    Examples:
        >>> black = np.zeros((4, 4), np.uint8)
        >>> psnr(black, [black, black + 1, black + 255]).round(2).tolist()
        [100.0, 48.13, 0.0]
    """
    return psnr_of_mse(mse(a, b, mask))


def psnr_of_mse(mse: ArrayLike) -> Array:
    r"""$10 \log_{10}(255^2 / \mathrm{MSE})$ in dB, capped at 100 dB so that means stay finite.

    Examples:
        >>> psnr_of_mse([65.025, 0]).round(2).tolist()
        [30.0, 100.0]
    """
    return 10 * np.log10(PEAK**2 / np.maximum(mse, _LEAST_MSE))


def ssim(a: ArrayLike, b: ArrayLike, mask: ArrayLike | None = None) -> Array:
    """The structural similarity of each frame, with the arguments of `mse`.

    The window is the usual Gaussian of 11 × 11 pixels with σ = 1.5. The mean is over the windows that lie wholly
    inside the frame and have their centre in the mask.

    Examples:
        >>> ramp = np.arange(256, dtype=np.uint8).reshape(16, 16)
        >>> float(ssim(ramp, ramp))
        1.0
    """
    from skimage.metrics import structural_similarity

    a, b = _pictures(a, b)
    counted = np.asarray(True if mask is None else mask, bool)
    a, b, counted = np.broadcast_arrays(a, b, counted)
    height, width = a.shape[-2:]
    if min(height, width) < _SSIM_WINDOW:
        raise ValueError(f"SSIM needs frames of at least {_SSIM_WINDOW}x{_SSIM_WINDOW} pixels, not {width}x{height}")
    margin = _SSIM_WINDOW // 2
    inside = np.s_[margin:-margin, margin:-margin]
    result = np.empty(a.shape[:-2])
    for frame in np.ndindex(result.shape):
        _, local = structural_similarity(
            a[frame], b[frame], data_range=PEAK, gaussian_weights=True, use_sample_covariance=False, full=True
        )
        result[frame] = _mean(local[inside], counted[frame][inside])
    return result[()]  # For one frame, this is a scalar.


def _pictures(a: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    """Both as arrays of one height and width. Their leading axes stay as they are."""
    a = np.asarray(a)
    b = np.asarray(b)
    if a.ndim >= 2 and a.shape[-2:] == b.shape[-2:]:
        return a, b
    shape = np.broadcast_shapes(a.shape, b.shape)
    if len(shape) < 2:
        raise ValueError(f"pictures must have the shape (..., height, width), not {shape}")
    a = np.broadcast_to(a, a.shape[:-2] + shape[-2:])
    b = np.broadcast_to(b, b.shape[:-2] + shape[-2:])
    return a, b


def _mean(values: Array, mask: ArrayLike | None) -> Array:
    if mask is None:
        return values.mean(axis=(-2, -1))
    values, counted = np.broadcast_arrays(values, np.asarray(mask, bool))
    with np.errstate(invalid="ignore"):
        return values.sum(axis=(-2, -1), where=counted) / counted.sum(axis=(-2, -1))
