import pickle

import numpy as np
import pytest

from dvclib.coding.blocks import truncate
from dvclib.coding.quadri.code import QuadriTurbo, _tables

CODE = QuadriTurbo(8192)


def noisy(code, blocks, wrong, seed=0):
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, (blocks, code.length))
    side = bits ^ (rng.random(bits.shape) < wrong)
    return bits, np.log((1 - wrong) / wrong) * (1 - 2 * side), code.encode(bits)


def flipped(parity, crossover):
    return parity ^ (np.random.default_rng(9).random(parity.shape) < crossover)


def as_symbols(llr):
    llr = np.pad(llr, ((0, 0), (0, -llr.shape[1] % 4)))
    bits_of_symbols = (np.arange(16) >> np.arange(3, -1, -1)[:, None]) & 1
    return -llr.reshape(len(llr), -1, 4) @ bits_of_symbols


def test_decodes_above_the_slepian_wolf_limit_and_stalls_below():
    bits, llr, parity = noisy(CODE, 6, 0.03)  # H = 6.2 / 32.
    above, below = (CODE.decode(llr, parity[:, : CODE.steps[rate - 1]]) for rate in (9, 5))
    assert (above.bits != bits).mean() < 2e-4
    assert above.ok.sum() >= 5
    assert 0.02 < (below.bits != bits).mean() < 0.06
    assert not below.ok.any()
    assert max(above.iterations.mean(), below.iterations.mean()) < 8


def test_noisy_parity_needs_the_channels_capacity():
    bits, llr, parity = noisy(CODE, 6, 0.03)
    received = flipped(parity, 0.03)  # H / C = 7.7 / 32.
    above, below = (CODE.decode(llr, received[:, : CODE.steps[rate - 1]], crossover=0.03) for rate in (13, 7))
    assert (above.bits != bits).mean() < 2e-4
    assert 0.02 < (below.bits != bits).mean() < 0.06
    assert (CODE.decode(llr, received[:, : CODE.steps[12]]).bits != bits).mean() > 0.02


@pytest.mark.parametrize(("rate", "crossover"), [(7, 0.0), (12, 0.02)])
def test_reversing_the_bits_removes_the_error_floor(rate, crossover):
    """Each symbol's only rival is its twin in the first encoder, as for a pixel near the edge of its bin."""
    rng = np.random.default_rng(0)
    side = rng.integers(0, 16, (4, CODE.symbols))
    symbols = side ^ (0b1101 * (rng.random(side.shape) < 0.05))
    bits = ((symbols[..., None] >> np.arange(3, -1, -1)) & 1).reshape(4, -1)
    by_difference = np.full(16, -20.0)
    by_difference[[0, 0b1101]] = np.log([0.95, 0.05])
    prior = by_difference[side[..., None] ^ np.arange(16)]

    def wrong_bits(code):
        parity = flipped(code.encode(bits), crossover)[:, : code.steps[rate - 1]]
        return (code.decode(prior, parity, crossover=crossover).bits != bits).sum()

    assert wrong_bits(CODE) <= 6  # two symbols of 8,192
    assert wrong_bits(QuadriTurbo(CODE.length, reverse=False)) > 50


def test_a_symbol_prior_decodes_where_its_bit_marginals_cannot():
    rng = np.random.default_rng(0)
    side = rng.integers(0, 16, (3, CODE.symbols))
    symbols = side ^ 15 * (rng.random(side.shape) < 0.1)  # H = 3.8 / 32 by symbols, and 15 / 32 by bits.
    shifts = np.arange(3, -1, -1)
    bits = ((symbols[..., None] >> shifts) & 1).reshape(3, -1)
    guess = ((side[..., None] >> shifts) & 1).reshape(3, -1)
    prior = np.array([np.log(0.9), *[-np.inf] * 14, np.log(0.1)])[side[..., None] ^ np.arange(16)]
    parity = CODE.encode(bits)[:, : CODE.steps[8]]
    assert (CODE.decode(prior, parity).bits == bits).all()
    assert (CODE.decode(np.log(9) * (1 - 2 * guess), parity).bits != bits).mean() > 0.05


