"""Many allocations measured on the same channels, with each distinct case decoded once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dvclib._memory import keep_freed_memory
from dvclib._types import Array
from dvclib.papers.araq.link import Link
from dvclib.papers.araq.receiver import FrameDecoder
from dvclib.papers.araq.station import Grants

Name = TypeVar("Name")
MapPoints = Callable[[Callable[..., Any], list[dict[str, Any]]], Iterable[Any]]
"""Gives `function(**point)` for each of a list of points, in their order."""

_Case = tuple[int, int, int, int, int]  # realisation, frame, user, depth, size
_FLIPS = 1  # Ends the seed of the flips, to set them apart from other draws with the same numbers.


class Scores(NamedTuple):
    """What became of each frame, `(realisations, frames, users)`: its PSNR in dB and its bit error rate."""

    psnr: Array
    ber: Array


def channel_rng(seed: int, realisation: int, user: int, frame: int) -> np.random.Generator:
    """The generator of one frame's flipped bits. It does not depend on the grant, so all schemes meet the same flips.

    >>> channel_rng(0, realisation=3, user=1, frame=7).random() == channel_rng(0, 3, 1, 7).random()
    True
    """
    return np.random.default_rng([seed, realisation, user, frame, _FLIPS])


def _map_in_turn(function: Callable[..., Any], points: list[dict[str, Any]]) -> list[Any]:
    return [function(**point) for point in points]


class Deliveries:
    """Delivers the users' frames as allocations grant them, and remembers the scores.

    Two allocations that grant a frame the same depth and size in the same realisation get the same picture, so that
    case is decoded only once for each decoder.

    Args:
        users: Each user's `links`.
        crossovers: The channels' q, `(realisations, frames, users)`.
        seed: Seeds the flipped bits, through `channel_rng`.
        map_points: Calls a function at each of a list of points. A notebook passes `run.map`, which works in parallel.

    Examples:
        >>> from dvclib.papers.araq import HardDecoder, Outlook, equal_shares, links
        >>> from dvclib.video import load_sequence
        >>> users = [links(load_sequence("carphone_qcif", frames=3).luma)]
        >>> crossovers = np.full((2, 1, 1), 0.01)
        >>> outlook = Outlook.of(users, crossovers)
        >>> plans = {depth: equal_shares(outlook, budget=6000, depth=depth) for depth in (2, 4)}
        >>> scores = Deliveries(users, crossovers, seed=0).measure(plans, HardDecoder())
        >>> bool(scores[4].psnr.mean() > scores[2].psnr.mean())
        True
    """

    def __init__(
        self, users: Sequence[Sequence[Link]], crossovers: Array, seed: int, map_points: MapPoints = _map_in_turn
    ) -> None:
        shape = np.shape(crossovers)
        if len(shape) != 3 or shape[2] != len(users) or any(len(user) != shape[1] for user in users):
            raise ValueError(f"crossovers must be (realisations, frames, users) for these users, not {shape}")
        self._users = users
        self._crossovers = np.array(crossovers, float)  # A copy, since the remembered scores belong to these values.
        self._seed = seed
        self._map_points = map_points
        self._known: dict[FrameDecoder, dict[_Case, tuple[float, float]]] = {}

    def measure(self, plans: Mapping[Name, Grants], decoder: FrameDecoder) -> dict[Name, Scores]:
        """The scores under each of the named grants. Grants with fewer realisations meet the first ones.

        The decoder must be hashable, and decoders that are equal share their scores.
        """
        cases = {name: self._cases(grants) for name, grants in plans.items()}
        known = self._known.setdefault(decoder, {})
        wanted = {case for listed in cases.values() for case in listed}
        known.update(self._decode(sorted(wanted - known.keys()), decoder))

        scores = {}
        for name, grants in plans.items():
            pairs = np.reshape([known[case] for case in cases[name]], (*grants.size.shape, 2))
            scores[name] = Scores(psnr=pairs[..., 0], ber=pairs[..., 1])
        return scores

    def _cases(self, grants: Grants) -> list[_Case]:
        """One case for each entry of the grants, row by row."""
        shape = grants.size.shape
        limit = self._crossovers.shape
        if grants.depth.shape != shape or shape[1:] != limit[1:] or shape[0] > limit[0]:
            raise ValueError(f"grants must have the shape {limit}, or fewer realisations, not {shape}")
        realisation, frame, user = np.indices(shape)
        columns = [column.ravel().tolist() for column in (realisation, frame, user, grants.depth, grants.size)]
        return list(zip(*columns, strict=True))

    def _decode(self, cases: list[_Case], decoder: FrameDecoder) -> dict[_Case, tuple[float, float]]:
        # All cases of a frame make one point, so that a worker gets the frame once and encodes it once for each depth.
        by_link = defaultdict(list)
        for case in cases:
            _, frame, user, _, _ = case
            by_link[frame, user].append(case)
        points = [
            {
                "link": self._users[user][frame],
                "cases": listed,
                "crossovers": [float(self._crossovers[realisation, frame, user]) for realisation, *_ in listed],
                "decoder": decoder,
                "seed": self._seed,
            }
            for (frame, user), listed in by_link.items()
        ]
        scores: dict[_Case, tuple[float, float]] = {}
        for listed, results in zip(by_link.values(), self._map_points(decode_cases, points), strict=True):
            scores.update(zip(listed, results, strict=True))
        return scores


def decode_cases(
    link: Link, cases: list[_Case], crossovers: list[float], decoder: FrameDecoder, seed: int
) -> list[tuple[float, float]]:
    """The PSNR and the bit error rate of each case of one frame."""
    keep_freed_memory()
    seeded = {}  # Putting a generator back into its first state is far quicker than seeding another.
    scores = []
    for (realisation, frame, user, depth, size), crossover in zip(cases, crossovers, strict=True):
        channel = (realisation, user, frame)
        if channel not in seeded:
            rng = channel_rng(seed, *channel)
            seeded[channel] = rng.bit_generator.state
        rng.bit_generator.state = seeded[channel]
        received = link.deliver(decoder, depth, size, crossover, rng)
        scores.append(link.score(received, depth))
    return scores
