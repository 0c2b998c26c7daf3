import itertools

import numpy as np
import pytest
from scipy import ndimage
from synthetic import carphone, panning

from dvclib.codecs import interpolate
from dvclib.codecs.h264.interpolation import predict_luma
from dvclib.codecs.motion.block_matching import (
    block_search,
    compensate,
    half_samples,
    neighbours,
    weighted_vector_median,
)
from dvclib.codecs.motion.criterion import Criterion, Reference


def moved_block(picture, row, column, size, vector):
    out = np.empty((size, size), np.uint8)
    predict_luma(picture, 4 * row * size + 2 * int(vector[0]), 4 * column * size + 2 * int(vector[1]), out)
    return out.astype(int)


@pytest.mark.parametrize("size", [4, 8, 16])
def test_compensation_is_h264s_however_far_a_vector_points(size):
    rng = np.random.default_rng(size)
    picture = rng.integers(0, 256, (32, 48), np.uint8)
    vectors = rng.integers(-150, 150, (32 // size, 48 // size, 2))
    expected = np.empty_like(picture)
    for y, x in np.ndindex(vectors.shape[:2]):
        block = np.s_[y * size : (y + 1) * size, x * size : (x + 1) * size]
        expected[block] = moved_block(picture, y, x, size, vectors[y, x])
    assert np.array_equal(compensate(half_samples(picture), vectors), expected)


@pytest.mark.parametrize(("size", "mirror"), [(4, False), (8, True), (16, False), (16, True)])
def test_search_equals_brute_force(size, mirror):
    first, second = np.random.default_rng(size).integers(0, 256, (2, 16, 32), np.uint8)
    reach = np.full((16 // size, 32 // size, 2), 3)
    vectors, costs = block_search(half_samples(first), half_samples(second), -reach, reach, mirror=mirror, penalty=0.1)
    for y, x in np.ndindex(costs.shape):
        tried = {}
        for v in itertools.product(range(-3, 4), repeat=2):
            error = moved_block(first, y, x, size, np.multiply(v, -mirror)) - moved_block(second, y, x, size, v)
            tried[v] = np.abs(error).mean() * (1 + 0.05 * np.hypot(*v))
        assert costs[y, x] == pytest.approx(min(tried.values())) == tried[tuple(vectors[y, x])]


def test_of_equal_vectors_the_shortest_and_then_the_first_wins():
    stripes = np.tile(np.array([0, 0, 200, 200], np.uint8), (48, 12))
    reach = np.full((3, 3, 2), 12)
    vectors, _ = block_search(half_samples(stripes), half_samples(np.roll(stripes, 2, axis=1)), -reach, reach, step=2)
    assert vectors[1, 1].tolist() == [0, -4]


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(("reach", "bad"), [(0, 0.25), (3, 0), (3, 0.25), (30, 0.25)])
def test_the_criterions_search_equals_trying_each_vector(mirrored, reach, bad):
    rng = np.random.default_rng(reach)
    picture, *keys = rng.integers(0, 256, (3, 16, 24), np.uint8)
    later, earlier = map(Reference, keys)
    criterion = Criterion(picture, 0.75, bad)  # These weights add up exactly, so ties are ties.
    start = rng.integers(-60, 60, (2, 3, 2))  # Some reach far beyond the picture.
    expected = start
    for steps in range(-2 * reach, 2 * reach + 1, 2), (-1, 0, 1):
        fields = expected + np.array([(0, 0), *itertools.product(steps, steps)])[:, None, None]
        costs = criterion.of_vectors(later, fields) + mirrored * criterion.of_vectors(earlier, -fields)
        expected = np.take_along_axis(fields, costs.argmin(axis=0)[None, ..., None], axis=0)[0]
    arguments = start, np.ones((2, 3), bool), reach
    found = criterion.search_mirrored(earlier, later, *arguments) if mirrored else criterion.search(later, *arguments)
    assert np.array_equal(found, expected)


def test_a_reference_is_shared_by_content_and_smoothed_as_by_scipy():
    picture = np.random.default_rng(0).integers(0, 256, (16, 32), np.uint8)
    reference = Reference.of(picture)
    assert Reference.of(picture.copy()) is reference
    means = np.rint(ndimage.uniform_filter(picture.astype(float), 3, mode="nearest")).astype(np.uint8)
    picture[0, 0] ^= 255
    assert Reference.of(picture) is not reference
    assert np.array_equal(reference.smooth_planes, half_samples(means))


def test_median_removes_a_lone_vector_unless_it_matches_far_better():
    vectors = np.zeros((3, 3, 2), int)
    weights = np.ones((9, 3, 3))
    vectors[1, 1] = 7
    assert not weighted_vector_median(neighbours(vectors), weights).any()
    weights[0, 1, 1] = 9
    assert np.array_equal(weighted_vector_median(neighbours(vectors), weights), vectors)


def test_interpolation_finds_a_pan():
    before, middle, after = panning(3, (96, 80), step=(2, -3)).luma
    prediction = interpolate(before, after)
    assert (prediction.vectors[2:-2, 2:-2] == (4, -6)).all()
    assert np.abs(prediction.frame - middle)[16:-16, 16:-16].max() <= 1


def test_interpolation_beats_the_mean_on_real_video():
    luma = carphone(61).luma[::2]
    trios = [luma[n : n + 3] for n in range(0, 29, 4)]
    ours = sum(np.mean((interpolate(a, c).frame - b) ** 2) for a, b, c in trios)
    assert ours < sum(np.mean((a / 2 + c / 2 - b) ** 2) for a, b, c in trios)


def test_flat_pictures_do_not_move():
    assert not interpolate(*np.zeros((2, 32, 32), np.uint8)).vectors.any()


def test_bad_input_is_refused():
    picture = np.zeros((16, 32), np.uint8)
    with pytest.raises(ValueError, match="multiples of 16"):
        interpolate(picture[:8], picture[:8])
    with pytest.raises(ValueError, match="uint8"):
        interpolate(picture / 2, picture / 2)
    with pytest.raises(ValueError, match="does not cut"):
        compensate(half_samples(picture), np.zeros((2, 3, 2), int))