def test_scaling_decodes_at_a_rate_where_plain_max_log_fails():
    bits, llr, parity = noisy(CODE, 16, 0.03)
    scaled, plain = (CODE.decode(llr, parity[:, : CODE.steps[7]], scale=scale) for scale in (0.75, 1))
    assert (scaled.bits == bits).all(axis=1).sum() >= (plain.bits == bits).all(axis=1).sum() + 4


def test_without_parity_the_prior_comes_back_and_is_not_believed():
    _, llr, parity = noisy(CODE, 1, 0.1)
    for decoded in (CODE.decode(llr, parity[:, :0]), CODE.decode(llr, parity, crossover=0.5)):
        np.testing.assert_array_equal(decoded.bits, llr < 0)
        np.testing.assert_allclose(decoded.soft.max(axis=2), 4 * np.log(0.9), atol=0.01)
        assert (decoded.ok.tolist(), decoded.iterations.tolist()) == ([False], [1])


def test_known_bits_fill_in_erasures_and_survive_contradiction():
    bits, _, parity = noisy(CODE, 2, 0.1)
    known = np.inf * (1 - 2 * bits)
    erased = np.where(np.random.default_rng(1).random(bits.shape) < 0.2, 0, known)
    assert (CODE.decode(erased, parity[:, : CODE.steps[11]]).bits == bits).all()
    contradicted = CODE.decode(known, 1 - parity)
    assert np.isfinite(contradicted.soft).all()
    assert not contradicted.ok.any()


def test_blocks_of_a_batch_are_independent():
    _, llr, parity = noisy(CODE, 3, 0.03)
    counts = [700, 4096, 2501]
    crossovers = [0.0, 0.02, 0.001]
    together = CODE.decode(llr, truncate(parity, counts), crossover=crossovers)
    for b in range(3):
        alone = CODE.decode(llr[b : b + 1], parity[b : b + 1, : counts[b]], crossover=crossovers[b])
        for ours, expected in zip(together, alone, strict=True):
            np.testing.assert_array_equal(ours[b], expected[0])


def test_iterations_and_patience_bound_the_work():
    _, llr, parity = noisy(CODE, 1, 0.1)
    assert CODE.decode(llr, parity[:, :1000], iterations=1).iterations == 1
    assert CODE.decode(llr, parity[:, :1000], iterations=15, patience=15).iterations == 15


