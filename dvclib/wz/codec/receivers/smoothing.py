"""Short symmetric filters, which repeat the edge. They add up as `scipy.ndimage` does, in a fraction of its time."""

from collections.abc import Callable
from functools import cache

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array

GAUSSIAN_REACH = 2.5  # in deviations
_LOCAL_WEIGHTS = np.array([0.5, 0.25])


def local_mean(values: Array) -> Array:
    """The weighted mean over each block and its eight neighbours, along the last two axes."""
    return _filtered(values, _LOCAL_WEIGHTS, _across, _down)


def blur(picture: Array, sigma: float) -> Array:
    """A Gaussian blur with this deviation, in samples."""
    return _filtered(picture, _gaussian_weights(sigma), _down, _across)


@cache
def _gaussian_weights(sigma: float) -> Array:
    reach = int(GAUSSIAN_REACH * sigma + 0.5)
    bell = np.exp(-0.5 / sigma**2 * np.arange(-reach, reach + 1) ** 2)
    return (bell / bell.sum())[reach:]


def _filtered(values: Array, weights: Array, *passes: Callable[..., None]) -> Array:
    """`weights` are those of the sample itself, and then of the pairs at each distance."""
    stack = np.ascontiguousarray(values).reshape(-1, *values.shape[-2:])
    sums = np.empty(values.shape[-1])
    for one_pass in passes:
        out = np.empty_like(stack)
        one_pass(stack, weights, sums, out)
        stack = out
    return stack.reshape(values.shape)


@kernel
def _down(stack: Array, weights: Array, sums: Array, out: Array) -> None:
    pictures, height, width = stack.shape
    for picture in range(pictures):
        for y in range(height):
            for x in range(width):
                sums[x] = stack[picture, y, x] * weights[0]
            for distance in range(len(weights) - 1, 0, -1):
                above = np.uint64(max(y - distance, 0))
                below = np.uint64(min(y + distance, height - 1))
                weight = weights[distance]
                for x in range(width):
                    sums[x] += (np.float64(stack[picture, above, x]) + stack[picture, below, x]) * weight
            for x in range(width):
                out[picture, y, x] = sums[x]


@kernel
def _across(stack: Array, weights: Array, sums: Array, out: Array) -> None:
    pictures, height, width = stack.shape
    reach = len(weights) - 1
    padded = np.empty(width + 2 * reach)
    for picture in range(pictures):
        for y in range(height):
            for x in range(reach):
                padded[x] = stack[picture, y, 0]
                padded[reach + width + x] = stack[picture, y, width - 1]
            for x in range(width):
                padded[np.uint64(reach + x)] = stack[picture, y, x]
                sums[x] = stack[picture, y, x] * weights[0]
            for distance in range(reach, 0, -1):
                weight = weights[distance]
                for x in range(width):
                    pair = padded[np.uint64(x + reach - distance)] + padded[np.uint64(x + reach + distance)]
                    sums[x] += pair * weight
            for x in range(width):
                out[picture, y, x] = sums[x]
