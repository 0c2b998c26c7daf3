"""What the loss of each packet would cost, measured by the sender in trial decodings."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dvclib._types import Array
from dvclib.codecs import Stream, decode_wavelet
from dvclib.codecs.wavelet.coefficient_packets import holds_coefficients, read_trees
from dvclib.codecs.wavelet.decoder import coding_order, read_coefficients
from dvclib.codecs.wavelet.trees import BAND, BLOCK, LUMA_BANDS, gains, layout
from dvclib.papers.wzer.errors import mse_within
from dvclib.papers.wzer.side_stream import gops_with

_LEAST_MSE = 0.01  # stands in for the error of a frame that is coded perfectly


class Stakes(NamedTuple):
    """The squared errors of one GOP, summed over each of its *views*: the region, and the whole frame."""

    coding: Array  # (views, frames): without any loss
    added: Array  # (packets, views, frames): what the loss of each packet adds
    weights: Array  # (views,): what a dB counts in each. They add up to 1.

    def decibels(self, added: Array) -> Array:
        """By how much errors of shape `(..., views, frames)` lower the PSNR, in the mean over frames and views."""
        return 10 * np.log10(1 + added / self.coding).mean(axis=-1) @ self.weights


def packet_damage(main: Stream, regions: Array) -> list[Array]:
    """For each GOP, what the loss of each of its packets adds to the squared error in the region, over all frames.

    The sender decodes the GOP without a frame's vectors, and again without half of its coefficient packets. It shares
    the second error out by the energy that each packet holds near the region.

    Args:
        main: From `encode_wavelet`.
        regions: One boolean picture a GOP.

    Examples:
        >>> from dvclib.codecs import encode_wavelet
        >>> from dvclib.video import load_sequence
        >>> main = encode_wavelet(load_sequence("carphone_qcif", frames=4), step=16)
        >>> face = np.zeros((1, 144, 176), bool)
        >>> face[:, 40:80, 64:104] = True
        >>> (damage,) = packet_damage(main, face)
        >>> int(damage.argmax()) < len(main.frames[0])  # the worst packet to lose is one of the intra frame
        True
    """
    damage = []
    for gop, region in gops_with(main, regions):
        added = _added_errors(gop, decode_wavelet(gop, chroma=False).luma, [np.asarray(region, bool)])
        damage.append(added.sum(axis=(1, 2)))
    return damage


def packet_stakes(main: Stream, luma: Array, regions: Array, background: float = 0.5) -> list[Stakes]:
    """Like `packet_damage`, but frame by frame, for the whole frame too, and beside the codec's own error.

    With these, `send_ranked` can plan for the mean PSNR, and `best_share` can split a total rate.

    Args:
        main: From `encode_wavelet`.
        luma: The frames that it was made from.
        regions: One boolean picture a GOP. An empty one stands for the whole frame.
        background: What a dB in the whole frame counts, where a dB in the region counts 1.

    Examples:
        >>> from dvclib.codecs import encode_wavelet
        >>> from dvclib.video import load_sequence
        >>> clip = load_sequence("carphone_qcif", frames=4)
        >>> face = np.zeros((1, 144, 176), bool)
        >>> face[:, 40:80, 64:104] = True
        >>> (stakes,) = packet_stakes(encode_wavelet(clip, step=16), clip.luma, face)
        >>> bool(stakes.decibels(stakes.added[0]) > 1)  # the first packet alone is worth more than 1 dB
        True
    """
    width, height = main.size
    if np.shape(luma) != (len(main.frames), height, width):
        raise ValueError(f"the stream has {len(main.frames)} frames of {width}x{height}, not {np.shape(luma)}")
    if not 0 <= background < np.inf:
        raise ValueError(f"the weight of the background is 0 or more, not {background}")
    weights = np.array([1, background]) / (1 + background)
    everywhere = np.ones((height, width), bool)
    stakes = []
    first = 0
    for gop, region in gops_with(main, regions):
        views = [np.asarray(region, bool) if region.any() else everywhere, everywhere]
        clean = decode_wavelet(gop, chroma=False).luma
        coding = _errors(luma[first : first + len(clean)], clean, views)
        least = _LEAST_MSE * np.sum(views, axis=(1, 2))[:, None]
        stakes.append(Stakes(np.maximum(coding, least), _added_errors(gop, clean, views), weights))
        first += len(clean)
    return stakes


def _errors(luma: Array, shown: Array, views: list[Array]) -> Array:
    """The squared error of each frame, summed over each view."""
    return np.array([view.size * mse_within(luma, shown, view) for view in views])


def _added_errors(gop: Stream, clean: Array, views: list[Array]) -> Array:
    """For each packet, view and frame, from trial decodings that each lose some packets."""
    weights, is_vectors = _packet_weights(gop, views)
    # Each I or P frame has trials of its own. Nothing is predicted from a B frame, so one decoding measures them all.
    order = coding_order(len(gop.frames))
    b_frames = [frame for frame, sources in order if len(sources) == 2]
    trials = [[frame] for frame, sources in order if len(sources) < 2] + [b_frames]
    # A trial loses all the vector packets of its frames, or every second coefficient packet, from the heaviest.
    kinds = [(weights * is_vectors[..., None], 1), (weights * ~is_vectors[..., None], 2)]

    added = np.zeros((*weights.shape, len(clean)))
    for frames, (shares, stride) in product(trials, kinds):
        lost = np.zeros(gop.shape, bool)
        for frame in frames:
            heaviest_first = np.argsort(-shares[frame, :, 0], kind="stable")
            lost[frame, heaviest_first[::stride]] = True
        lost &= shares.any(axis=-1)
        if not lost.any():
            continue
        errors = _errors(clean, decode_wavelet(gop.without(lost), chroma=False).luma, views)
        for frame in np.flatnonzero(lost.any(axis=1)).tolist():
            harmed = [frame] if frame in b_frames else slice(None)
            lost_weight = shares[frame, lost[frame]].sum(axis=0)
            parts = shares[frame] / np.where(lost_weight > 0, lost_weight, np.inf)
            added[frame][..., harmed] += parts[..., None] * errors[:, harmed]
    return np.concatenate([row[: len(packets)] for row, packets in zip(added, gop.frames, strict=True)])


def _packet_weights(gop: Stream, views: list[Array]) -> tuple[Array, Array]:
    """For each `[frame, packet]`, its weight in each view when an error is shared out, and whether it holds vectors.

    Vector packets weigh alike. A coefficient packet weighs the energy that it holds near the view.
    """
    blurred = ndimage.gaussian_filter(np.array(views, float), (0, BLOCK / 2, BLOCK / 2))
    at_block_centres = blurred[:, BLOCK // 2 :: BLOCK, BLOCK // 2 :: BLOCK].reshape(len(views), -1)
    nearness = at_block_centres[:, layout(gop.size).blocks]
    weights = np.zeros((*gop.shape, len(views)))
    is_vectors = np.zeros(gop.shape, bool)
    for frame, packets in enumerate(gop.frames):
        energies = _tree_energies(gop, frame) * nearness
        for k, packet in enumerate(packets):
            if holds_coefficients(packet or b""):
                weights[frame, k] = energies[:, read_trees(packet, gop.size).span].sum(axis=1)
            else:
                weights[frame, k] = 1
                is_vectors[frame, k] = True
    return weights, is_vectors


def _tree_energies(gop: Stream, frame: int) -> Array:
    """Of the luma. An intra frame's DC is concealed from its neighbours, so only its difference from them counts."""
    luma = BAND < LUMA_BANDS
    blocks, places = layout(gop.size)
    values = read_coefficients(gop.frames[frame], gop.size).values
    trees = values[places[:, luma]] * gains()[BAND[luma]]
    if frame == 0:
        raster_order = np.argsort(blocks)
        dc = trees[raster_order, 0].reshape(gop.size[1] // BLOCK, -1)
        from_neighbours = ndimage.laplace(dc) / 4
        trees[:, 0] = from_neighbours.ravel()[blocks]
    return np.square(trees).sum(axis=1)
