"""Measurements that look at the loss-free pictures, which no real receiver has."""

from collections.abc import Iterator

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Picture, Stream
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding import LDPCA
from dvclib.papers.wz_rate.allocation import protected_bands
from dvclib.papers.wz_rate.receiver import DCPrior, correlation_model, with_bands
from dvclib.papers.wz_rate.syntax import BANDS, PLANES, QUANTISER, quantise


def receive_ceiling(main: Stream, loss_free: Array, concealment: str = "boundary") -> Iterator[Picture]:
    """The pictures if every protected bitplane were always decoded: each coefficient is clipped into its true bin.

    >>> from dvclib.codecs import H264Decoder, encode_h264, play
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> lost = np.zeros(stream.shape, bool)
    >>> lost[1, 4] = True
    >>> loss_free = np.array([picture.luma for picture in play(H264Decoder(stream.header), stream)])
    >>> [bool(picture.damaged.any()) for picture in receive_ceiling(stream.without(lost), loss_free)]  # never exact
    [False, True, True, True]
    """
    decoder = CachingDecoder(main.header, concealment)
    picture = None
    for packets, luma in zip(main.frames, loss_free, strict=True):
        picture = decoder.decode(packets, picture)
        damaged = picture.damaged.ravel()
        if damaged.any():
            side = protected_bands(picture.luma)
            true_bins = quantise(protected_bands(luma)[:, damaged])
            low, high = QUANTISER.interval(true_bins, PLANES)
            picture = with_bands(picture, side, np.clip(side[:, damaged], low, high))
        yield picture


def needed_bits(concealed: Picture, loss_free: Array, noise: Array, *, dc_prior: DCPrior = "none") -> Array:
    """The fewest syndrome bits that decode each `[band, plane]` of this picture, given the true planes above it.

    `noise` holds the variances that the sender announced for the bands, and `dc_prior` is as in `receive`.

    >>> from dvclib.codecs import H264Decoder, encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> picture = H264Decoder(stream.header).decode(stream.frames[0], None)
    >>> int(needed_bits(picture, picture.luma, noise=np.ones(16)).sum())  # nothing was lost
    0
    """
    side = protected_bands(concealed.luma)
    damaged = concealed.damaged.ravel()
    model = correlation_model(side, noise, damaged, dc_prior=dc_prior)
    truth = QUANTISER.bitplanes(protected_bands(loss_free))
    prefix = np.zeros((BANDS, damaged.sum()), int)
    llr_by_plane = []
    for number, side_bits in enumerate(QUANTISER.bitplanes(side)):
        plane_llr = np.where(side_bits, -np.inf, np.inf)
        plane_llr[:, damaged] = model.llr(*QUANTISER.split(prefix, number))
        llr_by_plane.append(plane_llr)
        prefix = 2 * prefix + truth[number][:, damaged]

    llr = np.concatenate(llr_by_plane)
    bits = np.concatenate(truth)
    code = LDPCA(side.shape[1])
    syndromes = code.encode(bits)
    needed = np.zeros(len(bits), int)
    pending = np.flatnonzero(((llr < 0) != bits).any(axis=1))
    for count in code.steps:
        needed[pending] = count
        decoded = code.decode(llr[pending], syndromes[pending, :count])
        pending = pending[(decoded.bits != bits[pending]).any(axis=1)]
    return needed.reshape(PLANES, BANDS).T
