"""A receiver for the same encoder that improves its side information before it pays for the later bands."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dvclib._types import Array
from dvclib.codecs import interpolate
from dvclib.papers.si_refinement.criterion import Criterion, Reference
from dvclib.papers.si_refinement.hypotheses import Guesses
from dvclib.papers.si_refinement.learnt_noise import (
    AC,
    DC,
    RECONSTRUCTION,
    WEIGHTS,
    Calibration,
    Evidence,
    Weights,
    fit_scale,
)
from dvclib.video.blocks import block_idct, to_pixels
from dvclib.wz import Laplacian, Quantiser
from dvclib.wz.codec.bands import Band, decode_band, exact_bands
from dvclib.wz.codec.noise import coefficient_noise
from dvclib.wz.codec.receiver import DecodedFrame
from dvclib.wz.codec.sender import transform
from dvclib.wz.codec.syntax import BANDS, Packets, split_bands

SEARCH_RANGE = 8
FLOW_AFTER = 3  # Dense flow is slow, so it is found once, from the bands that every quality sends.


@dataclass(frozen=True)
class ProgressiveReceiver:
    """Decodes a frame band by band, and searches its motion again as it comes into focus. Pass it to `receive`.

    Each band is paid for on the strength of those before it. So without feedback, one lost packet can make the later
    bands of its frame fail too. Only the bitplanes that were decoded are used.

    Attributes:
        rematch_after: The numbers of decoded bands after which to search again. It always does after the last.
        overlap: Let each block also try its neighbours' vectors.
        blend: Average the guesses by how well they match, in place of taking the best.
        flow: Add guesses from dense optical flow, which about doubles the time.
        weights: The learnt noise model, from `fit`. With `None` it is the base receiver's.
        centroids: Reconstruct at the mean within each bin (MMSE), in place of the bin's nearest point.
    """

    rematch_after: tuple[int, ...] = (1, 3, 6)
    overlap: bool = True
    blend: bool = True
    flow: bool = False
    weights: Weights | None = WEIGHTS
    centroids: bool = True

    def __post_init__(self) -> None:
        if self.weights is not None and np.shape(self.weights) != np.shape(WEIGHTS):
            raise ValueError(f"weights have the shape {np.shape(WEIGHTS)}, not {np.shape(self.weights)}")

    def __call__(self, before: Array, after: Array, packets: Packets) -> DecodedFrame:
        sent = split_bands(packets)
        frame = _Frame(self, (before, after), [quantiser for quantiser, _ in sent])
        for number, band in enumerate(sent):
            belief = frame.belief(number)
            frame.add(decode_band(*band, belief), belief)
        return frame.finish()

    def fit(self, examples: Iterable[tuple[Array, Array, Array, int]]) -> Weights:
        """New `weights` from examples: a decoded key frame, the original after it, the next key frame, a quality."""
        seen: dict[int, list[Array]] = {DC: [], AC: [], RECONSTRUCTION: []}
        for before, original, after, quality in examples:
            bands = exact_bands(original, quality)
            truth = transform(original)
            frame = _Frame(self, (before, after), [band.quantiser for band in bands])
            for number in [*range(len(bands))] * 2:  # once while decoding, and once for the reconstruction
                belief = frame.belief(number)
                rows = np.column_stack([frame.features(number), truth[:, number] - np.asarray(belief.side)])
                seen[frame.stage].append(rows[number % 3 :: 3])
                if frame.stage != RECONSTRUCTION:
                    frame.add(bands[number], belief)
        if not seen[DC]:
            raise ValueError("fitting needs at least one example")
        tables = map(np.concatenate, seen.values())
        return tuple(tuple(fit_scale(table[:, :-1], table[:, -1]).round(3).tolist()) for table in tables)


class _Frame:
    """What the receiver believes of one frame, while its bands come in."""

    def __init__(self, settings: ProgressiveReceiver, keys: tuple[Array, Array], quantisers: list[Quantiser]) -> None:
        self.settings = settings
        self.keys = keys
        self.quantisers = quantisers
        prediction = interpolate(*keys)
        self.references = [Reference(key) for key in keys]
        self.plain_alpha = coefficient_noise(prediction)
        self.vectors = np.array([-prediction.vectors, prediction.vectors])
        self.bands: list[Band] = []
        self.alphas: list[Array] = []
        self.flow: Guesses | None = None
        self.calibration = Calibration()
        self._fuse(None)

    @property
    def stage(self) -> int:
        return RECONSTRUCTION if len(self.bands) == len(self.quantisers) else AC if self.bands else DC

    def features(self, number: int) -> Array:
        return self.evidence.features(number, self.quantisers[number].edges[-1], self.bands)

    def belief(self, number: int) -> Laplacian:
        weights = self.settings.weights
        side = self.evidence.side[..., number].ravel()
        if weights is None:
            return Laplacian(side, self.plain_alpha[:, number])
        return Laplacian(side, self.calibration.factor * np.exp(-self.features(number) @ weights[self.stage]))

    def add(self, band: Band, belief: Laplacian) -> None:
        if self.settings.weights is not None:
            self.calibration.observe(band, belief)
        self.bands.append(band)
        self.alphas.append(np.asarray(belief.alpha))
        if len(self.bands) not in (*self.settings.rematch_after, len(self.quantisers)):
            return
        estimate = self._estimate(self.alphas)
        picture = to_pixels(block_idct(estimate, self.keys[0].shape))
        criterion = Criterion(picture, mad=1, bad=0)
        everywhere = np.ones(self.vectors.shape[1:3], bool)
        for key, field in zip(self.references, self.vectors, strict=True):
            field[:] = criterion.smooth(key, criterion.search(key, field, everywhere, SEARCH_RANGE))
        if self.settings.flow and self.flow is None and len(self.bands) >= FLOW_AFTER:
            self.flow = Guesses.from_flow(self.keys, picture)
        self._fuse(estimate.reshape(self.evidence.side.shape))

    def finish(self) -> DecodedFrame:
        estimate = self._estimate([np.asarray(self.belief(number).alpha) for number in range(len(self.bands))])
        luma, side = (block_idct(c.reshape(-1, BANDS), self.keys[0].shape) for c in (estimate, self.evidence.side))
        return DecodedFrame(to_pixels(luma), side.astype(np.float32), self.keys, self.vectors, tuple(self.bands))

    def _fuse(self, estimate: Array | None) -> None:
        guesses = Guesses.from_blocks(self.references, self.vectors, self.settings.overlap)
        guesses = guesses + self.flow if self.flow else guesses
        self.evidence = Evidence(*guesses.fuse(estimate, len(self.bands), self.settings.blend))

    def _estimate(self, alphas: list[Array]) -> Array:
        out = self.evidence.side.reshape(-1, BANDS).copy()
        for values, band, alpha in zip(out.T, self.bands, alphas, strict=False):
            bins = band.bins(cautious=True)
            values[:] = Laplacian(values, alpha).centroid(*bins) if self.settings.centroids else values.clip(*bins)
        return out