@pytest.mark.parametrize("length", [1, 2, 4, 7, 61, 397])
def test_any_length_with_either_prior(length):
    code = QuadriTurbo(length)
    bits = np.random.default_rng(length).integers(0, 2, (4, length))
    llr = (1 - 2 * bits) * np.random.default_rng(0).uniform(4, 6, bits.shape)
    llr[:, length // 2] *= -0.1
    parity = code.encode(bits)
    assert (parity.shape, parity.dtype) == ((4, code.steps[-1]), np.int8)
    by_bits = code.decode(llr, parity, crossover=0.01)
    by_symbols = code.decode(as_symbols(llr), parity, crossover=0.01)
    np.testing.assert_array_equal(by_bits.bits, bits)
    np.testing.assert_allclose(np.exp(by_bits.soft), np.exp(by_symbols.soft), atol=1e-4)


@pytest.mark.parametrize("symbols", [97, 6336])
def test_every_prefix_is_evenly_spread(symbols):
    places = _tables(symbols, 0)[1]
    for count in np.unique(np.geomspace(1, symbols, 40).astype(int)):
        assert np.diff(np.flatnonzero(places < count), prepend=-1).max() <= 2 * symbols / count + 1


def test_every_symbol_has_a_parity_bit_at_rate_one_quarter():
    orders, places = _tables(CODE.symbols, 0)
    assert sorted(orders[:, places < CODE.steps[7] // 2].ravel()) == list(range(CODE.symbols))


def test_a_code_is_a_value():
    assert {pickle.loads(pickle.dumps(CODE))} == {QuadriTurbo(8192, 0)}
    assert CODE.steps.tolist() == list(range(256, 4097, 256))
    bits = noisy(CODE, 1, 0.1)[0]
    assert (CODE.encode(bits) != QuadriTurbo(8192, 1).encode(bits)).any()


def test_an_empty_batch():
    parity = CODE.encode(np.zeros((0, 8192)))
    for prior in (np.zeros((0, 8192)), np.zeros((0, 2048, 16))):
        assert [part.shape for part in CODE.decode(prior, parity)] == [(0, 8192), (0, 2048, 16), (0,), (0,)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prior": np.zeros(8)}, "shape"),
        ({"prior": np.zeros((1, 9))}, "shape"),
        ({"prior": np.zeros((1, 2, 15))}, "shape"),
        ({"prior": np.full((1, 8), np.nan)}, "NaN"),
        ({"prior": np.full((1, 2, 16), np.nan)}, "NaN"),
        ({"prior": np.full((1, 2, 16), np.inf)}, "inf"),
        ({"prior": np.full((1, 2, 16), -np.inf)}, "rules out"),
        ({"parity": np.zeros((1, 5))}, "at most 4"),
        ({"parity": np.zeros((2, 4))}, "1 blocks"),
        ({"parity": [[2]]}, "0, 1 or"),
        *(({"crossover": value}, "crossover") for value in (-0.1, 0.6, np.nan, [0.1, 0.1])),
        *(({"scale": value}, "scale") for value in (0, 1.5, np.nan)),
        *(({"iterations": value}, "iterations") for value in (0, 2.5)),
        ({"patience": 0}, "patience"),
    ],
)
def test_bad_decoder_input(change, message):
    with pytest.raises(ValueError, match=message):
        QuadriTurbo(8).decode(**{"prior": np.zeros((1, 8)), "parity": np.zeros((1, 4))} | change)


def test_bad_code_and_bits():
    for arguments in ((0,), (8.5,), (8, -1)):
        with pytest.raises(ValueError, match="integer of at least"):
            QuadriTurbo(*arguments)
    with pytest.raises(ValueError, match="0 or 1"):
        QuadriTurbo(4).encode([[0, 1, 2, 0]])


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize("parity_bits", [0, 60, 250])
def test_deciding_from_shared_priors_chooses_the_symbols_of_decoding(parity_bits, reverse):
    rng = np.random.default_rng(parity_bits)
    code = QuadriTurbo(500, reverse=reverse)
    priors = rng.normal(0, 2, (5, 16))
    rows = rng.integers(5, size=code.symbols)
    parity = rng.integers(0, 2, parity_bits)
    decoded = code.decode(priors[rows][None], parity[None], crossover=0.05, scale=1)
    symbols = code.decide(priors, rows, parity, crossover=0.05, scale=1)
    np.testing.assert_array_equal(symbols, decoded.bits.reshape(-1, 4) @ [8, 4, 2, 1])


@pytest.mark.parametrize(
    ("priors", "rows"),
    [
        (np.zeros((2, 15)), [0, 1]),
        (np.full((2, 16), np.nan), [0, 1]),
        (np.full((2, 16), -np.inf), [0, 1]),
        (np.zeros((2, 16)), [0]),
        (np.zeros((2, 16)), [0.0, 1.0]),
        (np.zeros((2, 16)), [0, 2]),
        (np.zeros((2, 16)), [-1, 0]),
    ],
)
def test_deciding_refuses_bad_priors_and_rows(priors, rows):
    with pytest.raises(ValueError, match=r"priors|rows"):
        QuadriTurbo(8).decide(priors, rows, [0, 1])
