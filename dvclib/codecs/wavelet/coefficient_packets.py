"""Packets of whole trees, range-coded. Each holds all that its decoding needs."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.codecs.wavelet.models import (
    CLASSES,
    EMPTY_SHARES,
    LARGEST,
    OFFSET_PROBABILITIES,
    PARENTS,
    ROOT,
    WAVES,
    costs,
    index_coders,
    index_model,
    probabilities,
)
from dvclib.codecs.wavelet.quantiser import COARSEST, Quantised, band_steps
from dvclib.codecs.wavelet.trees import BAND, GROUP_EDGES, LUMA_BANDS, layout
from dvclib.coding.range_coder import RangeDecoder, RangeEncoder, categorical, uniform

_COEFFICIENT_PACKET = 0  # the first symbol
_HEADER_BYTES = 8  # about; only for planning the packets
_WAVES = [np.array(wave) for wave in WAVES]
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
    for wave in _WAVES:
        classes[:, wave] = decoder.decode(_class_table(intra), rows=_class_rows(classes, wave)).reshape(-1, len(wave))
    members, models = _by_model(classes)
    indices = decoder.decode(index_coders(), rows=models) - LARGEST

    nonzero = np.flatnonzero(indices)
    tree, position = np.divmod(members[nonzero], len(BAND))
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
    for wave in _WAVES:
        encoder.encode(classes[:, wave].ravel(), _class_table(intra), _class_rows(classes, wave))
    members, models = _by_model(classes)
    encoder.encode(frame.indices[first + filled].take(members) + LARGEST, index_coders(), models)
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
    """A model for each root, parent's class and group, in that order."""
    return categorical(probabilities().classes[intra]).reshape(-1, CLASSES + 1)


@kernel
def _class_rows(classes: Array, wave: Array) -> Array:
    """The row of `_class_table` for each class in a wave, tree after tree."""
    rows = np.empty(len(classes) * len(wave), np.int64)
    for tree in range(len(classes)):
        for n in range(len(wave)):
            group = wave[n]
            parent = classes[tree, PARENTS[group]]
            rows[tree * len(wave) + n] = (classes[tree, ROOT] * CLASSES + parent) * ROOT + group
    return rows


def _by_model(classes: Array) -> tuple[Array, Array]:
    """The flat positions of the indices that are sent, from the lowest model to the highest, and the model of each."""
    listed = np.empty((2, len(classes) * len(BAND)), np.int64)
    members, models = listed[:, : _list_by_model(classes, len(index_coders()), *listed)]
    return members, models


@kernel
def _list_by_model(classes: Array, model_count: int, members: Array, models: Array) -> int:
    count = 0
    for model in range(model_count):
        for tree in range(len(classes)):
            for group in range(ROOT):
                if classes[tree, group] and index_model(classes[tree, group], group) == model:
                    for k in range(GROUP_EDGES[group], GROUP_EDGES[group + 1]):
                        members[count] = tree * len(BAND) + k
                        models[count] = model
                        count += 1
    return count
