import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from dvclib.coding import binary_entropy
from dvclib.papers.araq import Outlook, best_shares, dynamic_shares, equal_shares, menu, proportional_shares
from dvclib.papers.araq.allocation import dynamic_quantisation
from dvclib.papers.araq.knapsack import CORE, best_choice

PIXELS = 176 * 144


def random_outlook(rng, users, frames=4):
    motion = rng.lognormal(0.5, 1.2, (frames, users, 1))
    reports = np.concatenate([motion / [128, 64, 16, 1], 4 * motion**2], axis=-1)
    return Outlook(reports, reports, rng.uniform(0, 0.2, (2, frames, users)), PIXELS)


@pytest.mark.parametrize(
    ("rate", "safe", "depth"),
    [
        pytest.param(0.5, {1}, 1, id="step 1 takes M = 1 up to half a bit"),
        pytest.param(1.0, {2}, 2, id="step 1 takes M = 2 up to one bit"),
        pytest.param(1.01, {4}, 4, id="step 1 takes M = 4 above"),
        pytest.param(1.5, {1, 2}, 2, id="step 3 goes from 4 to 2"),
        pytest.param(0.8, {1, 4}, 1, id="step 3 goes from 2 to 1"),
        pytest.param(1.5, {1}, 1, id="step 3 goes down twice"),
        pytest.param(0.3, {2, 4}, 0, id="step 4 drops before step 5 looks up"),
        pytest.param(1.5, set(), 0, id="step 4 drops after step 3"),
        pytest.param(0.3, {1, 2}, 2, id="step 5 goes from 1 to 2"),
        pytest.param(0.8, {2, 4}, 4, id="step 5 goes from 2 to 4"),
        pytest.param(0.3, {1, 2, 4}, 4, id="step 5 goes up twice"),
        pytest.param(0.3, {1, 4}, 1, id="step 5 skips no depth"),
    ],
)
def test_each_branch(rate, safe, depth):
    bounds = {m: np.array([rate / (4 if m in safe else 2)]) for m in (1, 2, 4)}  # A ratio at the threshold is unsafe.
    assert dynamic_quantisation(np.array([rate]), bounds, dict.fromkeys(bounds, 2)) == [depth]


def test_step_6_sends_the_share_or_all_parity():
    outlook = random_outlook(np.random.default_rng(0), 1)
    for thresholds, depth, size in ((0, 0, 0), 4, 5000), ((0, 0, 1e9), 2, PIXELS / 8), ((1e9,) * 3, 0, 0):
        grants = dynamic_shares(outlook, 5010, thresholds)
        assert (grants.depth == depth).all()
        assert (grants.size == size).all()


def test_equal_frames_get_shares_by_the_inverse_of_the_capacity():
    crossovers = np.array([[0.001, 0.02, 0.1]])
    reports = np.tile([0.02, 0.04, 0.2, 3, 30], (1, 3, 1))
    weights = 1 / (1 - binary_entropy(crossovers))
    grants = proportional_shares(Outlook(reports, reports, crossovers, PIXELS), 9030, 4)
    np.testing.assert_array_equal(grants.size, (9000 * weights / weights.sum()).astype(int))


@pytest.mark.parametrize("seed", range(25))
def test_no_scheme_exceeds_the_total_or_the_code(seed):
    rng = np.random.default_rng(seed)
    users = int(rng.integers(1, 50))
    depth = int(rng.choice([1, 2, 4]))
    outlook = random_outlook(rng, users)
    budget = users * 10 ** rng.uniform(1, 4)
    reading = ["fitted", "printed", "variance"][seed % 3]
    for grants in (
        equal_shares(outlook, budget, depth),
        proportional_shares(outlook, budget, depth, reading),
        dynamic_shares(outlook, budget, tuple(rng.uniform(0, 6, 3)), reading),
        best_shares(outlook, budget, rng.normal(size=(2, 4, users, 49))),
    ):
        assert (grants.sent.sum(axis=-1) <= budget).all()
        assert ((grants.size >= 0) & (16 * grants.size <= grants.depth * PIXELS)).all()


@pytest.mark.parametrize("seed", range(10))
def test_knapsack_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(4, 5))
    costs = np.append(0, rng.integers(1, 9, 4))
    limit = 3 * seed
    every = np.array(list(itertools.product(range(5), repeat=4)))
    best = values[range(4), every[costs[every].sum(axis=1) <= limit]].sum(axis=1).max()
    choice = best_choice(values, costs, limit)
    assert costs[choice].sum() <= limit
    assert values[range(4), choice].sum() == pytest.approx(best)


def test_a_large_knapsack_is_close_to_an_integer_programme():
    rng = np.random.default_rng(0)
    users = 3 * CORE
    costs = np.array([0, 3, 7, 12, 20])
    values = rng.random((users, 5)).cumsum(axis=1)
    limit = 6 * users
    one_each = LinearConstraint(np.kron(np.eye(users), np.ones(5)), 1, 1)
    best = -milp(-values.ravel(), constraints=[one_each, (np.tile(costs, users), 0, limit)], integrality=1).fun
    choice = best_choice(values, costs, limit)
    assert costs[choice].sum() <= limit
    assert values[range(users), choice].sum() == pytest.approx(best, rel=1e-3)


def test_the_knapsack_serves_one_user_where_halves_would_serve_none():
    outlook = random_outlook(np.random.default_rng(0), 2, frames=1)
    choices = menu(PIXELS)
    worth = np.multiply.outer([2.0, 3.0], choices.size >= 3000)
    grants = best_shares(outlook, 5000, np.broadcast_to(worth, (2, 1, 2, 49)))
    assert grants.size[0, 0].tolist() == [0, 3168]


@pytest.mark.parametrize(
    ("allocate", "message"),
    [
        (lambda outlook: equal_shares(outlook, 29, 1), "30 bytes of the reports"),
        (lambda outlook: equal_shares(outlook, np.nan, 1), "finite"),
        (lambda outlook: equal_shares(outlook, 900, 3), "1, 2 or 4"),
        (lambda outlook: proportional_shares(outlook, 900, 1, "guessed"), "readings"),
        (lambda outlook: dynamic_shares(outlook, 900, (6, 4)), "three thresholds"),
        (lambda outlook: dynamic_shares(outlook, 900, (6, 4, np.nan)), "three thresholds"),
        (lambda outlook: best_shares(outlook, 900, np.zeros(49)), "shape"),
        (lambda outlook: outlook.bound(3), "depths"),
    ],
)
def test_bad_input(allocate, message):
    with pytest.raises(ValueError, match=message):
        allocate(random_outlook(np.random.default_rng(0), 3))
