"""The fast mode of `LDPCA.decode` and `Turbo.decode`, against the bits sent and the exact decoder."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import expit

from dvclib.coding import ERASED, LDPCA, Turbo, crc, truncate
from dvclib.coding._fixed import WIDTH
from dvclib.coding.groups import UNIT, decode_in_groups
from dvclib.coding.turbo.max_log import group_decoder

LENGTH = 601  # Fills neither whole vectors nor whole windows.
BLOCKS = 70  # Whole groups, and part of another.
# The second turbo code's trellis has 32 states, and two branches with the same input into each.
CODES = [LDPCA(LENGTH), LDPCA(LENGTH, "irregular"), Turbo(LENGTH), Turbo(LENGTH, 0o13, 0o67)]
each_code = pytest.mark.parametrize("code", CODES, ids=str)
each_family = pytest.mark.parametrize("code", CODES[::2], ids=str)


def send(code, crossover, blocks=BLOCKS):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (blocks, code.length))
    side = bits ^ (rng.random(bits.shape) < crossover)
    return bits, (1 - 2 * side) * np.log(1 / crossover - 1), code.encode(bits)


def finished_fast(decoded):
    """Only the 16-bit decoders give beliefs in whole sixteenths."""
    return (decoded.soft * 16 == np.rint(decoded.soft * 16)).all(axis=1)


def assert_same(a, b, blocks=slice(None)):
    for first, second in zip(a, b, strict=True):
        np.testing.assert_array_equal(first[blocks], second[blocks], strict=True)


def assert_recovered(decoded, bits):
    assert decoded.ok.all()
    np.testing.assert_array_equal(decoded.bits, bits)
    np.testing.assert_array_equal(decoded.soft < 0, bits)
    assert finished_fast(decoded).mean() > 0.9


@each_code
def test_easy_blocks_need_no_exact_decoder(code):
    bits, llr, parity = send(code, 0.02)
    assert_recovered(code.decode(llr, parity[:, :300], fast=True), bits)


@each_code
def test_each_block_may_have_its_own_rate_and_erasures(code):
    bits, llr, parity = send(code, 0.015)
    rng = np.random.default_rng(1)
    received = truncate(parity, rng.integers(300, 500, BLOCKS))
    received[rng.random(received.shape) < 0.05] = ERASED
    assert_recovered(code.decode(llr, received, fast=True), bits)


@each_code
def test_known_bits_stay_known_and_finite_ones_can_be_overturned(code):
    bits, llr, parity = send(code, 0.02)
    llr[:, ::3] = np.where(bits[:, ::3], -np.inf, np.inf)
    llr[:, 301] = np.where(bits[:, 301], 12, -12)
    llr[:, 302] = np.where(bits[:, 302], -1e30, 1e30)
    decoded = code.decode(llr, parity[:, :400], fast=True)
    assert_recovered(decoded, bits)
    np.testing.assert_array_equal(np.isinf(decoded.soft), np.isinf(llr))


def test_a_long_run_of_sure_ones_without_parity_stays_within_16_bits():
    beliefs = np.full((LENGTH, WIDTH), -14 * UNIT, np.int16)
    erasures = np.zeros((1, WIDTH), np.int16)
    decode_group = group_decoder(Turbo(LENGTH)._tables, LENGTH, width=0, limit=2)
    assert decode_group(beliefs, erasures, 1) == (1, 1)
    assert (beliefs == -14 * UNIT).all()


@each_code
def test_a_wrong_known_bit_is_never_overturned(code):
    bits, llr, parity = send(code, 0.01)
    llr[::8, 300] = np.where(bits[::8, 300], np.inf, -np.inf)
    decoded = code.decode(llr, parity[:, :400], fast=True)
    np.testing.assert_array_equal(decoded.soft[::8, 300], llr[::8, 300])
    assert not decoded.ok[::8].any()


@each_code
def test_blocks_that_are_ok_encode_to_their_parity(code):
    _, llr, parity = send(code, 0.02)
    received = parity[:, :300].copy()
    received[np.arange(0, BLOCKS, 7), np.arange(0, 300, 30)] ^= 1
    decoded = code.decode(llr, received, fast=True)
    assert finished_fast(decoded).mean() > 0.75
    np.testing.assert_array_equal(code.encode(decoded.bits)[decoded.ok, :300], received[decoded.ok])


@each_family
def test_unfinished_blocks_get_the_exact_result(code):
    bits, llr, parity = send(code, 0.02)
    counts = np.full(BLOCKS, 300)
    counts[:3] = 0, 20, 100  # too little parity
    llr[3] = 0.1  # no use as side information
    checks = crc(bits, 12)
    checks[4] ^= 1
    options = {"llr": llr, "parity": truncate(parity, counts), "crc": checks, "crc_bits": 12}
    decoded = code.decode(**options, fast=True)
    assert_same(decoded, code.decode(**options), slice(5))
    assert not decoded.ok[3:5].any()
    assert decoded.ok[5:].all()
    assert finished_fast(decoded)[5:].mean() > 0.9


@each_family
def test_a_group_of_mostly_hard_blocks_gets_the_exact_result(code):
    _, llr, parity = send(code, 0.09, blocks=32)
    assert_same(code.decode(llr, parity[:, :300], fast=True), code.decode(llr, parity[:, :300]))


@pytest.mark.parametrize(("code", "crossover"), [(LDPCA(1584), 0.068), (Turbo(1584), 0.072)], ids=str)
def test_no_more_blocks_fail_near_the_threshold(code, crossover):
    bits, llr, parity = send(code, crossover, blocks=512)
    fast, exact = (code.decode(llr, parity[:, :792], fast=fast) for fast in (True, False))
    fast_right, exact_right = ((decoded.bits == bits).all(axis=1) for decoded in (fast, exact))
    assert finished_fast(fast).mean() > 0.5
    assert (exact.ok & exact_right).sum() <= (fast.ok & fast_right).sum() < len(bits)
    assert (fast.ok & ~fast_right).sum() <= (exact.ok & ~exact_right).sum()


@pytest.mark.parametrize("family", [LDPCA, Turbo])
@pytest.mark.parametrize(("length", "blocks", "count"), [(1, 2, 1), (40, 3, 0), (LENGTH, 0, 300), (LENGTH, 1, 300)])
def test_tiny_batches_and_codes(family, length, blocks, count):
    code = family(length)
    _, llr, parity = send(code, 0.02, blocks)
    fast, exact = (code.decode(llr, parity[:, :count], fast=fast) for fast in (True, False))
    assert [(field.shape, field.dtype) for field in fast] == [(field.shape, field.dtype) for field in exact]
    assert_same((fast.bits, fast.ok), (exact.bits, exact.ok))


@each_family
def test_the_limit_on_iterations_holds(code):
    _, llr, parity = send(code, 0.02)
    assert code.decode(llr, parity[:, :300], iterations=2, fast=True).iterations.max() == 2


@each_family
@pytest.mark.parametrize("count", [0, 300])
def test_nan_is_refused(code, count):
    _, llr, parity = send(code, 0.02)
    llr[-1, -1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        code.decode(llr, parity[:, :count], fast=True)


def test_all_the_parity_of_an_ldpca_block_is_solved():
    bits, llr, parity = send(CODES[0], 0.02)
    decoded = CODES[0].decode(llr, parity, fast=True)
    np.testing.assert_array_equal(decoded.soft, np.where(bits, -np.inf, np.inf))
    assert not decoded.iterations.any()


@pytest.mark.parametrize("error_rate", [1e-3, 1e-7])
def test_a_turbo_block_is_ok_only_below_the_error_rate(error_rate):
    _, llr, parity = send(CODES[2], 0.04)
    decoded = CODES[2].decode(llr, parity[:, :300], error_rate=error_rate, fast=True)
    assert (decoded.ok & finished_fast(decoded)).any()
    assert (expit(-abs(decoded.soft[decoded.ok])).mean(axis=1) < error_rate).all()


def test_lanes_carry_each_block_there_and_back():
    rng = np.random.default_rng(0)
    llr = rng.normal(0, 8, (BLOCKS, LENGTH)).astype(np.float32)
    parity = rng.integers(-1, 2, (BLOCKS, 576), np.int8)
    seen = []

    def keep_priors(beliefs, received, wanted):
        seen.append(np.sign(received[:577].T))
        return wanted, 1

    decoded = decode_in_groups(keep_priors, llr, 14.0, parity)
    np.testing.assert_allclose(decoded.soft, llr.clip(-14, 14), rtol=0, atol=1 / 32 + 1e-5)
    signs = np.array([1, -1, 0])[np.pad(parity, ((0, 0), (0, 1)), constant_values=ERASED)]
    np.testing.assert_array_equal(np.vstack(seen)[:BLOCKS], signs)


def test_the_group_size_of_other_processors(tmp_path):
    other = 32 if WIDTH == 16 else 16
    program = f"""
import sys, pytest, dvclib._jit
dvclib._jit.has_feature = lambda name: {other == 32}
from dvclib.coding._fixed import WIDTH
assert WIDTH == {other}
sys.exit(pytest.main([{__file__!r}, "-p", "no:cacheprovider", "-k", "there_and_back or its_own_rate"]))
"""
    # The disk cache cannot tell that these kernels differ from the usual ones.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
