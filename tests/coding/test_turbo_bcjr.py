import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit

from dvclib.coding._vector import aligned_zeros
from dvclib.coding.blocks import ERASED
from dvclib.coding.turbo.bcjr import bcjr_vector, fits_vector, lane_tables
from dvclib.coding.turbo.code import Turbo
from dvclib.coding.turbo.scalar import bcjr_scalar
from dvclib.coding.turbo.tables import trellis

POLYNOMIALS = [(0o23, 0o33), (0o13, 0o11), (7, 5), (0o23, 5), (0o13, 0o31), (0o45, 0o67)]


def twin(labels, llr, parity):
    """The textbook BCJR in float64, on transition matrices. Returns posterior LLRs."""
    states = len(labels)
    source, shifted = np.mgrid[:states, :2]
    gamma = np.zeros((len(llr), 2, states, states))
    for t in range(len(llr)):
        weights = expit(np.where(labels >> 1, -llr[t], llr[t])) * ((labels & 1 == parity[t]) | (parity[t] == ERASED))
        gamma[t, labels >> 1, source, (2 * source + shifted) % states] = weights
    alpha = [np.eye(states)[0]]
    beta = [np.ones(states)]
    for ahead, back in zip(gamma.sum(1), gamma.sum(1)[::-1], strict=True):
        alpha.append(alpha[-1] @ ahead / alpha[-1].sum())
        beta.append(back @ beta[-1] / beta[-1].sum())
    zero, one = np.einsum("ts,tusn,tn->ut", alpha[:-1], gamma, beta[-2::-1])
    with np.errstate(divide="ignore"):
        return np.log(zero) - np.log(one)


def run(kernel, table, states, llr, parity):
    cases = (2 * (parity + 1) + (llr < 0)).astype(np.uint8)
    odds = aligned_zeros(len(llr))
    kernel(table, np.exp(-abs(llr)).astype(np.float32), cases, aligned_zeros(len(llr), states), odds)
    return -np.log(odds)


def assert_close(a, b):
    np.testing.assert_allclose(np.clip(a, -12, 12), np.clip(b, -12, 12), atol=2e-3)


@pytest.mark.parametrize("polynomials", POLYNOMIALS)
@pytest.mark.parametrize(("length", "scale", "sent"), [(32, 1, 0.5), (320, 0.1, 0), (320, 3, 0.1), (640, 3, 0.6)])
def test_kernels_match_the_twin(polynomials, length, scale, sent):
    rng = np.random.default_rng(0)
    code = Turbo(length, *polynomials, period=1)
    llr = rng.laplace(0, scale, length).clip(-14, 14)
    parity = code.encode([rng.random(length) < expit(-llr)])[0, length - 1 :: -1]
    parity = np.where(rng.random(length) < sent, parity, ERASED)
    labels = trellis(*polynomials)
    expected = twin(labels, llr, parity)
    assert_close(run(bcjr_scalar, labels, len(labels), llr, parity), expected)
    assert fits_vector(labels) == (polynomials in POLYNOMIALS[:4])
    if polynomials in POLYNOMIALS[:4]:
        assert_close(run(bcjr_vector, lane_tables(labels), 16, llr, parity), expected)


@pytest.mark.parametrize(("feedback", "forward"), POLYNOMIALS)
def test_one_encoder_decodes_as_brute_force(feedback, forward):
    words = (np.arange(4096)[:, None] >> np.arange(12)) & 1
    denominator, numerator = ([int(digit) for digit in f"{polynomial:b}"] for polynomial in (feedback, forward))
    streams = (lfilter(numerator, denominator, words * 1.0) % 2)[:, 11::-4]
    llr = np.random.default_rng(0).normal(0, 2, 12)
    weights = np.exp(-words @ llr) * (streams == streams[1234]).all(1)
    soft = Turbo(12, feedback, forward, period=4).decode([llr], streams[[1234]]).soft[0]
    np.testing.assert_allclose(expit(-soft), weights @ words / weights.sum(), atol=1e-5)


def test_commpy_agrees():
    commpy = pytest.importorskip("commpy.channelcoding")
    # commpy's parity taps act on the input, not on the register's new bit, so the D⁰ tap adds the feedback's to them.
    theirs = commpy.Trellis(np.array([3]), np.array([[0o10, 0o12]]), np.array([[0o13]]), polynomial_format="LSB")
    rng = np.random.default_rng(0)
    llr = rng.normal(0, 2, 64)
    bits = (rng.random(64) < expit(-llr)).astype(int)
    code = Turbo(64, 0o13, 0o11, period=2)
    stream = commpy.conv_encode(bits, theirs, "cont")[1::2]
    parity = code.encode([bits])[:, :32]
    np.testing.assert_array_equal(parity[0], stream[::-2])
    symbols = (2 * stream - 1) * (np.arange(64) % 2)
    expected = -commpy.map_decode(np.zeros(64), symbols, theirs, 0.04, -llr)[0]
    assert_close(code.decode([llr], parity).soft[0], expected)
