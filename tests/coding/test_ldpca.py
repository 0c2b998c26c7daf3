import pickle

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import entropy

from dvclib.coding.blocks import ERASED, truncate
from dvclib.coding.crc import crc
from dvclib.coding.ldpca.code import LDPCA

KINDS = ["regular", "irregular"]


def symmetric_channel(blocks, length, bits_of_entropy):
    """Every block has the same number of errors, which keeps means steady with few blocks."""
    rng = np.random.default_rng(1)
    p = brentq(lambda p: entropy([p, 1 - p], base=2) - bits_of_entropy, 1e-9, 0.5)
    bits = rng.integers(0, 2, (blocks, length))
    errors = rng.permuted(np.tile(np.arange(length) < round(p * length), (blocks, 1)), axis=1)
    return bits, (1 - 2 * (bits ^ errors)) * np.log(1 / p - 1)


@pytest.mark.parametrize("degrees", KINDS)
def test_all_parity_gives_the_bits_whatever_the_side_information(degrees):
    for length in [*range(1, 40), 67, 97, 199, 396, 1009, 6336]:
        code = LDPCA(length, degrees)
        bits, llr = symmetric_channel(3, length, 0.5)
        decoded = code.decode(-llr, code.encode(bits), crc=crc(bits) ^ [0, 0, 1])
        assert (decoded.bits == bits).all()
        assert decoded.ok.tolist() == [True, True, False]
        assert len(code.steps) == min(66, length)
        assert (np.diff(code.steps, prepend=0) > 0).all()
        assert code.steps[-1] == length


@pytest.mark.parametrize(
    ("length", "degrees", "published"),
    [
        (396, "regular", [0.167, 0.412, 0.619, 0.820]),
        (1584, "regular", [0.167, 0.403, 0.615, 0.816]),
        (1584, "irregular", [0.174, 0.371, 0.566, 0.794]),
    ],
)
def test_rates_lie_between_the_limit_and_those_of_varodayans_codes(length, degrees, published):
    code = LDPCA(length, degrees)
    rates = []
    limits = np.array([0.1, 0.3, 0.5, 0.7])
    for limit in limits:
        bits, llr = symmetric_channel(32, length, limit)
        parity = code.encode(bits)
        step = np.full(32, int(66 * limit) - 1)
        waiting = np.arange(32)
        while len(waiting):
            decoded = code.decode(llr[waiting], truncate(parity[waiting], code.steps[step[waiting]]))
            waiting = waiting[(decoded.bits != bits[waiting]).any(axis=1)]
            step[waiting] += 1
        rates.append(code.steps[step].mean() / length)
    assert (rates > limits + 0.02).all()
    assert np.mean(rates) < np.mean(published) + 0.005


def test_erased_bits_decode_up_to_the_threshold_of_the_3_6_ensemble():
    code = LDPCA(6336)
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (2, 6336))
    erased = rng.random(bits.shape) < [[0.39], [0.46]]  # Density evolution gives 0.429.
    decoded = code.decode(np.where(erased, 0, np.where(bits, -np.inf, np.inf)), code.encode(bits)[:, :3168])
    assert decoded.ok.tolist() == [True, False]
    assert (decoded.bits[0] == bits[0]).all()
    assert np.isinf(decoded.soft[~erased]).all()


@pytest.mark.parametrize("degrees", KINDS)
def test_lost_parity_only_lowers_the_rate(degrees):
    code = LDPCA(1584, degrees)
    bits, llr = symmetric_channel(16, 1584, 0.3)
    parity = code.encode(bits)
    draws = np.random.default_rng(0).random(bits.shape)
    assert (code.decode(llr, np.where(draws < 0.6, parity, ERASED)).bits == bits).all()
    assert not code.decode(llr, np.where(draws < 0.27, parity, ERASED)).ok.any()


