import numpy as np
import pytest

from dvclib.coding.packet.linear_system import BinarySystem
from dvclib.coding.packet.window_sums import combine, draw_coefficients


def product(coefficients, values):
    """Over GF(2), by way of the integers."""
    return np.packbits((coefficients.astype(int) @ np.unpackbits(values, axis=1)) % 2, axis=1)


@pytest.mark.parametrize("seed", range(20))
def test_an_unknown_is_solved_as_soon_as_some_sum_of_the_equations_isolates_it(seed):
    rng = np.random.default_rng(seed)
    truth = rng.integers(256, size=(200, 11), dtype=np.uint8)
    numbers = np.sort(rng.choice(len(truth), 8, replace=False))
    system = BinarySystem(value_bytes=11)
    sums_of_equations = {0}  # each as the bits of an integer
    solved = set()
    for so_far in 3, 6, 8, 8, 8:
        in_play = [number for number in numbers[:so_far].tolist() if number not in solved]
        coefficients = np.zeros((2, numbers[so_far - 1] + 1), bool)
        coefficients[:, in_play] = rng.random((2, len(in_play))) < 0.5
        found, values = system.solve(coefficients, product(coefficients, truth[: coefficients.shape[1]]))
        assert np.array_equal(values, truth[found])
        solved.update(found.tolist())
        for equation in coefficients:
            bits = sum(1 << number for number in np.flatnonzero(equation).tolist())
            sums_of_equations |= {earlier ^ bits for earlier in sums_of_equations}
        assert solved == {number for number in numbers.tolist() if 1 << number in sums_of_equations}


@pytest.mark.parametrize("equations", [0, 5, 200])
def test_the_window_sums_take_each_frames_bits_from_its_own_generator(equations):
    counts = [70, 1, 64, 130]
    expected = []
    for frame, count in enumerate(counts):
        words = np.random.PCG64([3, 2, frame]).random_raw((equations, (count + 63) // 64))
        expected.append(np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=count))
    coefficients = draw_coefficients([0, *np.cumsum(counts)], number=2, equations=equations)
    assert np.array_equal(coefficients, np.hstack(expected))
    symbols = np.random.default_rng(0).integers(256, size=(sum(counts), 24), dtype=np.uint8)
    assert np.array_equal(combine(coefficients, symbols.view("<u8")).view(np.uint8), product(coefficients, symbols))
