import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import entr, expit

from dvclib.coding.blocks import ERASED, truncate
from dvclib.coding.crc import crc
from dvclib.coding.turbo.code import Turbo

CODE = Turbo(1584)


def source(blocks, length, scale, seed=0):
    """Bits with very unequal, calibrated LLRs, and their conditional entropy."""
    rng = np.random.default_rng(seed)
    llr = rng.laplace(0, scale, (blocks, length))
    return (
        (rng.random(llr.shape) < expit(-llr)).astype(np.uint8),
        llr,
        entr(expit([llr, -llr])).sum(0).mean() / np.log(2),
    )


def symmetric(blocks, length, crossover):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (blocks, length))
    return bits, (1 - 2 * (bits ^ (rng.random(bits.shape) < crossover))) * np.log(1 / crossover - 1)


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize(
    ("feedback", "forward", "denominator", "numerator"),
    [
        (0o23, 0o33, [1, 0, 0, 1, 1], [1, 1, 0, 1, 1]),
        (0o13, 0o11, [1, 0, 1, 1], [1, 0, 0, 1]),
        (7, 0o51, [1] * 3, [1, 0, 1, 0, 0, 1]),
    ],
)
def test_parity_is_the_documented_filter(feedback, forward, denominator, numerator):
    code = Turbo(41, feedback, forward, period=8)
    bits = source(3, 41, 1)[0]
    tables = code._tables
    streams = np.zeros((3, *tables.sources.shape))
    streams[:, :, :41] = lfilter(numerator, denominator, np.stack([bits, bits[:, tables.sources[1, :41]]], 1) * 1.0) % 2
    np.testing.assert_array_equal(code.encode(bits), streams.reshape(3, -1)[:, tables.places])


