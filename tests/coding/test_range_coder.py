import numpy as np
import pytest

from dvclib.coding.range_coder import RangeDecoder, RangeEncoder, categorical, uniform


def encoded(symbols, models):
    encoder = RangeEncoder()
    encoder.encode(symbols, models)
    return encoder


@pytest.mark.parametrize("concentration", [0.02, 1])
def test_symbols_come_back_from_little_more_than_their_information(concentration):
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 300, 100):
        probabilities = rng.dirichlet(np.full(9, concentration), count)
        symbols = rng.multinomial(1, probabilities).argmax(axis=1)
        models = categorical(probabilities)
        encoder = encoded(symbols, models)
        for data in (encoder.shortest(), encoder.whole_words(), encoder.whole_words() + b"\xff" * 8):
            assert np.array_equal(RangeDecoder(data).decode(models), symbols)
        information = -np.log2(probabilities[np.arange(count), symbols]).sum()
        assert len(encoder.shortest()) < information / 8 + 2


def test_a_carry_runs_through_words_of_ones():
    # Decoding the number 1/2 gives the symbols whose intervals close in on it from both sides.
    model = uniform(3)
    symbols = [*RangeDecoder(b"\x80").decode(model, 200), *[2] * 20]
    data = encoded(symbols, model).whole_words()
    assert data.startswith(b"\x80" + bytes(32))
    assert RangeDecoder(data).decode(model, 220).tolist() == symbols


def test_a_symbol_of_probability_zero_can_be_coded():
    model = categorical([0, 1, 0])
    assert RangeDecoder(encoded([0, 2, 1], model).shortest()).decode(model, 3).tolist() == [0, 2, 1]


def test_what_does_not_fit_the_models_is_refused():
    for symbols in ([-1, 0], [2, 0], [0, 5]):
        with pytest.raises(ValueError, match="outside its model"):
            encoded(symbols, uniform([2, 5]))
    with pytest.raises(ValueError, match="one model or 3"):
        encoded([0, 0, 0], uniform([2, 5]))
    with pytest.raises(ValueError, match="not range-coded"):
        RangeDecoder(b"\xff" * 8).decode(uniform(2), 1)


def test_rows_of_a_table_code_as_the_models_that_they_pick():
    rng = np.random.default_rng(0)
    table = categorical(rng.random((4, 6)))
    rows = rng.integers(4, size=200)
    symbols = rng.integers(6, size=200)
    by_rows = RangeEncoder()
    by_rows.encode(symbols, table, rows)
    by_models = RangeEncoder()
    by_models.encode(symbols, table[rows])
    assert by_rows.shortest() == by_models.shortest()
    assert RangeDecoder(by_rows.shortest()).decode(table, rows=rows).tolist() == symbols.tolist()
    with pytest.raises(ValueError, match="outside the table"):
        RangeEncoder().encode([0], table, np.array([4]))
    with pytest.raises(ValueError, match="outside the table"):
        RangeDecoder(b"a").decode(table, rows=np.array([-1]))
