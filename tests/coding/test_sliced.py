import numpy as np
import pytest

from dvclib.coding import LDPCA, Turbo, crc
from dvclib.coding.crc import POLYNOMIALS, sliced_crc
from dvclib.coding.sliced import delays_of, divide, multiply, to_bits, to_bytes, to_words


def some_bits(blocks, length):
    return np.random.default_rng([blocks, length]).integers(0, 2, (blocks, length), np.uint8)


@pytest.mark.parametrize("blocks", [1, 8, 9, 64])
def test_words_give_back_their_blocks(blocks):
    bits = some_bits(blocks, 21)
    assert np.array_equal(to_bits(to_words(bits), blocks), bits)
    assert to_bytes(to_words(bits), blocks) == [np.packbits(block).tobytes() for block in bits]


@pytest.mark.parametrize("polynomial", [0b1, 0b11, 0b10011, 0b1100000000001])
def test_the_shift_registers_convolve_and_undo_each_other(polynomial):
    bits = some_bits(5, 10)
    product = multiply(to_words(bits), delays_of(polynomial))
    taps = [int(digit) for digit in f"{polynomial:b}"]
    assert np.array_equal(to_bits(product, 5), [np.convolve(block, taps)[:10] % 2 for block in bits])
    assert np.array_equal(divide(product, delays_of(polynomial)), to_words(bits))


@pytest.mark.parametrize("width", POLYNOMIALS)
@pytest.mark.parametrize("length", [3, 100])
def test_the_sliced_crc_is_that_of_each_block(width, length):
    bits = some_bits(63, length)
    checks = to_bits(sliced_crc(to_words(bits), width), 63)
    assert np.array_equal(checks @ (1 << np.arange(width)[::-1]), crc(bits, width))


@pytest.mark.parametrize("code", [Turbo(70), LDPCA(70, "irregular")], ids=str)
def test_a_block_has_the_same_parity_wherever_it_stands_in_a_batch(code):
    bits = some_bits(131, 70)
    assert np.array_equal(code.encode(bits), [code.encode(block[None])[0] for block in bits])
    assert code.encode(bits[:0]).shape == (0, code.steps[-1])
