"""Measurements that look at the loss-free pictures, which no real receiver has."""

from collections.abc import Iterator

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream
from dvclib.coding import LDPCA
from dvclib.papers.wz_rate.allocation import protected_bands
from dvclib.papers.wz_rate.receiver import belief, plane_llr, with_bands
from dvclib.papers.wz_rate.syntax import BANDS, PLANES, QUANTISER


def receive_ceiling(main: Stream, loss_free: Array, concealment: str = "boundary") -> Iterator[Picture]:
    """The pictures if every protected bitplane were always decoded: each coefficient is clipped into its true bin."""
    decoder = H264Decoder(main.header, concealment)
    picture = None
    for packets, luma in zip(main.frames, loss_free, strict=True):
        picture = decoder.decode(packets, picture)
        if (damaged := picture.damaged.ravel()).any():
            side = protected_bands(picture.luma)
            index = QUANTISER.index(protected_bands(luma)[:, damaged])
            picture = with_bands(picture, side, np.clip(side[:, damaged], *QUANTISER.interval(index, PLANES)))
        yield picture


def needed_bits(concealed: Picture, loss_free: Array, noise: Array) -> Array:
    """The fewest syndrome bits that decode each `[band, plane]` of this picture, given the true planes above it.

    `noise` holds the variances that the sender announced for the bands.
    """
    side = protected_bands(concealed.luma)
    damaged = concealed.damaged.ravel()
    code = LDPCA(side.shape[1])
    model = belief(side, noise, damaged)
    truth = QUANTISER.bitplanes(protected_bands(loss_free))
    prefix = np.zeros((BANDS, damaged.sum()), int)
    llr = []
    for number, side_bits in enumerate(QUANTISER.bitplanes(side)):
        llr.append(plane_llr(model, side_bits, damaged, prefix, number))
        prefix = 2 * prefix + truth[number][:, damaged]
    ratios = np.concatenate(llr)
    bits = np.concatenate(truth)
    syndromes = code.encode(bits)
    needed = np.zeros(len(bits), int)
    pending = np.flatnonzero(((ratios < 0) != bits).any(axis=1))
    for count in code.steps:
        needed[pending] = count
        pending = pending[(code.decode(ratios[pending], syndromes[pending, :count]).bits != bits[pending]).any(axis=1)]
    return needed.reshape(PLANES, BANDS).T
