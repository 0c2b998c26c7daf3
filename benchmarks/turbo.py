"""Turbo decoding of 1,584-bit blocks at a conditional entropy of 0.29. Our times cover the whole call of `decode`.

The rows that count iterations are at rate 0.42, and every block must decode. commpy's `map_decode` iterates on the same
8-state code and blocks as often as we do. The scalar peer is our own decoder of the 16-state code, with its BCJR in
plain numba loops.

The fast mode is timed against the exact decoder on 256 blocks at rate 1/2. It must fail on no more blocks than the
exact decoder, both there and near the threshold, on 1,024 blocks at rate 0.42.
"""

from collections.abc import Callable

import numpy as np

from benchmarks._fast import Blocks, fast_vs_exact
from benchmarks.measure import Row, seconds
from dvclib._types import Array
from dvclib.coding.blocks import Decoded
from dvclib.coding.turbo.code import Turbo
from dvclib.coding.turbo.tables import Tables

LENGTH = 1584
CROSSOVER = 0.05
RATE = 0.42
UNIT = "bits/s an iteration"


class _ScalarTurbo(Turbo):
    @property
    def _tables(self) -> Tables:
        tables = super()._tables
        return tables._replace(branches=tables.labels)


def _blocks(code: Turbo, count: int, rate: float) -> Blocks:
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (count, code.length))
    side = bits ^ (rng.random(bits.shape) < CROSSOVER)
    llr = (1 - 2 * side) * np.log(1 / CROSSOVER - 1)
    parity = code.encode(bits)[:, : round(rate * code.length)]
    return bits, llr.astype(np.float32), parity


def _check(decoded: Array, bits: Array) -> None:
    if (decoded != bits).any():
        raise RuntimeError(f"a decoder left {(decoded != bits).sum()} bits wrong")


def _meter(code: Turbo, count: int) -> Callable[[], float]:
    """A function that decodes `count` blocks once, and returns the speed."""
    bits, llr, parity = _blocks(code, count, RATE)

    def work() -> Decoded:
        return code.decode(llr, parity)

    decoded = work()
    _check(decoded.bits, bits)
    return lambda: code.length * decoded.iterations.sum() / seconds(work, 1)


def _best(*meters: Callable[[], float]) -> list[float]:
    """The meters take turns, so that a busy spell of the machine slows them all."""
    speeds = []
    for _ in range(30):
        speeds.append([meter() for meter in meters])
    return np.max(speeds, axis=0).tolist()


def _commpy(code: Turbo, count: int) -> float:
    """Its `turbo_decode` counts the side information again in each pass, so the exchange is written here."""
    try:
        from commpy.channelcoding import Trellis, map_decode
    except ImportError:
        return np.nan
    # commpy's first parity tap reads the input, not the register's new bit, so 0o11 is 0o12 to it.
    trellis = Trellis(np.array([3]), np.array([[0o10, 0o12]]), np.array([[0o13]]), polynomial_format="LSB")
    tables = code._tables
    bits, llr, parity = _blocks(code, count, RATE)
    iterations = code.decode(llr, parity).iterations
    symbols = np.zeros((count, tables.sources.size))  # Zero is an erasure.
    symbols[:, tables.places[: parity.shape[1]]] = 2 * parity - 1
    streams = symbols.reshape(count, 2, -1)[:, :, : code.length]
    orders = np.arange(code.length), tables.sources[1, : code.length]

    def work() -> None:
        for block in range(count):
            extrinsic = np.zeros((2, code.length))
            for encoder in [1, 0] * iterations[block]:
                order = orders[encoder]
                prior = (extrinsic[1 - encoder] - llr[block])[order].clip(-18, 18)
                posterior, decoded = map_decode(np.zeros(code.length), streams[block, encoder], trellis, 0.04, prior)
                extrinsic[encoder, order] = posterior - prior
            _check(decoded, bits[block])

    return code.length * int(iterations.sum()) / seconds(work, 1)


def rows() -> list[Row]:
    code = Turbo(LENGTH)
    small = Turbo(LENGTH, 0o13, 0o11)
    short, scalar, long, eight_states = _best(
        _meter(code, 10),
        _meter(_ScalarTurbo(LENGTH), 10),
        _meter(Turbo(10 * LENGTH), 1),
        _meter(small, 5),
    )
    return [
        Row("turbo_vs_commpy", eight_states, _commpy(small, 5), UNIT),
        Row("turbo_vs_scalar", short, scalar, UNIT),
        fast_vs_exact("turbo_fast_vs_exact", code, _blocks(code, 256, 1 / 2), _blocks(code, 1024, RATE), repeats=60),
        Row("turbo_length_scaling", 1e9 / long, 1e9 / short, "ns/bit an iteration"),
    ]
