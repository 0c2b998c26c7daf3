"""SLEP with Reed–Solomon parity over each frame.

A repair packet is as long as the longest slice that it covers. So the sender sets a limit for each frame, and each
slice is coarsened only as far as it must be to fit. The receiver reads the limit from the length of a repair packet,
and needs no other side information. With the longest slice as the limit, the packets are those of `PacketFEC`.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dvclib._types import Array
from dvclib.codecs import Stream, coarsen_slice
from dvclib.codecs.h264.read import MOST_SLICES
from dvclib.codecs.h264.rewriter.coarsening import COARSEST
from dvclib.coding import ReedSolomon
from dvclib.coding.packet.symbols import LENGTH_BYTES
from dvclib.papers.wz_rate.slep.budget import spend
from dvclib.papers.wz_rate.slep.damage import Damage
from dvclib.schemes.packet_fec import MOST_REPAIRS, count_dependants, stays_lost

_LIMITS_AN_OCTAVE = 16


class Choice(NamedTuple):
    """For one frame: the most bytes of a coarse slice, and the number of repair packets."""

    limit: int
    repairs: int


def plan_frames(stream: Stream, damages: list[Damage], budget: int, loss: float, overhead: int = 0) -> list[Choice]:
    """The choices of least expected distortion. An error counts once for each frame that it can drift into."""
    options = []
    costs = []
    distortions = []
    for number, (damage, dependants) in enumerate(zip(damages, count_dependants(stream), strict=True)):
        slices = len(damage.concealed)
        if slices > MOST_SLICES:
            raise ValueError(f"frame {number} has {slices} slices, and Reed–Solomon covers at most {MOST_SLICES}")
        room_in_block = MOST_SLICES + 1 - slices
        most_repairs = min(max(MOST_REPAIRS, slices), room_in_block)
        repairs = np.arange(most_repairs + 1 if number else 1)  # the first frame always arrives
        limits = _limits(damage)
        options.append((limits, len(repairs)))
        costs.append(np.outer(limits + LENGTH_BYTES + overhead, repairs))
        distortions.append(dependants * error_if_lost(damage, limits, repairs, loss))

    choices = []
    for option, (limits, repair_counts) in zip(spend(costs, distortions, budget), options, strict=True):
        row, repairs_taken = divmod(option, repair_counts)
        choices.append(Choice(int(limits[row]), repairs_taken))
    return choices


def error_if_lost(damage: Damage, limits: Array, repairs: Array, loss: float) -> Array:
    """The expected error of a slice that is lost, summed over the frame's slices, for each `[limit, repairs]`."""
    slices = np.arange(len(damage.concealed))
    errors = np.vstack([damage.coarse, damage.concealed])  # a slice that fits at no coarseness is concealed
    coarsest = len(damage.sizes) - 1
    sizes = damage.sizes.T.tolist()
    restored = []
    for limit in limits.tolist():
        coarseness = [_coarseness_to_fit(own.__getitem__, limit, coarsest) for own in sizes]
        restored.append(errors[coarseness, slices].sum())
    failure = stays_lost(len(slices), repairs, loss)
    return np.outer(restored, 1 - failure) + failure * damage.concealed.sum()


def encode_frames(stream: Stream, choices: list[Choice]) -> Stream:
    """The repair packets."""
    frames = []
    for packets, (limit, repairs) in zip(stream.frames, choices, strict=True):
        parity = []
        if repairs:
            coarse = [shortened(stream.header, packet, limit) for packet in packets if packet]
            parity = ReedSolomon(len(packets), repairs).encode(coarse)
        frames.append(tuple(parity))
    return replace(stream, frames=tuple(frames), header=b"")


def restore_frames(main: Stream, repairs: Stream) -> Stream:
    """The main stream, with a coarse copy for each lost slice of a frame of which enough packets arrived."""
    frames = [_restore(main.header, *packets) for packets in zip(main.frames, repairs.frames, strict=True)]
    return replace(main, frames=tuple(frames))


def shortened(header: bytes, packet: bytes, limit: int) -> bytes:
    """The slice if it has at most `limit` bytes, or else a coarse copy that has, or else nothing."""
    coarseness = _coarseness_to_fit(lambda tried: len(coarsen_slice(header, packet, tried)), limit, COARSEST)
    return coarsen_slice(header, packet, coarseness) if coarseness <= COARSEST else b""


def _restore(
    header: bytes, slices: Sequence[bytes | None], repairs: Sequence[bytes | None]
) -> tuple[bytes | None, ...]:
    arrived = [repair for repair in repairs if repair]
    if not 0 < slices.count(None) <= len(arrived):
        return tuple(slices)
    limit = len(arrived[0]) - LENGTH_BYTES
    side_information = [packet and shortened(header, packet, limit) for packet in slices]
    coarse = ReedSolomon(len(slices), len(repairs)).decode([*side_information, *repairs])
    return tuple(packet or copy or None for packet, copy in zip(slices, coarse, strict=True))


def _coarseness_to_fit(size: Callable[[int], int], limit: int, coarsest: int) -> int:
    """By bisection, since each size costs the receiver a coarsening. Beyond `coarsest` if it finds none."""
    if size(0) <= limit:
        return 0
    return bisect_left(range(coarsest + 1), True, lo=1, key=lambda coarseness: size(coarseness) <= limit)


def _limits(damage: Damage) -> Array:
    """The limits to try, from the longest slice down.

    A repair packet is as long as the longest copy, and the receiver takes that length for the limit. So a limit serves
    only if it is the size of a copy, and the search under that limit ends at that very copy.
    """
    coarsest = len(damage.sizes) - 1
    if coarsest == 0:
        return damage.sizes.max(axis=1)
    by_step: dict[int, int] = {}
    for sizes in damage.sizes.T.tolist():
        for coarseness, limit in enumerate(sizes):
            if _coarseness_to_fit(sizes.__getitem__, limit, coarsest) == coarseness:
                step = int(_LIMITS_AN_OCTAVE * np.log2(limit))
                by_step[step] = max(by_step.get(step, 0), limit)
    return np.array(sorted(by_step.values(), reverse=True))
