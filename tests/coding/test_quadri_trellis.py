import itertools

import numpy as np
import pytest
from commpy.channelcoding import Trellis, conv_encode
from scipy.special import log_softmax

from dvclib.coding.quadri.code import QuadriTurbo, _tables
from dvclib.coding.quadri.decoder import choose_symbols, normalise, prior_of_bits, prior_of_symbols
from dvclib.coding.quadri.encoder import NEXT_STATE, PARITY
from dvclib.coding.quadri.trellis import EXTRINSIC_LIMIT, LANE_OF_SYMBOL, SPARE_ROWS, SYMBOL_OF_LANE, max_log_map
from dvclib.coding.quadri.words import IMPOSSIBLE, UNIT

BITS = np.array(list(itertools.product((0, 1), repeat=4)))
BACKWARDS = BITS @ [1, 2, 4, 8]  # Each symbol, read from its last bit.
H0, *H = ([int(digit) for digit in f"{int(octal, 8):05b}"] for octal in ("23", "35", "31", "37", "27"))


def by_polynomials(symbols):
    """p = sum(u_i h_i) / h_0 by long division, along the last axis."""
    parity = np.zeros_like(symbols)
    for k in range(symbols.shape[-1]):
        for delay in range(min(k, 4) + 1):
            parity[..., k] ^= BITS[symbols[..., k - delay]] @ np.array(H)[:, delay] % 2
            if delay:
                parity[..., k] ^= H0[delay] * parity[..., k - delay]
    return parity


def twin(belief, likelihood):
    """Max-log-MAP over all 256 branches."""
    gamma = belief[:, None, :] + likelihood[:, PARITY]
    alpha = np.full((len(belief) + 1, 16), -np.inf)
    alpha[0, 0] = 0
    for k in range(len(belief)):
        np.maximum.at(alpha[k + 1], NEXT_STATE, alpha[k][:, None] + gamma[k])
    beta = np.zeros(16)
    posterior = np.empty(belief.shape)
    for k in reversed(range(len(belief))):
        posterior[k] = (alpha[k][:, None] + gamma[k] + beta[NEXT_STATE]).max(axis=0)
        beta = (gamma[k] + beta[NEXT_STATE]).max(axis=1)
    return posterior


def brute_force(belief, likelihood):
    steps = np.arange(len(belief))
    words = np.indices((16,) * len(belief)).reshape(len(belief), -1).T
    score = (belief[steps, words] + likelihood[steps, by_polynomials(words)]).sum(axis=1)
    return np.array([[score[words[:, k] == u].max() for u in range(16)] for k in steps])


def levelled(rows):
    return rows - rows.max(axis=-1, keepdims=True)


def in_lanes(rows):
    return np.ascontiguousarray(rows[:, SYMBOL_OF_LANE], np.int16)


def test_a_state_reaches_eight_states_by_two_branches_of_opposite_parity():
    partner = np.arange(16) ^ 0b1101
    assert all(len(set(row)) == 8 for row in NEXT_STATE.tolist())
    assert (NEXT_STATE == NEXT_STATE[:, partner]).all()
    assert (PARITY != PARITY[:, partner]).all()


@pytest.mark.parametrize("reverse", [True, False])
def test_both_encoders_match_long_division(reverse):
    symbols = np.random.default_rng(0).integers(0, 16, (3, 101))
    parity = QuadriTurbo(404, seed=5, reverse=reverse).encode(BITS[symbols].reshape(3, -1))
    orders, places = _tables(101, 5)
    interleaved = symbols[:, orders[1]]
    np.testing.assert_array_equal(parity[:, 2 * places], by_polynomials(symbols))
    np.testing.assert_array_equal(
        parity[:, 2 * places + 1], by_polynomials(BACKWARDS[interleaved] if reverse else interleaved)
    )


def test_parity_meets_the_check_equation_by_commpy():
    def times(bits, taps):
        generator = sum(tap << delay for delay, tap in enumerate(taps))  # commpy has D⁰ in the lowest bit.
        return conv_encode(bits, Trellis(np.array([4]), np.array([[generator]])), "cont")

    bits = np.random.default_rng(1).integers(0, 2, (1, 240))
    parity = QuadriTurbo(240).encode(bits)[0, 2 * _tables(60, 0)[1]]
    np.testing.assert_array_equal(times(parity, H0), sum(times(bits[0, i::4], H[i]) for i in range(4)) % 2)


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize("penalty", [-160, IMPOSSIBLE])
@pytest.mark.parametrize(
    ("oracle", "steps"), [(brute_force, 1), (brute_force, 4), (twin, 4), (twin, 16), (twin, 17), (twin, 203)]
)
def test_one_pass_matches(oracle, steps, penalty, reverse):
    rng = np.random.default_rng(steps)
    prior, other = levelled(np.rint(rng.normal(0, 3 * UNIT, (2, steps, 16))))
    order = rng.permutation(steps).astype(np.uint32)
    received = rng.integers(-1, 2, steps).astype(np.int8)
    channel = np.array([[0, 0], [0, penalty], [penalty, 0]], np.int16)
    belief = (prior + other)[order]
    as_read = BACKWARDS if reverse else np.arange(16)
    expected = oracle(belief[:, as_read], channel[received + 1].astype(float))[:, as_read]

    message = in_lanes(prior + other)
    best = np.zeros(steps, np.uint16)
    work = np.full((2 * steps + SPARE_ROWS, 16), 12345, np.int16)
    changed = max_log_map(in_lanes(prior), message, order, reverse, received, channel, 0.5, work, best)

    def limited(rows):
        return np.maximum(levelled(rows), -EXTRINSIC_LIMIT)

    np.testing.assert_array_equal(limited(work[:steps, LANE_OF_SYMBOL]), limited(expected))
    extrinsic = np.trunc(0.5 * limited(expected - belief))
    np.testing.assert_array_equal(message[order][:, LANE_OF_SYMBOL], prior[order] + extrinsic)
    np.testing.assert_array_equal(best[order], (levelled(expected) == 0) @ (1 << np.array(LANE_OF_SYMBOL)))
    assert changed == steps


def test_priors_match_numpy():
    llr = np.random.default_rng(2).normal(0, 4, (9, 4)).astype(np.float32)
    rows = -llr @ BITS.T.astype(np.float32)
    prior = np.empty((9, 16), np.int16)
    for convert, given in ((prior_of_bits, llr.ravel()), (prior_of_symbols, rows)):
        convert(given, prior)
        np.testing.assert_allclose(prior, UNIT * levelled(rows)[:, SYMBOL_OF_LANE], atol=0.501)


def test_conclusion_matches_scipy():
    rng = np.random.default_rng(3)
    rows = rng.normal(0, 1, (50, 16)) * np.geomspace(0.01, 50, 50)[:, None]
    order = rng.permutation(50)
    rows = np.rint(UNIT * rows) / UNIT
    soft = np.empty((50, 16), np.float32)
    symbols = np.empty(50, np.uint8)
    choose_symbols(in_lanes(UNIT * rows[order]), order.astype(np.uint32), symbols)
    confidence = normalise(in_lanes(UNIT * rows[order]), order.astype(np.uint32), soft)
    np.testing.assert_allclose(soft, log_softmax(rows, axis=1), atol=2e-5, rtol=1e-6)
    np.testing.assert_array_equal(symbols, rows.argmax(axis=1))
    assert confidence == pytest.approx(soft.max(axis=1).sum(), abs=1e-3)
