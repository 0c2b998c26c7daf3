"""Scalar coset codes: send a quantiser index modulo a power of two, and let side information choose the rest."""

import numpy as np

from dvclib._types import Array


def coset_bits(distortion: Array, step: float, margin: float) -> Array:
    """The bits l of a coset index, for side information with this expected squared error σ².

    Codewords of one coset lie 2^l Δ apart, and decoding fails when the error exceeds half of that. Keeping half the
    spacing above `margin` times σ gives

        l = ceil(log2(2 margin σ / Δ)),  at least 0

    >>> coset_bits(np.array([1.0, 100.0, 900.0]), step=10, margin=2)
    array([0, 2, 4])
    """
    deviation = np.sqrt(np.maximum(distortion, 0))  # EDDD's estimate can fall below zero.
    cosets = np.maximum(2 * margin * deviation / step, 1)
    return np.ceil(np.log2(cosets)).astype(int)


def coset_index(values: Array, step: float, bits: Array) -> Array:
    """The lowest `bits` bits of each value's quantiser index.

    >>> coset_index(np.array([0.0, 12.0, 38.0, 71.0]), step=10, bits=2)  # the indices 0, 1, 4 and 7, modulo 4
    array([0, 1, 0, 3])
    """
    quantiser_index = np.rint(values / step).astype(int)
    mask = (1 << bits) - 1
    return quantiser_index & mask


def nearest_codeword(side: Array, index: Array, step: float, bits: Array) -> Array:
    """The codeword of the coset `index` that is nearest to the side information.

    >>> nearest_codeword(np.array([58.0]), coset_index(np.array([71.0]), 10, 2), 10, 2)
    array([70.])
    """
    cosets = 1 << bits
    upper_bits = np.rint((side / step - index) / cosets)  # the part of the quantiser index that was not sent
    return step * (index + cosets * upper_bits)
