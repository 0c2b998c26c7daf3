import numpy as np
import pytest

from dvclib.coding.bitstream import BitReader, BitWriter


def test_exp_golomb_codes_are_those_of_h264():
    writer = BitWriter()
    for value in range(4):
        writer.ue(value)
    writer.se(1)
    writer.se(-1)
    assert bytes(writer) == int("1" + "010" + "011" + "00100" + "010" + "011" + "000000", 2).to_bytes(3)


def test_fields_come_back_and_the_end_is_noticed():
    rng = np.random.default_rng(0)
    writer = BitWriter()
    fields = [(int(rng.integers(-999, 999)), rng.integers(2, size=count, dtype=np.uint8)) for count in range(20)]
    for number, bits in fields:
        writer.se(number)
        writer.bits(bits)
    reader = BitReader(bytes(writer))
    for number, bits in fields:
        assert reader.se() == number
        assert np.array_equal(reader.bits(len(bits)), bits)
    with pytest.raises(ValueError, match="ends"):
        reader.ue()
