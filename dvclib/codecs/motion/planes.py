"""A whole picture at half samples, as the searches read it."""

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.h264.interpolation import AFTER, BEFORE

MARGIN = 24  # a block of 16, its border and the six taps: a block further out sees the same samples
_GAIN_BITS = 5  # The six taps add up to 32.


def half_samples(picture: Array) -> Array:
    """An 8-bit picture at the four half-sample phases, by H.264's filter, with a margin all round."""
    check_picture(picture)
    padded = padded_by_edge(picture, MARGIN + BEFORE, MARGIN + AFTER, np.int32)
    stride = padded.shape[1]
    _, across = _filtered(padded, 1, _GAIN_BITS)
    unrounded, down = _filtered(padded, stride, _GAIN_BITS)
    _, diagonal = _filtered(unrounded, 1, 2 * _GAIN_BITS)
    planes = np.empty((4, picture.shape[0] + 2 * MARGIN, picture.shape[1] + 2 * MARGIN), np.uint8)
    phases = padded[BEFORE:, BEFORE:], across[BEFORE:], down[:, BEFORE:], diagonal
    for plane, phase in zip(planes, phases, strict=True):
        plane[:] = phase[: plane.shape[0], : plane.shape[1]]
    return planes


def check_picture(picture: Array) -> None:
    if picture.ndim != 2 or picture.dtype != np.uint8:
        raise ValueError(f"a picture is a 2-D array of uint8, not {picture.dtype} of shape {picture.shape}")


def padded_by_edge(picture: Array, before: int, after: int, dtype: type) -> Array:
    """`np.pad` in the mode "edge", which takes longer than the filters."""
    padded: Array = np.empty(np.add(picture.shape, before + after), dtype)
    padded[before:-after, before:-after] = picture
    padded[before:-after, :before] = picture[:, :1]
    padded[before:-after, -after:] = picture[:, -1:]
    padded[:before] = padded[before]
    padded[-after:] = padded[-after - 1]
    return padded


def _filtered(samples: Array, step: int, gain_bits: int) -> tuple[Array, Array]:
    """The sums of six taps, and the samples that they round to. Each stands where its first tap does."""
    sums = np.zeros_like(samples)
    rounded = np.zeros(samples.shape, np.uint8)
    _six_taps(samples.reshape(-1), step, gain_bits, sums.reshape(-1), rounded.reshape(-1))
    return sums, rounded


@kernel
def _six_taps(samples: Array, step: int, gain_bits: int, sums: Array, rounded: Array) -> None:
    """The filter (1, −5, 20, 20, −5, 1) along flat arrays."""
    half = 1 << (gain_bits - 1)
    for k in range(len(samples) - 5 * step):
        outer = samples[k] + samples[np.uint64(k + 5 * step)]
        middle = samples[np.uint64(k + step)] + samples[np.uint64(k + 4 * step)]
        inner = samples[np.uint64(k + 2 * step)] + samples[np.uint64(k + 3 * step)]
        total = np.int32(outer - 5 * middle + 20 * inner)
        sums[k] = total
        rounded[k] = min(max(np.int32(total + half) >> gain_bits, 0), 255)
