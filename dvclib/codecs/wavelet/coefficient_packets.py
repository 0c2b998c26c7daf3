"""Packets of whole trees, range-coded. Each holds all that its decoding needs."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs.wavelet.models import (
    EMPTY_SHARES,
    LARGEST,
    OFFSET_PROBABILITIES,
    PARENTS,
    ROOT,
    WAVES,
    costs,
    index_coder,
    index_models,
    probabilities,
)
from dvclib.codecs.wavelet.quantiser import COARSEST, Quantised, band_steps
from dvclib.codecs.wavelet.trees import BAND, GROUP_SIZES, LUMA_BANDS, layout
from dvclib.coding.range_coder import RangeDecoder, RangeEncoder, categorical, uniform

_COEFFICIENT_PACKET = 0  # the first symbol
_HEADER_BYTES = 8  # about; only for planning the packets
_OFFSET_CODER = categorical(OFFSET_PROBABILITIES)


class Trees(NamedTuple):
    """The content of a packet."""

    span: slice  # of the frame's trees, in the order of sending
    steps: Array  # of each subband
    places: Array  # of the coefficients that are not zero, in the frame's flat array
    values: Array


def holds_coefficients(packet: bytes) -> bool:
    """The first symbol of a coefficient packet leaves the top bit clear, and a vector packet sets it."""
    return packet[0] < 128


def write_trees(frame: Quantised, packet_bytes: int) -> list[bytes]:
    """Fill packets up to about `packet_bytes`. A tree that is longer gets a packet to itself."""
    intra = int(frame.intra)
    roots = frame.classes.max(axis=1)
    parents = np.c_[frame.classes, roots][:, PARENTS]
    root_bits = costs().roots[intra]
    share = int(root_bits[:, roots].sum(axis=1).argmin())  # the cheapest of EMPTY_SHARES
    class_bits = costs().classes[intra, roots[:, None], parents, np.arange(ROOT), frame.classes].sum(axis=1)
    tree_bits = frame.bits + class_bits + root_bits[share, roots]
    bytes_before = np.r_[0, np.cumsum(tree_bits) / 8]

    packets = []
    first = 0
    while first < len(roots):
        limit = bytes_before[first] + packet_bytes - _HEADER_BYTES
        last = int(bytes_before.searchsorted(limit, "right")) - 1
        last = max(last, first + 1)
        packets.append(_write(frame, share, first, last))
        first = last
    return packets


@lru_cache(maxsize=8192)
def read_trees(packet: bytes, size: tuple[int, int]) -> Trees:
    """Decode a packet. The result is shared between callers, since simulations meet the same packets many times."""
    places = layout(size).places
    decoder = RangeDecoder(packet)
    _, intra, share, number, first, last = decoder.decode(_header_models(len(places))).tolist()
    steps = band_steps(number, decoder.decode(_OFFSET_CODER, LUMA_BANDS))
    roots = decoder.decode(_root_coder(intra, share), last - first)
    filled = np.flatnonzero(roots)

    classes = roots[filled, None].repeat(ROOT + 1, axis=1)
    for wave in WAVES:
        classes[:, wave] = decoder.decode(_class_models(intra, classes, wave)).reshape(-1, len(wave))
    indices = np.zeros(len(filled) * len(BAND), np.int32)
    for model, members in _by_model(classes):
        indices[members] = decoder.decode(index_coder(model), len(members)) - LARGEST

    nonzero = np.flatnonzero(indices)
    tree, position = np.divmod(nonzero, len(BAND))
    values = indices[nonzero] * steps[BAND[position]]
    return Trees(slice(first, last), steps, places[first + filled[tree], position], values)


def _write(frame: Quantised, share: int, first: int, last: int) -> bytes:
    """The packet of the trees from `first` up to `last`: its header, then roots, classes and indices."""
    encoder = RangeEncoder()
    intra = int(frame.intra)
    header = [_COEFFICIENT_PACKET, intra, share, frame.number, first, last]
    encoder.encode(header, _header_models(len(frame.classes)))
    encoder.encode(frame.choices, _OFFSET_CODER)
    roots = frame.classes[first:last].max(axis=1)
    encoder.encode(roots, _root_coder(intra, share))
    filled = np.flatnonzero(roots)
    classes = np.column_stack([frame.classes[first + filled], roots[filled]])
    for wave in WAVES:
        encoder.encode(classes[:, wave].ravel(), _class_models(intra, classes, wave))
    indices = frame.indices[first + filled].ravel()
    for model, members in _by_model(classes):
        encoder.encode(indices[members] + LARGEST, index_coder(model))
    return encoder.shortest()


@lru_cache(maxsize=8)
def _header_models(trees: int) -> Array:
    """For the kind of packet, intra or not, the share of empty trees, the quantiser, and the span of trees."""
    return uniform([2, 2, len(EMPTY_SHARES), COARSEST + 1, trees + 1, trees + 1])


@lru_cache(maxsize=16)
def _root_coder(intra: int, share: int) -> Array:
    return categorical(probabilities().roots[intra, share])


@cache
def _class_table(intra: int) -> Array:
    return categorical(probabilities().classes[intra])


def _class_models(intra: int, classes: Array, wave: list[int]) -> Array:
    """The model of each class in a wave, tree after tree, given its root and its parent."""
    table = _class_table(intra)
    roots = classes[:, [ROOT]]
    parents = classes[:, PARENTS[wave]]
    return table[roots, parents, wave].reshape(-1, table.shape[-1])


def _by_model(classes: Array) -> list[tuple[int, Array]]:
    """Each model in use, with the flat positions of its indices."""
    groups = classes[:, :ROOT]
    group_models = np.where(groups > 0, index_models(groups), 0).astype(np.uint8)  # 0 for an empty group
    model_of_index = group_models.repeat(GROUP_SIZES, axis=1).ravel()
    used = np.flatnonzero(np.bincount(group_models.ravel())).tolist()
    return [(model, np.flatnonzero(model_of_index == model)) for model in used if model]
