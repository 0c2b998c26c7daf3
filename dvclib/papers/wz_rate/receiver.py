"""Algorithm 2: conceal, correct with the syndromes, and keep the result as the reference."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Literal, NamedTuple, get_args

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs import Picture, Stream
from dvclib.codecs._ffmpeg import BLOCK
from dvclib.codecs.h264.caching import CachingDecoder
from dvclib.coding import ERASED, LDPCA, Decoded
from dvclib.papers.wz_rate import syntax
from dvclib.papers.wz_rate.allocation import protected_bands
from dvclib.papers.wz_rate.syntax import (
    BANDS,
    LOWEST_EDGE,
    PACKETS,
    PLANES,
    QUANTISER,
    STEP,
    BandSyndromes,
    PlaneSyndrome,
)
from dvclib.video.blocks import dct_basis
from dvclib.wz import Laplacian, laplacian_alpha

DCPrior = Literal["none", "zero", "mean"]


def receive(
    main: Stream,
    auxiliary: Stream,
    concealment: str = "boundary",
    *,
    source_prior: bool = True,
    dc_prior: DCPrior = "none",
    centroid: bool = True,
) -> Iterator[Picture]:
    """The pictures shown, from the packets of both streams that arrived.

    Args:
        main: The H.264 stream.
        auxiliary: The syndromes.
        concealment: That of `H264Decoder`.
        source_prior: Whether equations 24 and 26 have their factor p(x), which pulls a coefficient towards its centre.
        dc_prior: That factor for DC: `"none"`, centred on `"zero"` as in the paper, or on the frame's `"mean"`.
        centroid: Whether a coefficient goes to the centroid of its decoded interval, or is only clipped into it.

    Examples:
        >>> from dvclib.codecs import encode_h264
        >>> from dvclib.papers.wz_rate import allocate, expected_noise, send
        >>> from dvclib.video import load_sequence
        >>> stream = encode_h264(load_sequence("carphone_qcif", frames=4), qp=30)
        >>> lost = np.zeros(stream.shape, bool)
        >>> lost[1, 4] = True
        >>> syndromes = send(stream, allocate(stream, expected_noise(stream, loss=0.1)))
        >>> len(list(receive(stream.without(lost), syndromes)))
        4
    """
    decoder = CachingDecoder(main.header, concealment)
    picture = None
    for main_packets, packets in zip(main.frames, auxiliary.frames, strict=True):
        picture = decoder.decode(main_packets, picture)
        if picture.damaged.any() and any(packets):
            picture = _correct(picture, packets, source_prior, dc_prior, centroid)
        yield picture


def correlation_model(
    side: Array, noise: Array, damaged: Array, source_prior: bool = True, dc_prior: DCPrior = "none"
) -> Laplacian:
    """The model of the damaged blocks' coefficients, for `side` of `(bands, blocks)` and each band's noise variance."""
    if dc_prior not in get_args(DCPrior):
        raise ValueError(f"dc_prior is one of {list(get_args(DCPrior))}, not {dc_prior!r}")
    centres, side_variance = syntax.source_moments(side, centre_dc=dc_prior == "mean")
    source_variance = side_variance - noise
    # The paper's σx² = σy² − σz² can be negative. Such a band goes without a prior.
    has_prior = (source_variance > 0) & source_prior
    has_prior[0] &= dc_prior != "none"
    source_alpha = laplacian_alpha(np.where(has_prior, source_variance, np.inf))
    return Laplacian(
        side.compress(damaged, axis=1), laplacian_alpha(noise)[:, None], centres[:, None], source_alpha[:, None]
    )


def with_bands(picture: Picture, side: Array, values: Array) -> Picture:
    """The picture with the protected coefficients of its damaged blocks replaced."""
    change = np.zeros((side.shape[1], BANDS))
    damaged = picture.damaged.ravel()
    change[damaged] = (values - side.compress(damaged, axis=1)).T
    luma = picture.luma.copy()
    _add_to_blocks(luma, change @ dct_basis(BLOCK)[:BANDS], np.flatnonzero(damaged))
    return replace(picture, luma=luma)


@kernel
def _add_to_blocks(luma: Array, changes: Array, blocks: Array) -> None:
    """Add `changes[block, pixel]` to these blocks, and round and clip to 8 bits."""
    columns = luma.shape[1] // BLOCK
    for block in blocks:
        top = block // columns * BLOCK
        left = block % columns * BLOCK
        for y in range(BLOCK):
            line = luma[top + y, left:]
            for x in range(BLOCK):
                line[x] = min(max(np.rint(line[x] + changes[block, y * BLOCK + x]), 0.0), 255.0)


def _correct(
    picture: Picture, packets: Sequence[bytes | None], source_prior: bool, dc_prior: DCPrior, centroid: bool
) -> Picture:
    side = protected_bands(picture.luma)
    damaged = picture.damaged.ravel()
    code = LDPCA(side.shape[1])
    bands = [syntax.NOT_SENT] * BANDS
    for first, packet in enumerate(packets):
        if packet:
            bands[first::PACKETS] = syntax.read(packet, code)
    noise = syntax.noise_variance(np.array([band.noise_level for band in bands]))
    model = correlation_model(side, noise, damaged, source_prior, dc_prior)
    prefix, known = _decode_planes(bands, model, side, damaged, code)

    decoded = np.flatnonzero(known)
    low, high = QUANTISER.interval(prefix[decoded], known[decoded, None])
    values = np.array(model.side)
    values[decoded] = _rows(model, decoded).centroid(low, high) if centroid else values[decoded].clip(low, high)
    return with_bands(picture, side, values)


def _rows(model: Laplacian, bands: Array) -> Laplacian:
    return Laplacian(*(field[bands] for field in vars(model).values()))


class _SentPlane(NamedTuple):
    band: int
    number: int
    received: PlaneSyndrome


def _decode_planes(
    bands: list[BandSyndromes], model: Laplacian, side: Array, damaged: Array, code: LDPCA
) -> tuple[Array, Array]:
    """For each band, the damaged blocks' indices up to its last decoded plane, and how many planes that is."""
    blocks = np.flatnonzero(damaged)
    side_indices = syntax.quantise(side)
    prefix = np.zeros((BANDS, len(blocks)), int)
    known = np.zeros(BANDS, int)
    queues = [
        [_SentPlane(band, number, plane) for number, plane in enumerate(sent.planes) if plane]
        for band, sent in enumerate(bands)
    ]
    failed: set[int] = set()
    # Sixteen planes take as long to decode as one, so each turn takes the next plane of every band.
    for turn in zip_longest(*queues):
        planes = [plane for plane in turn if plane and plane.band not in failed]
        if not planes:
            break
        rows = np.array([plane.band for plane in planes])
        numbers = np.array([plane.number for plane in planes])
        indices = side_indices[rows]
        above = np.empty((len(rows), len(blocks)), int)
        edges = np.empty((3, *above.shape))
        _guess_planes_above(indices.take(blocks, axis=1), prefix[rows], known[rows], numbers, above, edges)

        llr = np.empty(indices.shape, np.float32)
        _fill_llr(indices, numbers, blocks, _rows(model, rows).llr(*edges), llr)
        decoded = _decode(llr, [plane.received for plane in planes], code)
        succeeded = rows[decoded.ok]
        prefix[succeeded] = (2 * above + decoded.bits.take(blocks, axis=1))[decoded.ok]
        known[succeeded] = numbers[decoded.ok] + 1
        failed.update(rows[~decoded.ok].tolist())
    return prefix, known


