"""Two coders against the libraries whose bytes they must give. These do not install on every platform."""

import numpy as np
import pytest

from dvclib.coding import ReedSolomon
from dvclib.coding.packet.symbols import source_symbols
from dvclib.coding.range_coder import RangeEncoder, categorical, uniform


def test_the_range_coder_writes_the_words_of_constriction():
    stream = pytest.importorskip("constriction").stream
    rng = np.random.default_rng(0)
    for _ in range(2000):
        count, alphabet = rng.integers(1, 40), rng.integers(2, 300)
        probabilities = rng.dirichlet(np.full(alphabet, 0.2), count)
        sizes = rng.integers(2, 500, count, np.int32)
        symbols, fields = rng.integers(0, alphabet, count, np.int32), rng.integers(0, sizes, dtype=np.int32)

        theirs = stream.queue.RangeEncoder()
        theirs.encode(symbols, stream.model.Categorical(perfect=False), probabilities)
        theirs.encode(fields, stream.model.Uniform(), sizes)
        theirs.encode(symbols, stream.model.Categorical(probabilities[0], perfect=False))
        ours = RangeEncoder()
        ours.encode(symbols, categorical(probabilities))
        ours.encode(fields, uniform(sizes))
        ours.encode(symbols, categorical(probabilities[0]))
        assert ours.whole_words() == theirs.get_compressed().astype(">u4").tobytes()


@pytest.mark.parametrize(("sources", "repairs"), [(1, 3), (2, 2), (9, 4), (100, 156), (255, 1)])
def test_reed_solomon_makes_the_repair_packets_of_zfec(sources, repairs):
    zfec = pytest.importorskip("zfec")
    rng = np.random.default_rng(0)
    packets = [rng.bytes(size) for size in rng.integers(0, 50, sources)]
    total = sources + repairs
    expected = zfec.Encoder(sources, total).encode(source_symbols(packets, sources), range(sources, total))
    assert ReedSolomon(sources, repairs).encode(packets) == list(expected)
