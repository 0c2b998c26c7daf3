"""A receiver for the same encoder that improves its side information before it pays for the later bands."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dvclib._types import Array
from dvclib.codecs import interpolate
from dvclib.video.blocks import block_idct, to_pixels
from dvclib.wz import Laplacian, Quantiser
from dvclib.wz.codec.bands import Band, decode_band, exact_bands
from dvclib.wz.codec.frame import DecodedFrame
from dvclib.wz.codec.noise import coefficient_noise
from dvclib.wz.codec.planes import transform
from dvclib.wz.codec.receivers.arithmetic import NUMPY_SINGLE, SINGLE, Arithmetic
from dvclib.wz.codec.receivers.hypotheses import Hypotheses
from dvclib.wz.codec.receivers.learnt_noise import (
    AC,
    DC,
    RECONSTRUCTION,
    WEIGHTS,
    Calibration,
    Evidence,
    Weights,
    fit_scale,
)
from dvclib.wz.codec.receivers.motion import Motion
from dvclib.wz.codec.receivers.side_information import SideInformation
from dvclib.wz.codec.syntax import BANDS, Packets, split_bands

FLOW_AFTER = 3  # Dense flow is slow, so it is found once, from the bands that every quality sends.
FIT_STRIDE = 3  # Fitting takes every third block, starting at another one from band to band.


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
        side_information: The first guess, as for `BaseReceiver`. It stays among the guesses that are averaged.

    Examples:
        >>> from dvclib.video import load_sequence, psnr
        >>> from dvclib.wz.codec import receive, send
        >>> clip = load_sequence("carphone_qcif", frames=3)
        >>> buffer = send(clip, quality=4, qp=34)
        >>> base = receive(buffer)
        >>> ours = receive(buffer, ProgressiveReceiver())
        >>> bool(ours.used.kbps < base.used.kbps)
        True
        >>> bool(psnr(clip.luma[1], ours.luma[1]) > psnr(clip.luma[1], base.luma[1]))
        True
    """

    rematch_after: tuple[int, ...] = (1, 3, 6)
    overlap: bool = True
    blend: bool = True
    flow: bool = False
    weights: Weights | None = WEIGHTS
    centroids: bool = True
    side_information: SideInformation = interpolate

    def __post_init__(self) -> None:
        if self.weights is not None and np.shape(self.weights) != np.shape(WEIGHTS):
            raise ValueError(f"weights have the shape {np.shape(WEIGHTS)}, not {np.shape(self.weights)}")

    def __call__(self, before: Array, after: Array, packets: Packets) -> DecodedFrame:
        frame = self._decode((before, after), packets, SINGLE)
        if frame.intact or None in packets:
            return frame
        retried = self._decode((before, after), packets, NUMPY_SINGLE)  # as for a file of version 1
        return retried if retried.intact else frame

    def _decode(self, keys: tuple[Array, Array], packets: Packets, arithmetic: Arithmetic) -> DecodedFrame:
        sent = split_bands(packets)
        frame = _FrameState(self, keys, [quantiser for quantiser, _ in sent], arithmetic)
        for number, (quantiser, own_packets) in enumerate(sent):
            belief = frame.belief(number)
            frame.add(decode_band(quantiser, own_packets, belief), belief)
        return frame.finish()

    def fit(self, examples: Iterable[tuple[Array, Array, Array, int]]) -> Weights:
        """New `weights` from examples: a decoded key frame, the original after it, the next key frame, a quality."""
        # For each stage, rows of the features of a coefficient, with its error in the last column.
        seen: dict[int, list[Array]] = {DC: [], AC: [], RECONSTRUCTION: []}
        for before, original, after, quality in examples:
            bands = exact_bands(original, quality)
            truth = transform(original)
            frame = _FrameState(self, (before, after), [band.quantiser for band in bands], SINGLE)
            numbers = range(len(bands))
            for number in chain(numbers, numbers):  # once while decoding, and once for the reconstruction
                belief = frame.belief(number)
                errors = truth[:, number] - np.asarray(belief.side)
                rows = np.column_stack([frame.features(number), errors])
                seen[frame.stage].append(rows[number % FIT_STRIDE :: FIT_STRIDE])
                if frame.stage != RECONSTRUCTION:
                    frame.add(bands[number], belief)
        if not seen[DC]:
            raise ValueError("fitting needs at least one example")
        weights = []
        for parts in seen.values():
            table = np.concatenate(parts)
            fitted = fit_scale(features=table[:, :-1], errors=table[:, -1])
            weights.append(tuple(fitted.round(3).tolist()))
        return tuple(weights)


