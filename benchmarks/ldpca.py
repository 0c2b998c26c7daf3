"""The regular LDPCA code of length 1,584 at rate 1/2, on a binary symmetric channel of entropy 0.3.

The peer is the C++ sum-product decoder of the `ldpc` package with the faster of its two schedules, on the same matrix
and the same 256 blocks, and both must decode at least 99 % of them. Scaling is timed at rate 1/4, where every block
fails, over at most eight iterations.

The fast mode is timed against the exact decoder on those 256 blocks, each through the whole call of `decode`. It must
fail on no more blocks than the exact decoder, both there and near the threshold, on 1,024 blocks at entropy 0.36.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix

from benchmarks._fast import Blocks, fast_vs_exact
from benchmarks.measure import Row, seconds
from dvclib.coding.ldpca.code import LDPCA

CROSSOVER = 0.05324  # Its entropy is 0.3.
NEAR_THRESHOLD = 0.0685  # Its entropy is 0.36.


def _blocks(count: int, length: int, crossover: float = CROSSOVER) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (count, length), np.uint8)
    side = bits ^ (rng.random(bits.shape) < crossover)
    llr = (1 - 2.0 * side) * math.log(1 / crossover - 1)
    return bits, side, llr.astype(np.float32)


def _at_half_rate(code: LDPCA, count: int, crossover: float) -> Blocks:
    bits, _, llr = _blocks(count, code.length, crossover)
    return bits, llr, code.encode(bits)[:, : code.length // 2]


def _speed(decode: Callable[[], np.ndarray], bits: np.ndarray, repeats: int) -> float:
    right = (decode() == bits).all(axis=1).mean()
    if right < 0.99:
        raise RuntimeError(f"only {right:.1%} of the blocks were decoded")
    return bits.size / seconds(decode, repeats)


def _peer_speed(matrix: csr_matrix, bits: np.ndarray, side: np.ndarray, schedule: str) -> float:
    try:
        from ldpc import BpDecoder
    except ImportError:
        return math.nan
    decoder = BpDecoder(matrix, error_rate=CROSSOVER, max_iter=100, bp_method="product_sum", schedule=schedule)
    errors = bits ^ side
    syndromes = np.ascontiguousarray((matrix @ errors.T).T & 1)

    def decode() -> np.ndarray:
        return side ^ np.array([decoder.decode(syndrome) for syndrome in syndromes])

    return _speed(decode, bits, repeats=3)


def _nanoseconds_a_bit(length: int) -> float:
    code = LDPCA(length)
    bits, _, llr = _blocks(32, length)
    parity = code.encode(bits)[:, : length // 4]
    spent = code.decode(llr, parity, iterations=8).iterations.sum()
    duration = seconds(lambda: code.decode(llr, parity, iterations=8), 15)
    return 1e9 * duration / int(spent * length)


def rows() -> list[Row]:
    code = LDPCA(1584)
    bits, side, llr = _blocks(256, code.length)
    count = code.length // 2
    parity = code.encode(bits)[:, :count]
    matrix = csr_matrix(code.check_matrix(count), dtype=np.uint8)
    ours = _speed(lambda: code.decode(llr, parity).bits, bits, repeats=15)
    peer = max(_peer_speed(matrix, bits, side, schedule) for schedule in ("parallel", "serial"))
    easy = _at_half_rate(code, 256, CROSSOVER)
    hard = _at_half_rate(code, 1024, NEAR_THRESHOLD)
    return [
        Row("ldpca_vs_ldpc", ours, peer, "bits/s"),
        fast_vs_exact("ldpca_fast_vs_exact", code, easy, hard, repeats=200),
        Row("ldpca_length_scaling", _nanoseconds_a_bit(15840), _nanoseconds_a_bit(1584), "ns/bit an iteration"),
    ]
