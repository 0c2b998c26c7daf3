"""The paper's equations, written out one pixel at a time."""

import itertools

import numpy as np
import pytest

from dvclib.codecs.motion.criterion import Criterion, Reference
from dvclib.papers.si_refinement import EdgeFilter
from dvclib.wz.codec.receivers.hypotheses import BIDIRECTIONAL_PRIOR, ERROR_FLOOR, SHARPNESS, Hypotheses, local_mean
from dvclib.wz.codec.receivers.learnt_noise import fit_scale


def equation_3(picture, key, row, column, vector, alpha):
    y = 8 * row
    x = 8 * column
    down, right = vector

    def error(j, i, dj=0, di=0):
        moved = np.clip([y + j + dj + down, x + i + di + right], 0, np.subtract(key.shape, 1))
        return abs(int(picture[y + j, x + i]) - int(key[tuple(moved)]))

    mad = np.mean([error(j, i) for j, i in np.ndindex(8, 8)])
    bad = np.mean([error(0, k, dj=-1) + error(7, k, dj=1) + error(k, 0, di=-1) + error(k, 7, di=1) for k in range(8)])
    return alpha * bad + (1 - alpha) * mad


@pytest.mark.parametrize("seed", range(3))
def test_the_criterion_is_equations_1_to_3(seed):
    rng = np.random.default_rng(seed)
    picture, key = rng.integers(0, 256, (2, 16, 32), np.uint8)
    vectors = rng.integers(-40, 40, (2, 4, 2))
    alpha = rng.random()
    criterion = Criterion(picture, 1 - alpha, alpha)
    reference = Reference(key)
    expected = [equation_3(picture, key, *block, vectors[block], alpha) for block in np.ndindex(2, 4)]
    assert criterion.of_vectors(reference, 2 * vectors[None]).ravel() == pytest.approx(expected)
    assert criterion.of_patches(reference.patches(vectors)) == pytest.approx(
        criterion.of_vectors(reference, vectors[None])[0]
    )


def test_the_search_beats_every_whole_vector_and_moves_only_chosen_blocks():
    picture, key = np.random.default_rng(0).integers(0, 256, (2, 32, 32), np.uint8)
    criterion = Criterion(picture, 0.7, 0.3)
    reference = Reference(key)
    chosen = np.tri(4, dtype=bool)
    found = criterion.search(reference, np.zeros((4, 4, 2), int), chosen, 3)
    whole = np.array([np.full((4, 4, 2), vector) for vector in itertools.product(range(-6, 7, 2), repeat=2)])
    best = criterion.of_vectors(reference, whole).min(axis=0)
    assert (criterion.of_vectors(reference, found[None])[0] <= best + 1e-9)[chosen].all()
    assert not found[~chosen].any()


def test_the_edge_filter_is_equations_7_and_8():
    rng = np.random.default_rng(0)
    picture = rng.integers(0, 256, (16, 16), np.uint8)
    where = rng.random((16, 16)) < 0.5
    image = np.pad(picture.astype(float), 8, mode="edge")
    filtered = EdgeFilter(20, 1, spacing=1)(picture, where)
    steepest = max(np.abs(np.diff(image, axis=axis)).max() for axis in (0, 1))
    for y, x in np.argwhere(where):
        gradients = image[y : y + 16, x : x + 16] - picture[y, x]
        laplacian = (gradients[8, 7:10].sum() + gradients[7:10, 8].sum()) / 255
        f = np.exp(-np.abs(gradients) / steepest) / np.maximum(np.exp(laplacian), 1 + np.abs(gradients))
        assert abs(filtered[y, x] - np.clip(picture[y, x] + 20 * (f * gradients).mean(), 0, 255)) < 0.501
    assert np.array_equal(filtered[~where], picture[~where])


def test_fusion_is_the_weighted_mean_and_deviation_of_all_hypotheses():
    rng = np.random.default_rng(0)
    earlier, later = rng.normal(size=(2, 2, 3, 4, 16)).astype(np.float32)
    prior = rng.random((2, 3, 4), np.float32)
    estimate = rng.normal(size=(3, 4, 16))
    hypotheses = np.concatenate([(earlier + later) / 2, earlier, later])
    errors = local_mean(np.square(hypotheses - estimate).mean(axis=3)) + ERROR_FLOOR
    priors = np.concatenate([BIDIRECTIONAL_PRIOR * prior, prior, prior])
    weights = (priors / errors**SHARPNESS)[..., None].repeat(16, axis=3)
    mean, deviation = Hypotheses(earlier, later, prior).fuse(estimate, decoded=16)
    assert mean == pytest.approx(np.average(hypotheses, 0, weights), abs=1e-5)
    assert deviation**2 == pytest.approx(np.average(np.square(hypotheses - mean), 0, weights), abs=1e-5)