def test_a_block_does_not_depend_on_its_batch():
    code = LDPCA(396)
    rng = np.random.default_rng(0)
    bits, llr = symmetric_channel(50, 396, 0.4)
    llr = np.where(rng.random(bits.shape) < 0.2, np.where(bits, -np.inf, np.inf), llr)
    parity = truncate(code.encode(bits), [0, 1, 395, 396, *rng.integers(0, 396, 46)])
    together = code.decode(llr, parity, crc=crc(bits))
    assert 10 < together.ok.sum() < 40
    for k in range(50):
        alone = code.decode(llr[k : k + 1], parity[k : k + 1], crc=crc(bits[k : k + 1]))
        for one, many in zip(alone, together, strict=True):
            np.testing.assert_array_equal(one[0], many[k])


def test_a_crc_rejects_wrong_words_that_meet_the_checks():
    code = LDPCA(396)
    bits, llr = symmetric_channel(300, 396, 0.05)
    parity = code.encode(bits)[:, :12]
    trusting = code.decode(llr, parity)
    checked = code.decode(llr, parity, crc=crc(bits, 16), crc_bits=16)
    right = (trusting.bits == bits).all(axis=1)
    assert (trusting.ok & ~right).any()
    assert (checked.ok == right).all()


def test_hopeless_blocks_stop_early():
    code = LDPCA(396)
    bits, llr = symmetric_channel(32, 396, 0.5)
    decoded = code.decode(llr, code.encode(bits)[:, :99])
    assert not decoded.ok.any()
    assert decoded.iterations.mean() < 6


@pytest.mark.parametrize("degrees", KINDS)
def test_contradictions_never_overflow_or_move_a_known_bit(degrees):
    code = LDPCA(1584, degrees)
    rng = np.random.default_rng(0)
    llr = rng.choice([-np.inf, -1e30, -20, 0, 1e-30, 20, 1e30, np.inf], (32, 1584))
    decoded = code.decode(llr, truncate(rng.integers(0, 2, llr.shape), rng.integers(100, 1584, 32)))
    assert not decoded.ok.any()
    assert np.isfinite(decoded.soft[np.isfinite(llr)]).all()
    assert (decoded.soft == llr)[np.isinf(llr)].all()


def test_checks_overrule_any_finite_prior():
    code = LDPCA(396)
    bits, _ = symmetric_channel(4, 396, 0.5)
    llr = 1000.0 * (1 - 2 * (bits ^ (np.arange(396) == 7)))
    assert (code.decode(llr, code.encode(bits)[:, :198]).bits == bits).all()


def test_no_parity_and_no_blocks():
    code = LDPCA(50)
    llr = np.linspace(-9, 9, 50)[None]
    np.testing.assert_allclose(code.decode(llr, np.zeros((1, 0))).soft, llr, atol=1e-5)
    assert code.decode(llr[:0], code.encode(np.zeros((0, 50))), crc=[]).bits.shape == (0, 50)


def test_a_code_is_a_value():
    code = LDPCA(99, "irregular", 3)
    bits = np.eye(99)
    assert {pickle.loads(pickle.dumps(code))} == {code}
    assert code.encode(bits).dtype == np.int8
    assert (code.encode(bits) != LDPCA(99, "irregular", 4).encode(bits)).any()


@pytest.mark.parametrize(
    "call",
    [
        lambda: LDPCA(0),
        lambda: LDPCA(8.5),
        lambda: LDPCA(8, "dense"),
        lambda: LDPCA(8, seed=-1),
        lambda: LDPCA(8).check_matrix(9),
        lambda: LDPCA(8).encode(np.zeros(8)),
        lambda: LDPCA(8).encode(np.full((1, 8), 2)),
        lambda: LDPCA(8).decode(np.full((1, 8), np.nan), [[0]]),
        lambda: LDPCA(8).decode(np.zeros((1, 7)), [[0]]),
        lambda: LDPCA(8).decode(np.zeros((1, 8)), np.zeros((1, 9))),
        lambda: LDPCA(8).decode(np.zeros((2, 8)), [[0]]),
        lambda: LDPCA(8).decode(np.zeros((1, 8)), [[0]], crc=[1, 2]),
        lambda: LDPCA(8).decode(np.zeros((1, 8)), [[0]], crc_bits=7),
        lambda: LDPCA(8).decode(np.zeros((1, 8)), [[0]], iterations=0),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(ValueError, match=r"must|NaN|CRC"):
        call()
