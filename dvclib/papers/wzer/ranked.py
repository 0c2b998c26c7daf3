"""Our scheme, the paper's future work: protect whichever packets matter most to the region, in any frame."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.special import bdtrc

from dvclib._types import Array
from dvclib.codecs import Stream, decode_wavelet, wavelet_gops
from dvclib.codecs.wavelet.coefficient_packets import holds_coefficients, read_trees
from dvclib.codecs.wavelet.decoder import coding_order, read_coefficients
from dvclib.codecs.wavelet.trees import BAND, BLOCK, LUMA_BANDS, gains, layout
from dvclib.papers.wzer.packet_fec import Blocks, encode_blocks, plan_blocks, share_out
from dvclib.papers.wzer.side_stream import Parcel, SideStream, all_packets, duration, gops_with
from dvclib.video import mse

_CUTS = 40  # how many lengths of the ranking are tried


def packet_damage(main: Stream, regions: Array) -> list[Array]:
    """For each GOP, what the loss of each of its packets adds to the squared error in the region, over all frames.

    The sender decodes the GOP without a frame's vectors, and again without half of its coefficient packets. It shares
    the second error out by the energy that each packet holds near the region.

    Args:
        main: From `encode_wavelet`.
        regions: One boolean picture a GOP.
    """
    return [_measure(gop, np.asarray(region, bool)) for gop, region in gops_with(main, regions)]


def send_ranked(main: Stream, damage: Sequence[Array], kbps: float, loss: float) -> SideStream:
    """Reed–Solomon over the packets with the most damage a byte, and over as many as minimises the expected damage.

    Args:
        main: From `encode_wavelet`.
        damage: From `packet_damage`.
        kbps: The most to add.
        loss: The packet loss rate to plan for.
    """
    gops = [all_packets(gop) for gop in wavelet_gops(main)]
    if not 0 <= loss < 1:
        raise ValueError(f"a loss rate is at least 0 and below 1, not {loss}")
    if [*map(len, gops)] != [*map(len, damage)]:
        raise ValueError("the damage was measured on another stream")
    at_stake = [
        sum(len(p) for p, harm in zip(*pair, strict=True) if harm > 0) for pair in zip(gops, damage, strict=True)
    ]
    parcels = (_protect(*job, loss) for job in zip(gops, damage, share_out(main, kbps, at_stake), strict=True))
    return SideStream("reed-solomon", tuple(parcels), duration(main))


def _protect(packets: list[bytes], damage: Array, budget: float, loss: float) -> Parcel:
    lengths = np.array([*map(len, packets)])
    ranking = np.argsort(-damage / lengths, kind="stable")[: np.count_nonzero(damage > 0)]

    def saved(blocks: Blocks) -> float:
        # A lost packet stays lost when, of the others in its block, at least as many are lost as there are repairs.
        return sum(damage[part].sum() * (1 - bdtrc(r - 1, len(part) + r - 1, max(loss, 1e-3))) for part, r in blocks)

    cuts = np.unique(np.linspace(0, len(ranking), _CUTS + 1).astype(int))
    plans = (plan_blocks(lengths, ranking[:cut], budget, least) for cut, least in product(cuts, range(1, 5)))
    return encode_blocks(packets, max(plans, key=saved))


def _measure(gop: Stream, region: Array) -> Array:
    clean = decode_wavelet(gop, chroma=False).luma * region
    order = coding_order(len(gop.frames))
    near = ndimage.gaussian_filter(region.astype(float), BLOCK / 2)[BLOCK // 2 :: BLOCK, BLOCK // 2 :: BLOCK].ravel()
    weights = np.zeros(gop.shape)
    is_vectors = np.zeros(gop.shape, bool)
    damage = np.zeros(gop.shape)
    for frame, packets in enumerate(gop.frames):
        energies = _tree_energies(gop, frame) * near[layout(gop.size).blocks]
        for k, packet in enumerate(packets):
            is_vectors[frame, k] = not holds_coefficients(packet or b"")
            weights[frame, k] = 1 if is_vectors[frame, k] else energies[read_trees(packet, gop.size).span].sum()
    # Nothing is predicted from a B frame, so one decoding measures them all.
    bidirectional = [frame for frame, sources in order if len(sources) == 2]
    trials = [[frame] for frame, sources in order if len(sources) < 2] + [bidirectional]
    for frames, vectors in product(trials, (True, False)):
        shares = weights * (is_vectors == vectors)
        lost = np.zeros(gop.shape, bool)
        for frame in frames:
            lost[frame, np.argsort(-shares[frame], kind="stable")[:: 1 if vectors else 2]] = True
        lost &= shares > 0
        if lost.any():
            errors = region.size * mse(clean, decode_wavelet(gop.without(lost), chroma=False).luma * region)
            for frame in np.flatnonzero(lost.any(axis=1)).tolist():
                error = errors[frame] if frames is bidirectional else errors.sum()
                damage[frame] += error * shares[frame] / shares[frame, lost[frame]].sum()
    return np.concatenate([row[: len(packets)] for row, packets in zip(damage, gop.frames, strict=True)])


def _tree_energies(gop: Stream, frame: int) -> Array:
    """Of the luma. An intra frame's DC is concealed from its neighbours, so only its difference from them counts."""
    luma = BAND < LUMA_BANDS
    blocks, places = layout(gop.size)
    trees = read_coefficients(gop.frames[frame], gop.size).values[places[:, luma]] * gains()[BAND[luma]]
    if frame == 0:
        dc = trees[np.argsort(blocks), 0].reshape(gop.size[1] // BLOCK, -1)
        trees[:, 0] = (ndimage.laplace(dc) / 4).ravel()[blocks]
    return np.square(trees).sum(axis=1)