def test_fitting_finds_the_weights_of_a_known_laplacian():
    rng = np.random.default_rng(0)
    weights = [1.0, 0.6, -0.3]
    features = np.column_stack([np.ones(20000), rng.normal(size=(20000, 2))])
    assert fit_scale(features, rng.laplace(0, np.exp(features @ weights))) == pytest.approx(weights, abs=0.03)


@pytest.mark.parametrize(("laplacian_unit", "gradient_unit"), [(255, 255), (1, 1)])
def test_the_edge_filter_on_other_scales_is_that_of_the_scaled_picture(laplacian_unit, gradient_unit):
    picture = np.random.default_rng(1).integers(0, 256, (16, 16), np.uint8)
    image = np.pad(picture / gradient_unit, 8, mode="edge")
    edge_filter = EdgeFilter(0.9 * 20 ** (gradient_unit == 1), 1, 1, laplacian_unit, gradient_unit)
    filtered = edge_filter(picture, np.ones((16, 16), bool))
    steepest = max(np.abs(np.diff(image, axis=axis)).max() for axis in (0, 1))
    for y, x in np.ndindex(16, 16):
        gradients = image[y : y + 16, x : x + 16] - image[y + 8, x + 8]
        laplacian = gradients[8, 7:10].sum() + gradients[7:10, 8].sum()
        with np.errstate(over="ignore"):
            f = np.exp(-np.abs(gradients) / steepest) / np.maximum(np.exp(laplacian), 1 + np.abs(gradients))
        moved = image[y + 8, x + 8] + edge_filter.step * (f * gradients).mean()
        assert abs(filtered[y, x] - np.clip(gradient_unit * moved, 0, 255)) < 0.501


def test_the_mirrored_search_beats_every_whole_vector_in_equation_4():
    picture, earlier, later = np.random.default_rng(0).integers(0, 256, (3, 32, 32), np.uint8)
    criterion = Criterion(picture, 0.7, 0.3)
    keys = Reference(earlier), Reference(later)
    chosen = np.tri(4, dtype=bool)
    found = criterion.search_mirrored(*keys, np.zeros((4, 4, 2), int), chosen, 2)
    costs = (criterion.of_vectors(keys[0], -found[None]) + criterion.of_vectors(keys[1], found[None]))[0]
    for block in map(tuple, np.argwhere(chosen)):
        for vector in map(np.array, itertools.product(range(-2, 3), repeat=2)):
            cost = equation_3(picture, earlier, *block, -vector, 0.3) + equation_3(picture, later, *block, vector, 0.3)
            assert costs[block] <= cost + 1e-9
    assert not found[~chosen].any()


@pytest.mark.parametrize("own_vector", [False, True])
@pytest.mark.parametrize("mirrored", [False, True])
def test_the_median_is_equations_5_and_6(own_vector, mirrored):
    rng = np.random.default_rng(0)
    picture, earlier, later = rng.integers(0, 256, (3, 48, 48), np.uint8)
    vectors = rng.integers(-9, 9, (6, 6, 2))
    opposite = Reference(earlier) if mirrored else None
    smoothed = Criterion(picture, 0.7, 0.3).smooth(Reference(later), 2 * vectors, own_vector, opposite)
    for row, column in itertools.product(range(1, 5), repeat=2):
        around = vectors[row - 1 : row + 2, column - 1 : column + 2].reshape(9, 2)
        candidates = around if own_vector else np.delete(around, 4, axis=0)
        errors = np.array([equation_3(picture, later, row, column, vector, 0.3) for vector in candidates])
        if mirrored:
            errors += [equation_3(picture, earlier, row, column, -vector, 0.3) for vector in candidates]
        sums = [(np.linalg.norm(candidates - vector, axis=1) / errors).sum() for vector in candidates]
        assert np.array_equal(smoothed[row, column], 2 * candidates[np.argmin(sums)])