@kernel
def _guess_planes_above(
    side_indices: Array, prefix: Array, known: Array, numbers: Array, above: Array, edges: Array
) -> None:
    """Extend each row's prefix down to the plane `numbers[row]`, and give the `edges` of `Quantiser.split` for it.

    A plane without syndrome bits takes the half of the interval that is nearer to the side information.
    """
    for row in range(len(prefix)):
        skipped = numbers[row] - known[row]
        unknown = PLANES - numbers[row]
        width = STEP * (1 << unknown)
        for block in range(prefix.shape[1]):
            first = prefix[row, block] << skipped
            last = first + (1 << skipped) - 1
            nearest = min(max(side_indices[row, block] >> unknown, first), last)
            above[row, block] = nearest
            low = LOWEST_EDGE + nearest * width
            edges[0, row, block] = low
            edges[1, row, block] = low + width / 2
            edges[2, row, block] = low + width


@kernel
def _fill_llr(side_indices: Array, numbers: Array, blocks: Array, of_damaged: Array, llr: Array) -> None:
    """Equation 24 for the damaged `blocks`, and certainty for the others."""
    for row in range(len(llr)):
        mask = 1 << (PLANES - 1 - numbers[row])
        for block in range(llr.shape[1]):
            llr[row, block] = -np.inf if side_indices[row, block] & mask else np.inf
        for place in range(len(blocks)):
            llr[row, blocks[place]] = of_damaged[row, place]


def _decode(llr: Array, planes: list[PlaneSyndrome], code: LDPCA) -> Decoded:
    syndromes = np.full((len(planes), max(len(plane.syndrome) for plane in planes)), ERASED, np.int8)
    for row, plane in zip(syndromes, planes, strict=True):
        row[: len(plane.syndrome)] = plane.syndrome
    checks = np.array([plane.crc for plane in planes])
    return code.decode(llr, syndromes, crc=checks, crc_bits=syntax.CRC_BITS)