class _FrameState:
    """What the receiver believes of one frame, while its bands come in."""

    def __init__(
        self,
        settings: ProgressiveReceiver,
        keys: tuple[Array, Array],
        quantisers: list[Quantiser],
        arithmetic: Arithmetic,
    ) -> None:
        self.settings = settings
        self.keys = keys
        self.quantisers = quantisers
        self.arithmetic = arithmetic
        self.motion = Motion(keys, settings.side_information, arithmetic)
        self.base_alpha = coefficient_noise(self.motion.prediction)
        self.bands: list[Band] = []
        self.alphas: list[Array] = []  # those with which each band was decoded
        self.flow: Hypotheses | None = None
        self.calibration = Calibration()
        self._fuse(None)

    @property
    def stage(self) -> int:
        """Which row of the noise model's weights applies now."""
        if len(self.bands) == len(self.quantisers):
            return RECONSTRUCTION
        return AC if self.bands else DC

    def features(self, number: int) -> Array:
        band_range = self.quantisers[number].edges[-1]
        return self.evidence.features(number, band_range, self.bands)

    def belief(self, number: int) -> Laplacian:
        """The distribution of each coefficient of a band, given all that is known so far."""
        weights = self.settings.weights
        side = self.evidence.side[..., number].ravel()
        if weights is None:
            return Laplacian(side, self.base_alpha[:, number])
        alpha = np.exp(-self.features(number) @ weights[self.stage])
        return Laplacian(side, self.calibration.factor * alpha)

    def add(self, band: Band, belief: Laplacian) -> None:
        """Take in the next band, which was decoded with this belief."""
        if self.settings.weights is not None:
            self.calibration.observe(band, belief)
        self.bands.append(band)
        self.alphas.append(np.asarray(belief.alpha))
        decoded = len(self.bands)
        if decoded in self.settings.rematch_after or decoded == len(self.quantisers):
            self._rematch()

    def finish(self) -> DecodedFrame:
        alphas = [np.asarray(self.belief(number).alpha) for number in range(len(self.bands))]
        shape = self.keys[0].shape
        luma = block_idct(self._estimate(alphas), shape)
        side = block_idct(self.evidence.side.reshape(-1, BANDS), shape)
        return DecodedFrame(to_pixels(luma), side.astype(np.float32), self.keys, self.motion.vectors, tuple(self.bands))

    def _rematch(self) -> None:
        """Search the motion against the frame as decoded so far, and renew the side information."""
        estimate = self._estimate(self.alphas)
        picture = to_pixels(block_idct(estimate, self.keys[0].shape))
        self.motion.search(picture)
        if self.settings.flow and self.flow is None and len(self.bands) >= FLOW_AFTER:
            self.flow = Hypotheses.from_flow(self.keys, picture, self.arithmetic)
        self._fuse(estimate.reshape(self.evidence.side.shape))

    def _fuse(self, estimate: Array | None) -> None:
        hypotheses = self.motion.hypotheses(self.settings.overlap)
        if self.flow is not None:
            hypotheses = hypotheses + self.flow
        side, spread = hypotheses.fuse(estimate, len(self.bands), self.settings.blend, self.arithmetic.power)
        self.evidence = Evidence(side, spread)

    def _estimate(self, alphas: list[Array]) -> Array:
        """The side information's coefficients `(blocks, 16)`, moved into the bins decoded so far."""
        out = self.evidence.side.reshape(-1, BANDS).copy()
        for values, band, alpha in zip(out.T, self.bands, alphas, strict=False):
            low, high = band.bins(cautious=True)
            if self.settings.centroids:
                values[:] = Laplacian(values, alpha).centroid(low, high)
            else:
                values[:] = values.clip(low, high)
        return out
