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
from dvclib.papers.wzer.packet_fec import Block, encode_blocks, plan_blocks, share_out
from dvclib.papers.wzer.side_stream import SideStream, all_packets, duration, gops_with
from dvclib.video import mse

_CUTS = 40  # how many lengths of the ranking are tried
_SPLITS = range(1, 5)  # the least numbers of blocks that are tried for each
_LEAST_LOSS = 1e-3  # without any loss, all plans would be equally good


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
    return [_gop_damage(gop, np.asarray(region, bool)) for gop, region in gops_with(main, regions)]


def send_ranked(main: Stream, damage: Sequence[Array], kbps: float, loss: float) -> SideStream:
    """Reed–Solomon over the packets with the most damage a byte, and over as many as minimises the expected damage.

    Args:
        main: From `encode_wavelet`.
        damage: From `packet_damage`.
        kbps: The most to add.
        loss: The packet loss rate to plan for.

    Examples:
        >>> from dvclib.codecs import encode_wavelet
        >>> from dvclib.video import load_sequence
        >>> main = encode_wavelet(load_sequence("carphone_qcif", frames=4), step=16)
        >>> face = np.zeros((1, 144, 176), bool)
        >>> face[:, 40:80, 64:104] = True
        >>> side = send_ranked(main, packet_damage(main, face), kbps=100, loss=0.1)
        >>> side.code, 0 < side.kbps <= 100
        ('reed-solomon', True)
    """
    gops = [all_packets(gop) for gop in wavelet_gops(main)]
    if not 0 <= loss < 1:
        raise ValueError(f"a loss rate is at least 0 and below 1, not {loss}")
    if [len(packets) for packets in gops] != [len(gop_damage) for gop_damage in damage]:
        raise ValueError("the damage was measured on another stream")
    lengths = [np.array([len(packet) for packet in packets]) for packets in gops]
    bytes_at_stake = [int(lengths[n][np.greater(damage[n], 0)].sum()) for n in range(len(gops))]
    protections = []
    for n, budget in enumerate(share_out(main, kbps, bytes_at_stake)):
        plan = _best_plan(lengths[n], damage[n], budget, loss)
        protections.append(encode_blocks(gops[n], plan))
    return SideStream("reed-solomon", tuple(protections), duration(main))


def _best_plan(lengths: Array, damage: Array, budget: float, loss: float) -> list[Block]:
    """Rank a GOP's packets by damage a byte, and try blocks over the first few, over a few more, and so on."""
    harmful = np.count_nonzero(damage > 0)
    ranking = np.argsort(-damage / lengths, kind="stable")[:harmful]

    def damage_saved(plan: list[Block]) -> float:
        return sum(damage[block.members].sum() * _repair_probability(block, loss) for block in plan)

    cuts = np.unique(np.linspace(0, len(ranking), _CUTS + 1).astype(int))
    plans = (plan_blocks(lengths, ranking[:cut], budget, least_blocks) for cut, least_blocks in product(cuts, _SPLITS))
    return max(plans, key=damage_saved)


def _repair_probability(block: Block, loss: float) -> float:
    """A lost packet stays lost when, of the others in its block, at least as many are lost as there are repairs."""
    others = len(block.members) + block.repairs - 1
    stays_lost = bdtrc(block.repairs - 1, others, max(loss, _LEAST_LOSS))  # the binomial distribution's upper tail
    return 1 - stays_lost


def _gop_damage(gop: Stream, region: Array) -> Array:
    """The damage of each packet, frame after frame, from trial decodings that each lose some packets."""
    clean = decode_wavelet(gop, chroma=False).luma * region
    weights, is_vectors = _packet_weights(gop, region)
    # Each I or P frame has trials of its own. Nothing is predicted from a B frame, so one decoding measures them all.
    order = coding_order(len(gop.frames))
    b_frames = [frame for frame, sources in order if len(sources) == 2]
    trials = [[frame] for frame, sources in order if len(sources) < 2] + [b_frames]
    # A trial loses all the vector packets of its frames, or every second coefficient packet, from the heaviest.
    kinds = [(np.where(is_vectors, weights, 0), 1), (np.where(is_vectors, 0, weights), 2)]

    damage = np.zeros(gop.shape)
    for frames, (shares, stride) in product(trials, kinds):
        lost = np.zeros(gop.shape, bool)
        for frame in frames:
            heaviest_first = np.argsort(-shares[frame], kind="stable")
            lost[frame, heaviest_first[::stride]] = True
        lost &= shares > 0
        if not lost.any():
            continue
        shown = decode_wavelet(gop.without(lost), chroma=False).luma * region
        errors = region.size * mse(clean, shown)
        for frame in np.flatnonzero(lost.any(axis=1)).tolist():
            error = errors[frame] if frame in b_frames else errors.sum()
            damage[frame] += error * shares[frame] / shares[frame, lost[frame]].sum()
    return np.concatenate([row[: len(packets)] for row, packets in zip(damage, gop.frames, strict=True)])


def _packet_weights(gop: Stream, region: Array) -> tuple[Array, Array]:
    """For each `[frame, packet]`, its weight when an error is shared out, and whether it holds vectors.

    Vector packets weigh alike. A coefficient packet weighs the energy that it holds near the region.
    """
    blurred = ndimage.gaussian_filter(region.astype(float), BLOCK / 2)
    at_block_centres = blurred[BLOCK // 2 :: BLOCK, BLOCK // 2 :: BLOCK].ravel()
    nearness = at_block_centres[layout(gop.size).blocks]
    weights = np.zeros(gop.shape)
    is_vectors = np.zeros(gop.shape, bool)
    for frame, packets in enumerate(gop.frames):
        energies = _tree_energies(gop, frame) * nearness
        for k, packet in enumerate(packets):
            if holds_coefficients(packet or b""):
                weights[frame, k] = energies[read_trees(packet, gop.size).span].sum()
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
