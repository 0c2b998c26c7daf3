import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit

from dvclib.wz import Laplacian, Quantiser, bitplane_entropies, laplacian_alpha


@pytest.mark.parametrize("source_alpha", [0, 0.02, 0.1, 0.3])
def test_masses_and_centroids_equal_numerical_integrals(source_alpha):
    for low, width, side, centre in np.random.default_rng(0).uniform([-60, 1, -60, -60], 60, (25, 4)):
        model = Laplacian(side, 0.1, centre, source_alpha)
        high = low + width

        def moment(power, low=low, high=high, side=side, centre=centre):
            def density(x):
                return x**power * np.exp(-0.1 * abs(x - side) - source_alpha * abs(x - centre))

            return quad(density, low, high, points=np.clip([side, centre], low, high), epsabs=0)[0]

        assert model.log_mass(low, high) == pytest.approx(np.log(moment(0)), abs=1e-4)
        assert model.centroid(low, high) == pytest.approx(moment(1) / moment(0), abs=1e-3)


def test_a_tail_has_its_closed_form_far_within_single_precision():
    rng = np.random.default_rng(0)
    low = rng.uniform(0, 300, 5000)
    width = rng.choice([0.5, 8, 64, 512], 5000)
    alpha = np.exp(rng.uniform(-5, 3, 5000))
    decay = -np.expm1(-alpha * width)
    model = Laplacian(0, alpha)
    assert model.log_mass(low, low + width) == pytest.approx(np.log(decay / alpha) - alpha * low, rel=0, abs=1e-11)
    centroid = low + 1 / alpha + width * (1 - 1 / decay)
    assert model.centroid(-low - width, -low) == pytest.approx(-centroid, rel=0, abs=1e-10)


def test_far_and_empty_bins_stay_finite():
    model = Laplacian(0.0, 5.0)
    assert model.llr(1000, 1064, 1128) == pytest.approx(320)
    assert model.centroid(1000, 1064) == pytest.approx(1000.2)
    assert model.llr(3, 3, 5) < -600
    assert model.centroid(3, 3) == 3


@pytest.mark.parametrize(("source", "noise"), [(300, 40), (60, 3), (12, 20), (25, 1)])
def test_bitplane_entropies_equal_monte_carlo(source, noise):
    rng = np.random.default_rng(0)
    quantiser = Quantiser.uniform(-4128, 4064, 7)
    x = rng.laplace(0, source / np.sqrt(2), 60_000)
    y = x + rng.laplace(0, noise / np.sqrt(2), x.size)
    model = Laplacian(y, laplacian_alpha(noise**2), 0, laplacian_alpha(source**2))
    prefix = np.zeros(x.size, int)
    measured = []
    for known, bits in enumerate(quantiser.bitplanes(x)):
        llr = model.llr(*quantiser.split(prefix, known))
        measured.append(-np.log2(expit(np.where(bits, -llr, llr))).mean())
        prefix = 2 * prefix + bits
    assert np.array_equal(prefix, quantiser.index(x))
    assert bitplane_entropies(quantiser, source**2, noise**2) == pytest.approx(measured, abs=0.004, rel=0.03)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="ascending edges"):
        Quantiser(np.arange(4.0))
    with pytest.raises(ValueError, match="above 0"):
        bitplane_entropies(Quantiser.uniform(-1, 1, 1), 1, 0)
