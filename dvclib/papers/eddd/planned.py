"""Our auxiliary packets: each block gets the plan that removes the most distortion a bit, and is entropy-coded.

`plans` has the plans and the choice among them, and `index_model` the probabilities of the coset indices. A packet
holds each block's plan, then the texture of each protected block, and then the coset indices.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.range_coder import RangeDecoder, RangeEncoder, categorical, uniform
from dvclib.papers.eddd.index_model import TEXTURES, index_bits, index_models
from dvclib.papers.eddd.plans import (
    LENGTHS,
    MOST_BITS,
    PLACES,
    PLAN_PROBABILITIES,
    UNPROTECTED,
    choose_plans,
    expected_errors,
    total_by_plan,
)
from dvclib.wz import coset_index, nearest_codeword

_PLAN_MODEL = categorical(PLAN_PROBABILITIES)
_TEXTURE_MODEL = uniform(len(TEXTURES))
_PACKET_OVERHEAD = 16  # about the bits that the range coder adds to a packet


@dataclass(frozen=True)
class PlannedCode:
    """Coset indices under one budget for the whole frame, range-coded with a Laplacian model of the coefficients.

    Attributes:
        bits: The mean budget of an 8×8 block. No frame exceeds it.
        step: The quantiser step Δ.
        margin: The factor on the estimated σ, which does not know of earlier corrections.

    Examples:
        Of eight blocks only the first is expected to be damaged, so it gets the bits. Its DC moves into the right bin.

        >>> code = PlannedCode(bits=16, step=20, margin=1)
        >>> distortion = np.zeros((1, 8, 64))
        >>> distortion[0, 0] = 30.0**2
        >>> (packet,) = code.encode(np.zeros((1, 8, 64)), distortion)
        >>> code.correct(np.full((8, 64), 25.0), packet)[:3, 0]
        array([10., 25., 25.])
    """

    bits: int
    step: float
    margin: float

    def __post_init__(self) -> None:
        if min(self.bits, self.step, self.margin) <= 0:
            raise ValueError(f"bits, step and margin must be above 0 in {self}")

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets, from its original coefficients and their expected errors, `(packets, blocks, 64)`."""
        rows = len(coefficients)
        values = coefficients.reshape(-1, 64)[:, PLACES]
        variances = np.maximum(distortion.reshape(-1, 64)[:, PLACES], 0)
        indices = coset_index(values, self.step, np.array(MOST_BITS))  # A shorter index is the low bits of this one.
        plan_errors = expected_errors(self.margin * np.sqrt(variances) / self.step)
        plan_bits, plan_textures = _cheapest_coding(indices, self.step)

        # The plans' bits are estimates, so aim lower and lower until the real packets fit.
        budget = self.bits * len(values)
        target = budget
        while True:
            target -= _PACKET_OVERHEAD * rows
            plans = choose_plans(plan_errors, plan_bits, target)
            textures = plan_textures[np.arange(len(plans)), plans]
            blocks_by_packet = np.arange(len(plans)).reshape(rows, -1)
            packets = [_write(plans[row], textures[row], indices[row], self.step) for row in blocks_by_packet]
            if 8 * sum(map(len, packets)) <= budget:
                return packets

    def correct(self, side: Array, packet: bytes) -> Array:
        """Clip each protected coefficient of `side` into the nearest bin of its coset. One that is inside stays."""
        places, lengths, indices = _parse(packet, len(side), self.step)
        centres = nearest_codeword(side[places], indices, self.step, lengths)
        corrected = side.copy()
        corrected[places] = np.clip(side[places], centres - self.step / 2, centres + self.step / 2)
        return corrected


def _cheapest_coding(indices: Array, step: float) -> tuple[Array, Array]:
    """The fewest bits that a block takes under a plan, and the texture that achieves them. Both are `[block, plan]`."""
    bits_by_texture = total_by_plan(index_bits(step)[:, PLACES, indices])
    bits_of_plan = -np.log2(PLAN_PROBABILITIES)
    bits_of_texture = np.where(LENGTHS.any(axis=1), np.log2(len(TEXTURES)), 0)
    bits = bits_by_texture.min(axis=0) + bits_of_plan + bits_of_texture
    return bits, bits_by_texture.argmin(axis=0)


def _protected_coefficients(plans: Array) -> tuple[Array, Array, Array]:
    """The block, the place in it and the coset bits of each coefficient that these plans protect."""
    block, place = np.nonzero(LENGTHS[plans])
    return block, place, LENGTHS[plans[block], place]


def _write(plans: Array, textures: Array, indices: Array, step: float) -> bytes:
    """One packet, from the plan, the texture and the longest coset indices of each of its blocks."""
    protected = plans != UNPROTECTED
    if not protected.any():
        return b""
    block, place, lengths = _protected_coefficients(plans)
    coder = RangeEncoder()
    coder.encode(plans, _PLAN_MODEL)
    coder.encode(textures[protected], _TEXTURE_MODEL)
    coder.encode(indices[block, place] % 2**lengths, index_models(step)[textures[block], place, lengths])
    return coder.whole_words()


@lru_cache(maxsize=4096)  # An experiment receives the same packet under many loss patterns.
def _parse(packet: bytes, blocks: int, step: float) -> tuple[tuple[Array, Array], Array, Array]:
    """The `(block, place)` of the protected coefficients, and their lengths and coset indices."""
    coder = RangeDecoder(packet)
    plans = coder.decode(_PLAN_MODEL, blocks)
    protected = plans != UNPROTECTED
    textures = np.zeros(blocks, int)
    textures[protected] = coder.decode(_TEXTURE_MODEL, int(np.count_nonzero(protected)))
    block, place, lengths = _protected_coefficients(plans)
    indices = coder.decode(index_models(step)[textures[block], place, lengths])
    return (block, place), lengths, indices
