"""The receiver's quick paths, against the library's general ones."""

from dataclasses import replace

import numpy as np

from dvclib.codecs import Picture
from dvclib.papers.wz_rate.allocation import protected_bands
from dvclib.papers.wz_rate.receiver import _fill_llr, _guess_planes_above, with_bands
from dvclib.papers.wz_rate.syntax import BANDS, PLANES, QUANTISER, quantise
from dvclib.video.blocks import block_dct, block_idct, to_pixels


def test_quantising_is_exact_at_the_edges():
    edges = QUANTISER.edges
    values = np.r_[edges, np.nextafter(edges, -np.inf), np.nextafter(edges, np.inf), -3000, 3000, 0]
    assert np.array_equal(quantise(values), QUANTISER.index(values))


def test_planes_without_bits_follow_the_side_information_one_by_one():
    rng = np.random.default_rng(0)
    known, numbers = (np.array(each) for each in np.triu_indices(PLANES))
    side = rng.uniform(-2100, 2100, (len(known), 50))
    prefix = rng.integers(2 ** known[:, None], size=side.shape)
    above = np.empty_like(prefix)
    edges = np.empty((3, *side.shape))
    _guess_planes_above(quantise(side), prefix, known, numbers, above, edges)
    llr = np.empty(side.shape, np.float32)
    _fill_llr(quantise(side), numbers, np.array([7]), np.ones((len(side), 1)), llr)
    for row, expected in enumerate(prefix):
        for number in range(known[row], numbers[row]):
            _, middle, _ = QUANTISER.split(expected, number)
            expected = 2 * expected + (side[row] >= middle)
        assert np.array_equal(above[row], expected)
        assert np.array_equal(edges[:, row], QUANTISER.split(expected, numbers[row]))
        certain = np.where(QUANTISER.bitplanes(side[row])[numbers[row]], -np.inf, np.inf)
        assert np.array_equal(llr[row], np.where(np.arange(50) == 7, 1, certain))


def test_only_the_protected_bands_of_the_damaged_blocks_are_replaced():
    rng = np.random.default_rng(0)
    luma = rng.integers(256, size=(32, 48), dtype=np.uint8)
    damaged = rng.random((4, 6)) < 0.5
    values = rng.normal(0, 300, (BANDS, damaged.sum()))
    coefficients = block_dct(luma)
    coefficients[damaged.ravel(), :BANDS] = values.T
    picture = replace(Picture.grey((48, 32)), luma=luma, damaged=damaged)
    corrected = with_bands(picture, protected_bands(luma), values)
    assert np.array_equal(corrected.luma, to_pixels(block_idct(coefficients, luma.shape)))
