from dataclasses import dataclass, field

import numpy as np
import pytest
from synthetic import carphone

from dvclib.papers.araq import (
    Deliveries,
    Grants,
    HardDecoder,
    Outlook,
    best_thresholds,
    dynamic_shares,
    equal_shares,
    links,
    proportional_shares,
    read_threshold,
)

SEED = 5
SHAPE = (2, 3, 2)  # realisations, frames, users
CROSSOVERS = np.random.default_rng(0).uniform(0.01, 0.05, SHAPE)


@dataclass(frozen=True)
class CountingDecoder(HardDecoder):
    arrivals: list = field(default_factory=list, compare=False)

    def receive(self, side, arrival):
        self.arrivals.append(arrival)
        return super().receive(side, arrival)


@pytest.fixture(scope="module")
def users():
    frames = links(carphone(13, (48, 32)).luma)
    return [frames[:3], frames[3:]]


def same_for_all(depth, size, shape=SHAPE):
    return Grants(np.full(shape, depth), np.full(shape, size))


def decode_directly(users, grants, decoder):
    """The PSNR and the bit error rate of each frame, along the last axis."""
    scores = np.empty((*grants.size.shape, 2))
    for place in np.ndindex(grants.size.shape):
        realisation, frame, user = place
        link = users[user][frame]
        rng = np.random.default_rng([SEED, realisation, user, frame, 1])
        received = link.deliver(decoder, grants.depth[place], grants.size[place], CROSSOVERS[place], rng)
        scores[place] = link.score(received, grants.depth[place])
    return scores


def test_remembered_scores_are_those_of_direct_decoding(users):
    outlook = Outlook.of(users, CROSSOVERS)
    plans = {
        "equal": equal_shares(outlook, 400, 4),
        "proportional": proportional_shares(outlook, 400, 2),
        "dynamic": dynamic_shares(outlook, 400, (6, 4, 2.4)),
        "dropped": same_for_all(0, 0),
        "first realisation": same_for_all(4, 190, (1, 3, 2)),
    }
    deliveries = Deliveries(users, CROSSOVERS, SEED)
    for decoder in HardDecoder(), HardDecoder(scatter=True), HardDecoder():
        scores = deliveries.measure(plans, decoder)
        assert list(scores) == list(plans)
        for name, grants in plans.items():
            expected = decode_directly(users, grants, decoder)
            np.testing.assert_array_equal(scores[name].psnr, expected[..., 0])
            np.testing.assert_array_equal(scores[name].ber, expected[..., 1])


def test_each_distinct_case_is_decoded_once(users):
    decoder = CountingDecoder()
    deliveries = Deliveries(users, CROSSOVERS, SEED)
    plan = same_for_all(2, 100)
    changed = same_for_all(2, 100)
    changed.size[1, 2, 0] = 101
    changed.depth[0, 0, 1] = 4

    deliveries.measure({"plan": plan, "copy": plan}, decoder)
    assert len(decoder.arrivals) == 12
    deliveries.measure({"again": plan, "fewer": same_for_all(2, 100, (1, 3, 2))}, decoder)
    assert len(decoder.arrivals) == 12
    deliveries.measure({"changed": changed}, decoder)
    assert len(decoder.arrivals) == 14


def test_the_given_map_gets_one_point_for_each_frame_with_new_cases(users):
    counts = []

    def map_points(function, points):
        counts.append(len(points))
        return (function(**point) for point in points)

    deliveries = Deliveries(users, CROSSOVERS, SEED, map_points)
    plans = {depth: same_for_all(depth, 50) for depth in (1, 2)}
    deliveries.measure(plans, HardDecoder())
    deliveries.measure(plans, HardDecoder())
    assert counts == [6, 0]


@pytest.mark.parametrize("shape", [(3, 2), (2, 2, 2), (2, 3, 1)])
def test_other_frames_or_users_are_refused(users, shape):
    with pytest.raises(ValueError, match="crossovers must be"):
        Deliveries(users, np.zeros(shape), SEED)
    with pytest.raises(ValueError, match="grants must have"):
        Deliveries(users, CROSSOVERS, SEED).measure({"odd": same_for_all(1, 10, shape)}, HardDecoder())


def test_more_realisations_than_channels_are_refused(users):
    with pytest.raises(ValueError, match="fewer realisations"):
        Deliveries(users, CROSSOVERS, SEED).measure({"odd": same_for_all(1, 10, (3, 3, 2))}, HardDecoder())


def test_the_best_thresholds_are_those_of_decoding_every_candidate(users):
    outlook = Outlook.of(users, CROSSOVERS)
    budgets = [150, 700]
    candidates = [(0, 0, 0), (99, 99, 99), (2, 2, 1), (6, 4, 2.4), (0, 99, 99)]

    def mean_psnr(thresholds):
        plans = [dynamic_shares(outlook, budget, thresholds) for budget in budgets]
        return np.mean([decode_directly(users, grants, HardDecoder())[..., 0] for grants in plans])

    ranking = sorted(candidates, key=mean_psnr, reverse=True)
    deliveries = Deliveries(users, CROSSOVERS, SEED)
    for place, expected in enumerate(ranking):
        rest = [thresholds for thresholds in candidates if thresholds in ranking[place:]]
        assert best_thresholds(rest, outlook, budgets, deliveries, HardDecoder()) == expected


def test_the_threshold_of_an_exponential_curve_is_exact():
    ratios = np.array([0.5, 1, 2, 4, 8])
    assert read_threshold(ratios, np.exp(-2 * ratios), 1e-3) == round(np.log(1000) / 2, 2)


@pytest.mark.parametrize(
    ("bers", "threshold"),
    [
        pytest.param([1e-2, 1e-4, 1e-2, 1e-4], 3.5, id="the last crossing counts"),
        pytest.param([1e-4, 0, 0, 0], 1, id="never too high"),
        pytest.param([1e-1, 1e-4, 1e-4, 1e-2], 4, id="too high at the end"),
        pytest.param([1e-2, 0, 0, 0], 1.2, id="no errors count as 1e-7"),
    ],
)
def test_the_threshold_of_an_odd_curve(bers, threshold):
    assert read_threshold([1, 2, 3, 4], bers, 1e-3) == threshold