def test_steps_add_a_bit_a_period_from_each_encoder_in_turn():
    np.testing.assert_array_equal(CODE.steps, 33 * np.arange(1, 97))
    encoder, time = np.divmod(CODE._tables.places.reshape(96, 33), CODE._tables.sources.shape[1])
    assert (encoder == np.arange(96)[:, None] % 2).all()
    assert (np.sort(time // 48) == np.arange(33)).all()
    assert len(np.unique(CODE._tables.places)) == 2 * 1584


def test_the_interleaver_is_spread_and_seeded():
    order = CODE._tables.sources[1, :1584].astype(int)
    assert sum((abs(order[gap:] - order[:-gap]) < 20).sum() for gap in range(1, 20)) < 40  # Random gives about 730.
    assert (Turbo(1584, seed=1)._tables.sources[1, :1584] != order).any()
    assert {pickle.loads(pickle.dumps(CODE))} == {CODE}


@pytest.mark.parametrize("length", [1, 2, 7, 31, 32, 33, 97, 396])
@pytest.mark.parametrize("polynomials", [(0o23, 0o33), (7, 5), (1, 1), (0o45, 0o67), (3, 7)])
def test_all_the_parity_needs_no_side_information(length, polynomials):
    code = Turbo(length, *polynomials)
    bits = source(3, length, 1)[0]
    decoded = code.decode(np.zeros(bits.shape), code.encode(bits))
    assert decoded.ok.all()
    assert (decoded.bits == bits).all()
    assert (np.diff(code.steps) > 0).all()
    assert code.steps[-1] == 2 * length


@pytest.mark.parametrize(
    ("code", "scale", "excess"),
    [(CODE, 40, 0.04), (CODE, 6, 0.11), (Turbo(1584, period=60), 40, 0.04), (Turbo(1584, 0o45, 0o67), 40, 0.05)],
)
def test_request_needs_a_little_more_than_the_entropy(code, scale, excess):
    bits, llr, entropy = source(30, 1584, scale)
    decoded, counts = code.request(llr, code.encode(bits), crc(bits))
    assert decoded.ok.all()
    assert (decoded.bits == bits).all()
    assert np.isin(counts, code.steps).all()
    assert entropy + 0.01 < counts.mean() / 1584 < entropy + excess


def test_a_long_block_of_the_eight_state_code():
    code = Turbo(50_021, 0o13, 0o11, period=8)
    bits, llr = symmetric(1, code.length, 0.06)  # The entropy is 0.327.
    parity = code.encode(bits)
    low, high = (code.decode(llr, parity[:, : code.steps[step]]) for step in (1, 3))
    assert (low.ok[0], high.ok[0]) == (False, True)
    assert (low.bits != bits).mean() > 0.03
    assert low.iterations[0] < 15
    assert (high.bits == bits).all()


@pytest.mark.parametrize("count", [0, 198, 462])
def test_soft_output_is_calibrated_below_the_limit(count):
    bits, llr, _ = source(40, 1584, 6)
    decoded = CODE.decode(llr, CODE.encode(bits)[:, :count])
    assert not decoded.ok.any()
    error_probability = expit(-abs(decoded.soft))
    wrong = decoded.bits != bits
    for low, high in [(0, 0.1), (0.1, 0.3), (0.3, 0.5)]:
        chosen = (low <= error_probability) & (error_probability < high)
        assert wrong[chosen].mean() == pytest.approx(error_probability[chosen].mean(), rel=0.15)


def test_without_parity_the_llrs_come_back():
    llr = np.array([[-np.inf, -300, -1, 0, 2, 50, np.inf]])
    decoded = Turbo(7).decode(llr, np.empty((1, 0)))
    np.testing.assert_allclose(decoded.soft, llr, atol=1e-5)
    assert (decoded.ok[0], decoded.iterations[0]) == (False, 0)


@pytest.mark.parametrize("lost", [0, 0.5])
def test_request_replays_from_the_bits_taken_and_ignores_the_rest(lost):
    bits, llr, _ = source(12, 1584, 15)
    rng = np.random.default_rng(1)
    first = 25 * np.arange(12)
    parity = np.where(rng.random((12, 3168)) < lost, ERASED, CODE.encode(bits))
    decoded, counts = CODE.request(llr, parity, crc(bits), first=first)
    assert (decoded.bits == bits).all()
    spoilt = np.where((np.arange(3168) < counts[:, None]) | (parity == ERASED), parity, 1 - parity)
    for buffer in truncate(parity, counts), spoilt:
        again, recounts = CODE.request(llr, buffer, crc(bits), first=first)
        assert_same((*again, recounts), (*decoded, counts))


def test_a_block_does_not_depend_on_its_batch():
    bits, llr, _ = source(4, 1584, 6)
    parity = truncate(CODE.encode(bits), [900, 0, 300, 1000])
    together = CODE.decode(llr, parity)
    assert together.ok.tolist() == [True, False, False, True]
    for b in range(4):
        assert_same(CODE.decode(llr[[b]], parity[[b]]), (field[[b]] for field in together))


def test_request_ends_with_its_buffer():
    bits, llr, _ = source(2, 1584, 6)
    parity = truncate(CODE.encode(bits), [100, 3168])
    decoded, counts = CODE.request(llr, parity, crc(bits) ^ 1)
    assert (decoded.ok.tolist(), counts.tolist()) == ([False, False], [100, 3168])
    assert (decoded.bits[1] == bits[1]).all()


def test_certain_side_information_takes_no_parity_unless_the_crc_objects():
    bits = source(2, 1584, 1)[0]
    llr = 200 * (1 - 2.0 * bits)
    llr[1, [5, 700, 701]] *= -1
    decoded, counts = CODE.request(llr, CODE.encode(bits), crc(bits, 16), crc_bits=16)
    assert decoded.ok.all()
    assert (decoded.bits == bits).all()
    assert counts[0] == 0 < counts[1] < 200


def test_a_known_bit_is_never_overturned_and_the_parity_then_objects():
    bits = source(2, 1584, 1)[0]
    llr = np.where(bits, -np.inf, np.inf)
    llr[1, 9] *= -1
    decoded = CODE.decode(llr, CODE.encode(bits))
    np.testing.assert_array_equal(decoded.soft, llr)
    assert decoded.ok.tolist() == [True, False]


@pytest.mark.parametrize("code", [CODE, Turbo(1584, 0o45, 0o67)])
@pytest.mark.parametrize("scale", [1e-3, 10, 1e30])
def test_unrelated_parity_fails_with_finite_output(code, scale):
    llr = source(3, 1584, scale)[1]
    decoded = code.decode(llr, np.random.default_rng(1).integers(0, 2, (3, 3168)))
    assert not decoded.ok.any()
    assert np.isfinite(decoded.soft).all()


def test_an_empty_batch():
    empty = np.empty((0, 1584))
    decoded, counts = CODE.request(empty, CODE.encode(empty), crc(empty))
    assert (decoded.bits.shape, counts.shape) == ((0, 1584), (0,))


@pytest.mark.parametrize(
    "options", [{"length": 0}, {"length": 8.0}, {"feedback": 0}, {"forward": 0o4001}, {"period": 0}, {"seed": -1}]
)
def test_bad_codes(options):
    with pytest.raises(ValueError, match=r"integer|polynomial"):
        Turbo(**{"length": 8} | options)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("llr", np.full((1, 8), np.nan)),
        ("llr", np.zeros((1, 9))),
        ("parity", np.zeros((1, 17))),
        ("parity", [[2]]),
        ("crc", [1, 2]),
        *(("first", value) for value in (-1, 17, 0.5, np.nan, [1, 2])),
        ("iterations", 0),
        ("error_rate", 0),
        ("tolerance", np.nan),
    ],
)
def test_bad_input(name, value):
    with pytest.raises(ValueError, match=name):
        Turbo(8).request(**{"llr": np.zeros((1, 8)), "parity": [[0]], "crc": None, name: value})
