from itertools import combinations, product

import numpy as np
import pytest

from dvclib.coding.packet.reed_solomon import ReedSolomon
from dvclib.coding.packet.triangle import LDPCTriangle
from dvclib.coding.packet.triangle_matrix import MinimalStandard, checks


def some_packets(count, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for size in rng.integers(0, 30, count)]


def arriving(code, packets, lost):
    return [None if index in lost else packet for index, packet in enumerate(packets + code.encode(packets))]


def dense(code):
    matrix = np.zeros((code.repairs, code.sources + code.repairs), int)
    for row, members in zip(matrix, checks(code.sources, code.repairs, code.seed), strict=True):
        row[list(members)] = 1
    return matrix


def test_the_generator_gives_the_check_value_of_rfc_5170():
    random = MinimalStandard(1)
    for _ in range(10_000):
        random.below(2)
    assert random.state == 1043618065


def test_the_matrix_has_three_ones_a_source_column_and_a_filled_staircase():
    matrix = dense(LDPCTriangle(200, 100))
    left = matrix[:, :200]
    right = matrix[:, 200:]
    assert set(left.sum(axis=0)) == {3}
    assert np.ptp(left.sum(axis=1)) <= 2
    assert np.diag(right).all()
    assert np.diag(right, -1).all()
    assert not np.triu(right, 1).any()
    assert np.tril(right, -2)[2:].any(axis=1).all()


def test_reed_solomon_rebuilds_exactly_when_enough_packets_arrive():
    code = ReedSolomon(5, 3)
    packets = some_packets(5)
    for count in range(6):
        for lost in combinations(range(8), count):
            received = arriving(code, packets, lost)
            assert code.decode(received) == (packets if count <= 3 else received[:5])


def test_elimination_finds_what_all_fitting_codewords_agree_on_and_peeling_equals_its_twin():
    peeling = LDPCTriangle(7, 6)
    eliminating = LDPCTriangle(7, 6, eliminate=True)
    packets = some_packets(7)
    matrix = dense(peeling)
    words = np.array(list(product((0, 1), repeat=13)))
    codewords = words[~(words @ matrix.T % 2).any(axis=1)]
    differences = 0
    for lost in np.random.default_rng(0).random((300, 13)) < 0.45:
        received = arriving(peeling, packets, np.flatnonzero(lost))
        open_after_elimination = codewords[~codewords[:, ~lost].any(axis=1)].any(axis=0)
        open_after_peeling = lost.copy()
        for _ in range(13):
            open_after_peeling &= ~matrix[matrix @ open_after_peeling == 1].any(axis=0)
        for code, still_open in (peeling, open_after_peeling), (eliminating, open_after_elimination):
            assert code.decode(received) == [None if gone else p for p, gone in zip(packets, still_open, strict=False)]
        differences += (open_after_peeling != open_after_elimination).any()
    assert differences > 10


@pytest.mark.parametrize(
    ("eliminate", "lost", "whole"), [(False, 110, 1), (False, 190, 0), (True, 175, 1), (True, 201, 0)]
)
def test_a_rate_two_thirds_triangle_code_works_below_its_threshold_and_fails_above(eliminate, lost, whole):
    code = LDPCTriangle(400, 200, eliminate=eliminate)
    packets = some_packets(400)
    rng = np.random.default_rng(1)
    results = [code.decode(arriving(code, packets, set(rng.permutation(600)[:lost]))) == packets for _ in range(10)]
    assert np.mean(results) == pytest.approx(whole, abs=0.11)


@pytest.mark.parametrize("kind", [ReedSolomon, LDPCTriangle])
@pytest.mark.parametrize(("sources", "repairs"), [(1, 0), (1, 1), (1, 4), (2, 1), (3, 2)])
def test_tiny_blocks_survive_one_loss(kind, sources, repairs):
    code = kind(sources, repairs)
    packets = some_packets(sources, seed=3)
    assert code.decode(arriving(code, packets, range(min(repairs, 1)))) == packets


@pytest.mark.parametrize("kind", [ReedSolomon, LDPCTriangle])
def test_bad_input_is_named(kind):
    with pytest.raises(ValueError, match="at least 1 source"):
        kind(0, 1)
    with pytest.raises(ValueError, match="takes 2 packets"):
        kind(2, 1).encode([b""])
    with pytest.raises(ValueError, match="at most 65535 bytes"):
        kind(1, 1).encode([bytes(70_000)])
    with pytest.raises(ValueError, match="2 source and 1 repair"):
        kind(2, 1).decode([None])
    with pytest.raises(ValueError, match="does not belong"):
        kind(2, 1).decode([b"too long", None, b"abc"])


def test_the_longest_reed_solomon_code_rebuilds_from_any_packets():
    code = ReedSolomon(100, 156)
    packets = some_packets(100)
    rng = np.random.default_rng(0)
    for _ in range(5):
        assert code.decode(arriving(code, packets, set(rng.permutation(256)[:156]))) == packets
