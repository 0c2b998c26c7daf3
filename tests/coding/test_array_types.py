"""Every public function of `coding` gives for lists, booleans and narrow integers what it gives for int64."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dvclib import coding

BITS = np.random.default_rng(0).integers(0, 2, (2, 120))
CHANNEL = coding.BinarySymmetricChannel(0.1)
PACKETS = [bytes([number, 1]) for number in range(120)]
INTEGERS = [np.int8, np.uint8, np.int16, np.uint16, np.uint32, np.uint64]


def round_trip(kind, **options):
    def call(bits):
        code = kind(120)
        parity = code.encode(bits)
        given = parity.tolist() if isinstance(bits, list) else parity.astype(bits.dtype)
        return np.c_[parity, code.decode(CHANNEL.llr(bits), given, **options).bits, code.decode(bits, given).bits]

    return call


OF_BITS = {
    "LDPCA": round_trip(coding.LDPCA, crc=coding.crc(BITS).tolist()),
    "Turbo": round_trip(coding.Turbo, crc=coding.crc(BITS).astype(np.uint8)),
    "QuadriTurbo": round_trip(coding.QuadriTurbo),
    "crc": coding.crc,
    "truncate": lambda bits: coding.truncate(bits, [3, 100]),
    "binary_entropy": coding.binary_entropy,
    "transmit": lambda bits: CHANNEL.transmit(np.random.default_rng(0), bits),
    "llr": CHANNEL.llr,
    "LossPattern": lambda bits: coding.LossPattern(bits[0]).lost(np.random.default_rng(0), 300),
}


def repaired(code):
    repair = code.encode(PACKETS)
    return [*repair, *code.decode([None, *PACKETS[1:], *repair])]


def requested(n):
    code = coding.Turbo(n(120), n(0o23), n(0o33), n(48), n(1))
    options = {"first": n(100), "crc_bits": n(16), "iterations": n(100)}
    return code.request(CHANNEL.llr(BITS), code.encode(BITS), coding.crc(BITS, n(16)), **options)[1]


OF_NUMBERS = {
    "LDPCA": lambda n: np.r_[coding.LDPCA(n(120), seed=n(1)).steps, coding.LDPCA(n(120)).check_matrix(n(100)).indices],
    "Turbo": requested,
    "QuadriTurbo": lambda n: np.r_[coding.QuadriTurbo(n(126)).steps, coding.QuadriTurbo(n(120), n(1)).encode(BITS)[0]],
    "crc": lambda n: coding.crc(BITS, n(24)),
    "truncate": lambda n: coding.truncate(BITS, np.array([n(3), n(120)])),
    "ReedSolomon": lambda n: repaired(coding.ReedSolomon(n(120), n(120))),
    "LDPCTriangle": lambda n: repaired(coding.LDPCTriangle(n(120), n(120), n(3))),
    "WindowCode": lambda n: coding.WindowCode(n(16), n(2)).encode([[bytes(range(1, 256))]], n(120)),
    "GilbertLoss": lambda n: coding.GilbertLoss(0.2, n(4)).lost(np.random.default_rng(0), (n(100), n(100))),
    "IndependentLoss": lambda n: coding.IndependentLoss(0.2).lost(np.random.default_rng(0), (n(100), n(100))),
    "LossPattern": lambda n: coding.LossPattern((0, 0, 1)).lost(np.random.default_rng(0), (n(100), n(100))),
}


@pytest.mark.parametrize("name", OF_BITS)
def test_bits_of_any_type(name):
    expected = OF_BITS[name](BITS)
    for bits in [BITS.tolist(), BITS.astype(bool).tolist(), *(BITS.astype(kind) for kind in (bool, *INTEGERS))]:
        assert_array_equal(OF_BITS[name](bits), expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OF_NUMBERS)
def test_numbers_of_any_integer_type(name):
    expected = OF_NUMBERS[name](int)
    for kind in INTEGERS:
        assert_array_equal(OF_NUMBERS[name](kind), expected)


def test_the_rate_of_a_narrow_pattern_does_not_overflow():
    assert coding.LossPattern((np.arange(1000) < 300).astype(np.uint8)).rate == 0.3


@pytest.mark.parametrize("kind", [coding.LDPCA, coding.Turbo])
def test_a_crc_wider_than_crc_bits_is_refused(kind):
    code = kind(120)
    with pytest.raises(ValueError, match="more than crc_bits=8"):
        code.decode(CHANNEL.llr(BITS), code.encode(BITS), crc=coding.crc(BITS, 16))
    assert code.decode(CHANNEL.llr(BITS), code.encode(BITS), crc=coding.crc(BITS, 16), crc_bits=16).ok.all()


@pytest.mark.parametrize("kind", [coding.LDPCA, coding.Turbo, coding.QuadriTurbo, lambda n: coding.LDPCTriangle(1, n)])
def test_a_block_that_fits_no_memory_is_refused(kind):
    with pytest.raises(ValueError, match="at most"):
        kind(10**12)
