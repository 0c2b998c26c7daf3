import numba
import numpy as np
import pytest

from dvclib.coding._vector import (
    LANES,
    aligned_zeros,
    fma,
    horizontal_max,
    horizontal_sum,
    load,
    maximum,
    minimum,
    permute,
    select,
    shuffle,
    signbit,
    splat,
    store,
    take,
    unsigned_maximum,
)

ORDER = (3, 3, 15, 0, 8, 1, 9, 2, 14, 7, 7, 6, 5, 12, 11, 4)
# Small integers make every result exact, fused or not, and give ties to the comparisons.
A, B = np.random.default_rng(0).choice([-3, -2, -1, 1, 2, 3], (2, LANES)).astype(np.float32)


def rows_of(function, count):
    function = numba.njit(function)

    @numba.njit
    def run(first, second, out):
        for row, value in enumerate(function(load(first, 0), load(second, 0))):
            store(out, row * LANES, value)

    out = aligned_zeros(count, LANES)
    run(A, B, out)
    return out


def test_operators_match_numpy():
    def results(a, b):
        c = a + b
        c *= 2
        c -= b
        return c, a - b, a * b, a / b, -a, abs(a), 1 - a, a * 0.5, 3 / b

    np.testing.assert_array_equal(rows_of(results, 9), results(A, B))


def test_functions_match_numpy():
    def results(a, b):
        totals = splat(horizontal_sum(a)), splat(horizontal_max(b))
        return (fma(a, b, a), fma(a, 2, 1), maximum(a, b), minimum(a, 0), permute(a, ORDER), *totals)

    expected = A * B + A, 2 * A + 1, np.maximum(A, B), np.minimum(A, 0), A[list(ORDER)], A.sum(), B.max()
    np.testing.assert_array_equal(rows_of(results, 7), np.broadcast_arrays(*expected))


def test_lanes_of_two_vectors_mix():
    order = tuple(7 * lane % 32 for lane in range(LANES))
    (mixed,) = rows_of(lambda a, b: (shuffle(a, b, order),), 1)
    np.testing.assert_array_equal(mixed, np.r_[A, B][list(order)])


def test_comparisons_select_lanes():
    def results(a, b):
        ordered = select(a < b, a, 0), select(a <= b, a, 0), select(a > b, a, 0), select(a >= b, a, 0)
        return (*ordered, select(a == b, a, 0), select(a != 1, a, 0))

    assert (A == B).any()
    np.testing.assert_array_equal(rows_of(results, 6), np.where([A < B, A <= B, A > B, A >= B, A == B, A != 1], A, 0))


def test_the_sign_bit_counts_in_a_zero():
    def results(a, b):
        return select(signbit(a * 0), b, 0), unsigned_maximum(abs(b), a * 0), unsigned_maximum(abs(b), abs(a))

    expected = np.where(A < 0, B, 0), np.where(A < 0, 0, abs(B)), np.maximum(abs(A), abs(B))
    np.testing.assert_array_equal(rows_of(results, 3), expected)


def test_offsets_are_flat_and_need_no_alignment():
    source = np.arange(40, dtype=np.float32).reshape(5, 8)
    out = np.zeros(20, np.float32)
    numba.njit(lambda source, out: store(out, 1, load(source, 7)))(source, out)
    assert out.tolist() == [0, *range(7, 23), 0, 0, 0]


def test_lanes_are_taken_from_any_places():
    source = np.arange(40, dtype=np.float32) / 2
    places = np.arange(20, dtype=np.uint32) * 7 % 40
    out = A.copy()
    numba.njit(lambda source, places, out: store(out, 0, take(source, places, 3)))(source, places, out)
    np.testing.assert_array_equal(out, source[places[3:19]])


@pytest.mark.parametrize("array", [np.zeros(16), np.zeros(32, np.float32)[::2]])
def test_other_arrays_do_not_compile(array):
    with pytest.raises(numba.TypingError):
        numba.njit(lambda array: horizontal_sum(load(array, 0)))(array)


@pytest.mark.parametrize("shape", [(1,), (3, 16), (1000, 5)])
def test_aligned_zeros_start_on_a_cache_line(shape):
    array = aligned_zeros(*shape)
    assert (array.shape, array.ctypes.data % 64, array.any()) == (shape, 0, False)
