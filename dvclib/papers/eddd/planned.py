"""Our auxiliary packets: each block gets the plan that removes the most distortion a bit, and is entropy-coded.

`plans` has the plans and the choice among them, `index_model` the probabilities of the coset indices, and `plan_model`
the constants of both. A packet holds each block's plan, then the texture of each protected block, and then the indices.
"""

from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from dvclib._types import Array
from dvclib.coding.range_coder import RangeDecoder, RangeEncoder, categorical, uniform
from dvclib.papers.eddd.correction import Cosets, corrected
from dvclib.papers.eddd.index_model import index_bits, index_models
from dvclib.papers.eddd.plan_model import MOST_BITS, PlanModel
from dvclib.papers.eddd.plans import (
    UNPROTECTED,
    choose_plans,
    expected_errors,
    plan_lengths,
    plan_probabilities,
    total_by_plan,
)
from dvclib.wz import coset_index

_PACKET_OVERHEAD = 16  # about the bits that the range coder adds to a packet


@dataclass(frozen=True)
class PlannedCode:
    """Coset indices under one budget for the whole frame, range-coded with a Laplacian model of the coefficients.

    Attributes:
        bits: The mean budget of an 8×8 block. No frame exceeds it.
        step: The quantiser step Δ.
        margin: The factor on the estimated σ, which does not know of earlier corrections.
        model: The plans and the probabilities.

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
    model: PlanModel = field(default=PlanModel(), repr=False)

    def __post_init__(self) -> None:
        if min(self.bits, self.step, self.margin) <= 0:
            raise ValueError(f"bits, step and margin must be above 0 in {self}")

    def encode(self, coefficients: Array, distortion: Array) -> list[bytes]:
        """One frame's packets, from its original coefficients and their expected errors, `(packets, blocks, 64)`."""
        rows = len(coefficients)
        indices = self._longest_indices(coefficients)
        plan_errors = self._plan_errors(distortion)
        plan_bits, plan_textures = self._cheapest_coding(indices)

        # The plans' bits are estimates, so aim lower and lower until the real packets fit.
        budget = self.bits * len(indices)
        target = budget
        while True:
            target -= _PACKET_OVERHEAD * rows
            plans = choose_plans(plan_errors, plan_bits, target)
            textures = plan_textures[np.arange(len(plans)), plans]
            blocks_by_packet = np.arange(len(plans)).reshape(rows, -1)
            packets = [_write(plans[row], textures[row], indices[row], self) for row in blocks_by_packet]
            if 8 * sum(map(len, packets)) <= budget:
                return packets

    def correct(self, side: Array, packet: bytes) -> Array:
        """Clip each protected coefficient of `side` into the nearest bin of its coset. One that is inside stays."""
        return corrected(side, _parse(packet, len(side), self), self.step, slack=self.step / 2)

    def expected_error(self, coefficients: Array, distortion: Array) -> float:
        """The mean squared error that the sender expects to remain in a frame. Both arrays are `(..., 64)`.

        It needs no simulation, so it is a quick measure of how well a `model` suits a clip.
        """
        plan_errors = self._plan_errors(distortion)
        plan_bits, _ = self._cheapest_coding(self._longest_indices(coefficients))
        plans = choose_plans(plan_errors, plan_bits, self.bits * len(plan_bits))
        return float(plan_errors[np.arange(len(plans)), plans].mean() * self.step**2 / 64)

    def _longest_indices(self, coefficients: Array) -> Array:
        """The coset indices as `[block, place]`. A shorter index is the low bits of this one."""
        return coset_index(coefficients.reshape(-1, 64), self.step, np.array(MOST_BITS))

    def _plan_errors(self, distortion: Array) -> Array:
        deviations = np.sqrt(np.maximum(distortion.reshape(-1, 64), 0))
        return expected_errors(self.margin * deviations / self.step, self.model)

    def _cheapest_coding(self, indices: Array) -> tuple[Array, Array]:
        """The fewest bits that a block takes under a plan, and the texture that achieves them, as `[block, plan]`."""
        model = self.model
        costs = index_bits(self.step, model)
        textures, places, cosets, _ = costs.shape
        own_costs = costs.reshape(textures, places * cosets, -1).take(cosets * np.arange(places) + indices, axis=1)
        bits_by_texture = total_by_plan(own_costs, model)
        bits_of_plan = -np.log2(plan_probabilities(model))
        bits_of_texture = np.where(plan_lengths(model).any(axis=1), np.log2(len(model.textures)), 0)
        bits = bits_by_texture.min(axis=0) + bits_of_plan + bits_of_texture
        return bits, bits_by_texture.argmin(axis=0)


@cache
def _header_models(model: PlanModel) -> tuple[Array, Array]:
    """The range coder's models of a plan and of a texture."""
    return categorical(plan_probabilities(model)), uniform(len(model.textures))


def _protected_coefficients(plans: Array, model: PlanModel) -> tuple[Array, Array, Array]:
    """The block, the place in it and the coset bits of each coefficient that these plans protect."""
    lengths = plan_lengths(model)[plans]
    block, place = np.nonzero(lengths)
    return block, place, lengths[block, place]


def _rows(of_indices: Array, textures: Array, places: Array, lengths: Array) -> Array:
    """Which of the `index_models` codes each index."""
    return np.ravel_multi_index((textures, places, lengths), of_indices.shape[:-1])


def _write(plans: Array, textures: Array, indices: Array, code: PlannedCode) -> bytes:
    """One packet, from the plan, the texture and the longest coset indices of each of its blocks."""
    protected = plans != UNPROTECTED
    if not protected.any():
        return b""
    of_plans, of_textures = _header_models(code.model)
    block, place, lengths = _protected_coefficients(plans, code.model)
    of_indices = index_models(code.step, code.model)
    coder = RangeEncoder()
    coder.encode(plans, of_plans)
    coder.encode(textures[protected], of_textures)
    coder.encode(indices[block, place] % 2**lengths, of_indices, _rows(of_indices, textures[block], place, lengths))
    return coder.whole_words()


@lru_cache(maxsize=4096)  # An experiment receives the same packet under many loss patterns.
def _parse(packet: bytes, blocks: int, code: PlannedCode) -> Cosets:
    of_plans, of_textures = _header_models(code.model)
    coder = RangeDecoder(packet)
    plans = coder.decode(of_plans, blocks)
    protected = plans != UNPROTECTED
    textures = np.zeros(blocks, int)
    textures[protected] = coder.decode(of_textures, int(np.count_nonzero(protected)))
    block, place, lengths = _protected_coefficients(plans, code.model)
    of_indices = index_models(code.step, code.model)
    indices = coder.decode(of_indices, rows=_rows(of_indices, textures[block], place, lengths))
    return Cosets(64 * block + place, lengths, indices.astype(int))
