"""Algorithm 2: conceal, correct with the syndromes, and keep the result as the reference."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import H264Decoder, Picture, Stream
from dvclib.coding import ERASED, LDPCA
from dvclib.papers.wz_rate import syntax
from dvclib.papers.wz_rate.allocation import protected_bands
from dvclib.papers.wz_rate.syntax import BANDS, PACKETS, PLANES, QUANTISER, BandSyndromes
from dvclib.video.blocks import block_idct, to_pixels
from dvclib.wz import Laplacian, laplacian_alpha


def receive(
    main: Stream, auxiliary: Stream, concealment: str = "boundary", *, source_prior: bool = True
) -> Iterator[Picture]:
    """The pictures shown, from the packets of both streams that arrived.

    Without `source_prior`, equations 24 and 26 lose their factor p(x), which pulls coefficients towards zero.

    >>> from dvclib.codecs import encode_h264
    >>> from dvclib.video import load_sequence
    >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
    >>> from dvclib.papers.wz_rate import allocate, expected_noise, send
    >>> lost = np.zeros(stream.shape, bool)
    >>> lost[1, 4] = True
    >>> syndromes = send(stream, allocate(stream, expected_noise(stream, loss=0.1)))
    >>> len(list(receive(stream.without(lost), syndromes)))
    4
    """
    decoder = H264Decoder(main.header, concealment)
    picture = None
    for main_packets, packets in zip(main.frames, auxiliary.frames, strict=True):
        picture = decoder.decode(main_packets, picture)
        if picture.damaged.any() and any(packets):
            picture = _correct(picture, packets, source_prior)
        yield picture


def correlation_model(side: Array, noise: Array, damaged: Array) -> Laplacian:
    """The model of the damaged blocks' coefficients, for `side` of `(bands, blocks)` and each band's noise variance."""
    mean = syntax.source_mean(side)[:, None]
    noise = noise[:, None]
    side_variance = ((side - mean) ** 2).mean(axis=1, keepdims=True)
    # The paper's σx² = σy² − σz² can be tiny or negative, and the prior would then flatten the picture.
    source_variance = np.maximum(side_variance - noise, 4 * noise)
    return Laplacian(side[:, damaged], laplacian_alpha(noise), mean, laplacian_alpha(source_variance))


def plane_llr(model: Laplacian, side_bits: Array, damaged: Array, prefix: Array, known: int) -> Array:
    """Equation 24 for the damaged blocks, and certainty for the others."""
    llr = np.where(side_bits, -np.inf, np.inf)
    llr[:, damaged] = model.llr(*QUANTISER.split(prefix, known))
    return llr


def with_bands(picture: Picture, side: Array, values: Array) -> Picture:
    """The picture with the protected coefficients of its damaged blocks replaced."""
    change = np.zeros((side.shape[1], 64))
    damaged = picture.damaged.ravel()
    change[damaged, :BANDS] = (values - side[:, damaged]).T
    return replace(picture, luma=to_pixels(picture.luma + block_idct(change, picture.luma.shape)))


def _correct(picture: Picture, packets: Sequence[bytes | None], source_prior: bool) -> Picture:
    side = protected_bands(picture.luma)
    damaged = picture.damaged.ravel()
    code = LDPCA(side.shape[1])
    bands = [BandSyndromes(0, (None,) * PLANES)] * BANDS
    for first, packet in enumerate(packets):
        if packet:
            bands[first::PACKETS] = syntax.read(packet, code)
    noise = syntax.noise_variance(np.array([band.noise_level for band in bands]))
    model = correlation_model(side, noise, damaged)
    if not source_prior:
        model = replace(model, source_alpha=np.zeros((BANDS, 1)))
    prefix, known = _decode_planes(bands, model, QUANTISER.bitplanes(side), damaged, code)
    low, high = QUANTISER.interval(prefix >> (PLANES - known), known)
    centroids = model.centroid(low, high)
    return with_bands(picture, side, np.where(known > 0, centroids, side[:, damaged]))


def _decode_planes(
    bands: list[BandSyndromes], model: Laplacian, side_bits: Array, damaged: Array, code: LDPCA
) -> tuple[Array, Array]:
    """The damaged blocks' indices, and for each band how many of their planes hold: up to its last decoded one."""
    prefix = np.zeros((BANDS, damaged.sum()), int)
    known = np.zeros((BANDS, 1), int)
    failed = np.zeros(BANDS, bool)
    for number in range(PLANES):
        # A plane without syndrome bits takes the half of the interval that is nearer to the side information.
        middle = QUANTISER.edges[(2 * prefix + 1) << (PLANES - number - 1)]
        bits = model.side >= middle
        planes = {n: plane for n, band in enumerate(bands) if (plane := band.planes[number]) and not failed[n]}
        if sent := list(planes):
            syndromes = np.full((len(sent), code.length), ERASED, np.int8)
            for row, plane in zip(syndromes, planes.values(), strict=True):
                row[: len(plane.syndrome)] = plane.syndrome
            checks = np.array([plane.crc for plane in planes.values()])
            model_of_sent = Laplacian(*(field[sent] for field in vars(model).values()))
            llr = plane_llr(model_of_sent, side_bits[number, sent], damaged, prefix[sent], number)
            decoded = code.decode(llr, syndromes, crc=checks, crc_bits=syntax.CRC_BITS)
            bits[sent] = decoded.bits[:, damaged]
            failed[sent] = ~decoded.ok
            known[np.array(sent)[decoded.ok]] = number + 1
        prefix = 2 * prefix + bits
    return prefix, known
