"""The kernels against plain NumPy, and the graph against what it promises."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from dvclib.coding.blocks import ERASED
from dvclib.coding.ldpca.code import LDPCA
from dvclib.coding.ldpca.solver import make_invertible, solve
from dvclib.coding.ldpca.tables import build


def rank(matrix):
    rows = matrix.astype(bool)
    found = 0
    for column in range(rows.shape[1]):
        if rows[:, column].any():
            rows = rows ^ np.outer(rows[:, column], rows[rows[:, column].argmax()])
            found += 1
    return found


def layered_sum_product(matrix, syndrome, llr, iterations):
    """The textbook decoder in the log domain, one merged check at a time."""
    beliefs = llr.copy()
    messages = np.zeros(matrix.shape)
    for _ in range(iterations):
        for check, row in enumerate(matrix):
            bits = np.flatnonzero(row)
            incoming = beliefs[bits] - messages[check, bits]
            others = np.where(np.eye(len(bits), dtype=bool), 1, np.tanh(incoming / 2)).prod(axis=1)
            messages[check, bits] = 2 * np.arctanh((1 - 2 * syndrome[check]) * others)
            beliefs[bits] = incoming + messages[check, bits]
    return beliefs


def noisy_block(length):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, length)
    return bits, (1 - 2 * bits) * rng.normal(2, 2, length)


@pytest.mark.parametrize("degrees", ["regular", "irregular"])
@pytest.mark.parametrize("count", [60, 150, 230])
def test_the_decoder_is_layered_sum_product_on_the_merged_checks(degrees, count):
    code = LDPCA(397, degrees)
    bits, llr = noisy_block(397)
    matrix = code.check_matrix(count).toarray()
    decoded = code.decode([llr], code.encode([bits])[:, :count], iterations=3)
    twin = layered_sum_product(matrix, matrix @ bits % 2, llr, decoded.iterations[0])
    np.testing.assert_allclose(decoded.soft[0], twin, rtol=1e-3, atol=1e-3)


def test_a_check_that_spans_segments_gives_the_exact_posterior():
    code = LDPCA(12)
    tables = build(12, False, 0)
    words = (np.arange(1 << 12)[:, None] >> np.arange(12)) & 1
    parities = code.encode(words)
    matrix = tables.matrix.toarray()
    # One check over the first two segments. With only one bit in doubt in the second, the first must hear from it.
    sent = tables.place[3]
    first = matrix[:2].sum(axis=0)
    second = matrix[2:4].sum(axis=0)
    llr = np.full(12, np.inf)
    llr[np.flatnonzero(first > second)[:2]] = [0.5, 2.0]
    llr[np.flatnonzero(second > first)[0]] = 1.5
    parity = np.where(np.arange(12) == sent, 1, ERASED)
    weights = np.where(words, np.exp(-llr), 1).prod(axis=1) * (parities[:, sent] == 1)
    doubtful = np.isfinite(llr)
    exact = np.log(weights @ (1 - words[:, doubtful]) / (weights @ words[:, doubtful]))
    decoded = code.decode([llr], [parity])
    assert decoded.iterations[0] == 2
    np.testing.assert_allclose(decoded.soft[0, doubtful], exact, atol=1e-4)


def test_parity_is_the_accumulated_syndrome():
    code = LDPCA(199)
    bits, _ = noisy_block(199)
    accumulated = np.cumsum(code.check_matrix(199).toarray() @ bits) % 2
    assert (code.encode([bits])[0] == accumulated[build(199, False, 0).order]).all()


@pytest.mark.parametrize("density", [0.0, 0.02, 0.06, 0.5])
def test_the_fewest_flips_make_any_matrix_invertible(density):
    rng = np.random.default_rng(0)
    dense = (rng.random((70, 70)) < density).astype(np.int8)
    matrix, solver = make_invertible(csr_array(dense))
    assert rank(matrix.toarray()) == 70
    assert (matrix.toarray() != dense).sum() == 70 - rank(dense)
    words = rng.integers(0, 2, (5, 70))
    syndromes = np.ascontiguousarray((matrix @ words.T).T % 2, np.int8)
    assert (solve(matrix.indptr, matrix.indices, *solver, syndromes) == words).all()


@pytest.mark.parametrize("degrees", ["regular", "irregular"])
@pytest.mark.parametrize("length", [396, 1009, 1584])
def test_no_edge_cancels_from_the_second_step_on(length, degrees):
    for seed in range(3):
        code = LDPCA(length, degrees, seed)
        assert code.check_matrix(code.steps[1]).nnz == code.check_matrix(length).nnz


@pytest.mark.parametrize(("length", "count"), [(396, 96), (396, 198), (1584, 192), (1584, 792)])
def test_the_regular_graph_has_few_four_cycles(length, count):
    matrix = LDPCA(length).check_matrix(count).toarray().astype(float)
    assert (matrix.sum(axis=0) == 3).sum() >= length - 3
    shared = np.triu(matrix @ matrix.T, 1)
    random_graph = (3 * length / count - 1) ** 2
    assert (shared * (shared - 1) / 2).sum() < 0.2 * random_graph


def test_the_graph_depends_only_on_the_seed():
    assert (build.__wrapped__(396, True, 5).matrix != build(396, True, 5).matrix).nnz == 0
