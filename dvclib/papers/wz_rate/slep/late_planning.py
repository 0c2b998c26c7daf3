"""The choices of SLEP over a growing window: each window's coarseness, and each frame's bytes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import Stream
from dvclib.coding import WindowCode
from dvclib.coding.packet.window_lengths import LengthParity
from dvclib.papers.wz_rate.slep.budget import spend
from dvclib.papers.wz_rate.slep.damage import Damage
from dvclib.papers.wz_rate.windows import HEADER_BYTES
from dvclib.schemes.packet_fec import LEAST_LOSS, count_dependants

# The ways to share a window's bytes among its frames: by size to this power, and falling by this tilt.
_SHAPES = [(power, tilt) for power in (0.6, 1) for tilt in (0, 0.5, 1.5)]
_SCALES = np.r_[0, np.geomspace(0.5, 2, 9)]  # a window's bytes, over its share by size
_PATTERNS = 1000  # of losses, that the sender plays through
_SURPLUS = 1.6  # the mean number of equations beyond the unknowns that a random binary code needs


class Option(NamedTuple):
    """For one window: the coarseness, the repair bytes of each frame, and the expected distortion."""

    coarseness: int
    repair_bytes: Array
    distortion: float


def plan_windows(
    stream: Stream, damages: list[Damage], code: WindowCode, places: Array, budget: int, loss: float, overhead: int
) -> list[Option]:
    """For each window, the option of least expected distortion that the budget allows."""
    at_risk = np.r_[0, stream.frame_bytes[1:]]  # the first frame always arrives
    fair_bytes = budget * at_risk / max(at_risk.sum(), 1)
    dependants = count_dependants(stream)
    options = []
    for start, stop in pairwise([*np.flatnonzero(places == 0), len(places)]):
        frames = slice(start, stop)
        model = WindowModel(damages[frames], dependants[frames], at_risk[frames] > 0, code, loss, overhead)
        options.append(model.best_options(_SCALES * fair_bytes[frames].sum()))
    costs = [np.array([np.floor(option.repair_bytes.sum()) for option in window]) for window in options]
    distortions = [np.array([option.distortion for option in window]) for window in options]
    return [window[taken] for window, taken in zip(options, spend(costs, distortions, budget), strict=True)]


class WindowModel:
    """A window's expected distortion, from loss patterns that the sender draws for itself.

    It counts symbols and solves nothing: the lost slices all come back once the equations exceed them.
    """

    def __init__(
        self, damages: list[Damage], dependants: Array, at_risk: Array, code: WindowCode, loss: float, overhead: int = 0
    ) -> None:
        rng = np.random.default_rng(0)
        loss = max(loss, LEAST_LOSS)
        lost = [(rng.random((_PATTERNS, len(damage.concealed))) < loss) * 1.0 for damage in damages]
        symbols = [np.ceil(damage.sizes / code.symbol_bytes) for damage in damages]

        def summed_over_lost(tables: list[Array]) -> Array:
            """From each frame's `[..., slice]` to `[..., frame, pattern]`."""
            sums = [table @ marks.T for table, marks in zip(tables, lost, strict=True)]
            return at_risk[:, None] * np.stack(sums, axis=-2)

        self._unknowns = summed_over_lost(symbols)
        self._coarse = summed_over_lost([damage.coarse for damage in damages])
        self._concealed = summed_over_lost([damage.concealed for damage in damages])
        arrivals = rng.binomial(code.packets, 1 - loss, (_PATTERNS, len(damages)))
        self._arrivals = np.ascontiguousarray(arrivals.T, float)
        self._sizes = at_risk * np.array([damage.sizes.sum(axis=1) for damage in damages]).T
        lengths = LengthParity(code.packets)
        self._headers = overhead + HEADER_BYTES + np.array([lengths.size(len(each.concealed)) for each in damages])
        self._dependants = dependants
        self._code = code

    def distortion(self, coarseness: int, repair_bytes: Array) -> float:
        """The expected squared error, summed over the frames."""
        equations = np.maximum(repair_bytes / self._code.packets - self._headers, 0) / self._code.symbol_bytes
        unknowns = self._unknowns[coarseness]
        return _play(unknowns, self._arrivals, equations, self._concealed, self._coarse[coarseness], self._dependants)

    def best_options(self, totals: Array) -> list[Option]:
        """For each total of repair bytes, the best coarseness and the best way to share them out."""
        places = np.linspace(0, 1, len(self._dependants), endpoint=False)
        shares = []
        for coarseness, sizes in enumerate(self._sizes):
            for power, tilt in _SHAPES:
                weights = sizes**power * np.exp(-tilt * places)
                shares.append((coarseness, weights / (weights.sum() or 1)))
        best = []
        for total in totals:
            options = [Option(level, total * share, self.distortion(level, total * share)) for level, share in shares]
            best.append(min(options, key=lambda option: option.distortion))
        return best


@kernel
def _play(
    unknowns: Array, arrivals: Array, equations: Array, concealed: Array, coarse: Array, dependants: Array
) -> float:
    """The mean distortion over the patterns. A lost slice counts as concealed until it is back, and then as coarse."""
    frames, patterns = unknowns.shape
    # The patterns are played side by side, so that the inner loop vectorises.
    all_missing = np.zeros(patterns)  # symbols
    all_received = np.zeros(patterns)  # equations, since the first of those went missing
    all_to_be_saved = np.zeros(patterns)  # in each frame, once the slices that are missing come back
    totals = np.zeros(patterns)
    for frame in range(frames):
        weight = dependants[frame]
        equations_a_packet = equations[frame]
        for pattern in range(patterns):
            missing = all_missing[pattern] + unknowns[frame, pattern]
            received = all_received[pattern] + arrivals[frame, pattern] * equations_a_packet
            to_be_saved = all_to_be_saved[pattern] + (concealed[frame, pattern] - coarse[frame, pattern])
            is_whole = (missing == 0) | (received >= missing + _SURPLUS)
            totals[pattern] += weight * (concealed[frame, pattern] - is_whole * to_be_saved)
            # Equations cannot be saved up for a later loss, since they do not cover its frame.
            all_missing[pattern] = 0.0 if is_whole else missing
            all_received[pattern] = 0.0 if is_whole else received
            all_to_be_saved[pattern] = 0.0 if is_whole else to_be_saved
    total = 0.0
    for pattern in range(patterns):
        total += totals[pattern]
    return total / patterns
