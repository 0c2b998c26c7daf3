"""A turbo code over symbols of four bits, which sends only parity."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array
from dvclib.coding._vector import LANES, aligned_zeros
from dvclib.coding.blocks import (
    Decoded,
    check_block_code,
    check_integer,
    checked_bits,
    checked_llr,
    checked_parity,
    is_per_block,
)
from dvclib.coding.quadri.decoder import (
    BITS,
    choose_symbols,
    copy_rows,
    iterate,
    normalise,
    parity_by_step,
    prior_of_bits,
    prior_of_symbols,
)
from dvclib.coding.quadri.encoder import encode_blocks
from dvclib.coding.quadri.trellis import SPARE_ROWS
from dvclib.coding.quadri.words import IMPOSSIBLE, UNIT

_CONFIDENT = np.log(0.55)  # Above 1/2, so that one tie between two symbols is enough to fail.
_thread = threading.local()


class _Options(NamedTuple):
    """What `iterate` takes. It counts passes, and an iteration has two."""

    scale: float
    passes: int
    patience: int


@dataclass(frozen=True)
class QuadriTurbo:
    r"""Two 16-state recursive encoders that take four bits a step, with a symbol interleaver between them.

    Each starts in state 0, is not terminated, and gives one parity bit a step,

    $$p(D) = \sum_{i=1}^{4} u_i(D) \, h_i(D) / h_0(D), \qquad h_0, \dots, h_4 = (23, 35, 31, 37, 27)_8.$$

    Two symbols that differ by 1101 lead to the same state, so in one encoder only the parity bit of that very step
    tells them apart. The second encoder therefore reads each symbol's bits backwards. Its pairs differ by 1011, and
    each encoder separates those that the other confuses. The interleaver is random but for one rule: the symbols that
    one encoder punctures most are those that the other punctures least.

    Args:
        length: Bits in a block. Known zeros fill the last symbol if it is not a multiple of 4.
        seed: Chooses the interleaver.
        reverse: Whether the second encoder reads each symbol's bits backwards. Without it both encoders confuse the
            same pairs, which leaves a high error floor.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> code = QuadriTurbo(1024)
        >>> bits = rng.integers(0, 2, (1, 1024))
        >>> side = bits ^ (rng.random(bits.shape) < 0.02)
        >>> int((side != bits).sum())
        30
        >>> llr = np.where(side == 0, 1, -1) * np.log(0.98 / 0.02)
        >>> decoded = code.decode(llr, code.encode(bits)[:, :320])
        >>> int((decoded.bits != bits).sum()), decoded.ok.tolist()
        (0, [True])
    """

    length: int
    seed: int = 0
    reverse: bool = True

    def __post_init__(self) -> None:
        check_block_code(self)

    @property
    def symbols(self) -> int:
        """Symbols in a block. The full parity has twice as many bits."""
        return (self.length + 3) // 4

    @property
    def steps(self) -> Array:
        """The parity lengths for the rates 1/32, 2/32, ..., 16/32, rounded up. Any other prefix works too."""
        return np.unique((np.arange(1, 17) * self.symbols + 7) // 8)

    def encode(self, bits: ArrayLike) -> Array:
        """The parity, `(blocks, 2 * symbols)`. The encoders alternate, and every prefix is spread over the block."""
        source = self._padded(checked_bits(bits, self.length), 0)
        orders, places = _tables(self.symbols, self.seed)
        parity = np.empty((len(source), 2 * self.symbols), np.int8)
        encode_blocks(source, orders[1], places, bool(self.reverse), parity)
        return parity

    def decode(
        self,
        prior: ArrayLike,
        parity: ArrayLike,
        *,
        crossover: ArrayLike = 0.0,
        iterations: int = 20,
        scale: float = 0.75,
        patience: int = 2,
    ) -> Decoded:
        """Max-log-MAP over symbols, until the two decoders choose the same symbols or their dispute stops shrinking.

        It counts in steps of 1/64, and takes a log-probability below −512 as impossible.

        Args:
            prior: The bits' LLRs, `(blocks, length)`, or the symbols' log-probabilities up to a constant,
                `(blocks, symbols, 16)`. A symbol's first bit is its most significant.
            parity: Any prefix of the parity: 0, 1 or `ERASED`.
            crossover: The probability, 0 to 1/2, that a parity bit was flipped. One number, or one a block.
            iterations: The most to run. Each is a pass of both decoders.
            scale: The factor on the extrinsic information. Plain max-log-MAP has 1, overrates its own findings, and
                needs up to 30 % more parity.
            patience: Give up after this many iterations without progress. More rescues a few blocks at the very edge
                of the decodable rates, short ones above all.

        Returns:
            `soft` holds the symbols' posterior log-probabilities, `(blocks, symbols, 16)`. `ok` says that the decoders
            agree and that, by `soft`, the whole block is more likely right than wrong. A block that fails often has
            more wrong bits than the prior alone would give.
        """
        given = self._checked_prior(prior)
        blocks = len(given)
        received = checked_parity(parity, blocks, 2 * self.symbols)
        channels = _channels(crossover, blocks)
        options = _checked_options(scale, iterations, patience)

        start, _, work = _scratch(self.symbols)
        chosen = np.empty((blocks, self.symbols), np.uint8)
        soft = np.empty((blocks, self.symbols, 16), np.float32)
        ok = np.empty(blocks, bool)
        taken = np.empty(blocks, int)
        to_fixed_point = prior_of_bits if given.ndim == 2 else prior_of_symbols
        for block in range(blocks):
            to_fixed_point(given[block], start)
            passes, agreed, last_order = self._iterate(received[block], channels[block], options)
            choose_symbols(work, last_order, chosen[block])
            confidence = normalise(work, last_order, soft[block])
            ok[block] = agreed and confidence > _CONFIDENT
            taken[block] = (passes + 1) // 2
        bits = BITS.take(chosen, axis=0).reshape(blocks, 4 * self.symbols)
        return Decoded(bits[:, : self.length], soft, ok, taken)

    def decide(
        self,
        priors: ArrayLike,
        rows: ArrayLike,
        parity: ArrayLike,
        *,
        crossover: float = 0.0,
        iterations: int = 20,
        scale: float = 0.75,
        patience: int = 2,
    ) -> Array:
        """The symbols that `decode` would choose in one block of whole symbols, where many have the same prior.

        It is faster, since it converts each prior once and computes no soft output.

        Args:
            priors: The distinct rows of log-probabilities, `(priors, 16)`.
            rows: For each symbol, the number of its prior.
            parity: Any prefix of the block's parity: 0, 1 or `ERASED`.
            crossover: As for `decode`.
            iterations: As for `decode`.
            scale: As for `decode`.
            patience: As for `decode`.

        Examples:
            Each symbol is most likely the one that its side information shows, and the first of those is wrong:

            >>> code = QuadriTurbo(64)
            >>> parity = code.encode(np.zeros((1, 64), int))[0]
            >>> side = np.array([1] + [0] * 15)
            >>> code.decide(4 * np.eye(16), side, parity).tolist() == [0] * 16
            True
        """
        table = np.ascontiguousarray(priors, np.float32)
        numbers = np.asarray(rows)
        if table.ndim != 2 or table.shape[1] != 16 or not np.isfinite(table.max(axis=1)).all():
            raise ValueError("priors must be rows of 16 log-probabilities, each with a finite maximum")
        if self.length % 4 or numbers.shape != (self.symbols,) or numbers.dtype.kind not in "iu":
            raise ValueError(f"rows must be a whole number for each 4 of the {self.length} bits")
        if numbers.min() < 0 or numbers.max() >= len(table):
            raise ValueError(f"rows must be from 0 to {len(table) - 1}")
        (received,) = checked_parity(np.asarray(parity)[None], 1, 2 * self.symbols)
        (channel,) = _channels(crossover, 1)
        options = _checked_options(scale, iterations, patience)

        start, _, work = _scratch(self.symbols)
        fixed_table = np.empty(table.shape, np.int16)
        prior_of_symbols(table, fixed_table)
        copy_rows(fixed_table, numbers.astype(np.uint32), start)
        _, _, last_order = self._iterate(received, channel, options)
        chosen = np.empty(self.symbols, np.uint8)
        choose_symbols(work, last_order, chosen)
        return chosen

    def _iterate(self, received: Array, channel: Array, options: _Options) -> tuple[int, bool, Array]:
        """Decode from the prior in `_scratch`. Returns the passes, whether they agreed, and the last one's order."""
        orders, places = _tables(self.symbols, self.seed)
        start, message, work = _scratch(self.symbols)
        message[:] = start
        by_step = np.empty((2, self.symbols), np.int8)
        parity_by_step(received, places, by_step)
        passes, agreed = iterate(start, message, orders, bool(self.reverse), by_step, channel, *options, work)
        return passes, agreed, orders[(passes - 1) % 2]

    def _padded(self, array: Array, value: float) -> Array:
        missing = -self.length % 4
        return np.pad(array, ((0, 0), (0, missing)), constant_values=value) if missing else array

    def _checked_prior(self, prior: ArrayLike) -> Array:
        if np.ndim(prior) == 2:
            return self._padded(checked_llr(prior, self.length), np.inf)
        array = np.ascontiguousarray(prior, np.float32)
        if array.shape[1:] != (self.symbols, 16):
            shapes = f"(blocks, {self.length}) or (blocks, {self.symbols}, 16)"
            raise ValueError(f"prior must have the shape {shapes}, not {array.shape}")
        if not array.max(initial=0) < np.inf:
            raise ValueError("a log-probability is NaN or +inf")
        missing = -self.length % 4
        if missing:
            has_one_in_padding = np.arange(16) % 2**missing > 0
            array = array.copy()
            array[:, -1, has_one_in_padding] = -np.inf
        possible = (array > -np.inf).view(np.uint64)  # Sixteen booleans as two words: far quicker than any(axis=2).
        if not (possible[..., 0] | possible[..., 1]).all():
            raise ValueError("prior rules out all 16 values of a symbol")
        return array


def _checked_options(scale: float, iterations: int, patience: int) -> _Options:
    check_integer("iterations", iterations, 1)
    check_integer("patience", patience, 1)
    if not 0 < scale <= 1:
        raise ValueError(f"scale is above 0 and at most 1, not {scale}")
    return _Options(float(scale), 2 * int(iterations), 2 * int(patience))


def _scratch(symbols: int) -> tuple[Array, Array, Array]:
    """Rows for the prior, the message and the state metrics. Each thread keeps them, as fresh pages are slow."""
    needed = 4 * symbols + SPARE_ROWS
    if len(getattr(_thread, "rows", ())) < needed:
        _thread.rows = aligned_zeros(needed, LANES // 2).view(np.int16)
    rows = _thread.rows
    return rows[:symbols], rows[symbols : 2 * symbols], rows[2 * symbols : needed]


def _channels(crossover: ArrayLike, blocks: int) -> Array:
    """log P(received | sent) up to a constant, `(blocks, 3, 2)`, for the received values erased, 0 and 1."""
    probability = np.asarray(crossover, float)
    if not is_per_block(probability, blocks, most=0.5):
        raise ValueError(f"crossover is 0 to 1/2, for all blocks or for each of the {blocks}, not {probability}")
    with np.errstate(divide="ignore"):
        log_odds = np.log(probability / (1 - probability))
    flipped = np.rint(np.maximum(UNIT * log_odds, IMPOSSIBLE))
    channels = np.zeros((blocks, 3, 2), np.int16)
    channels[:, 1, 1] = flipped  # received 0, sent 1
    channels[:, 2, 0] = flipped  # received 1, sent 0
    return channels


@lru_cache(maxsize=32)
def _tables(symbols: int, seed: int) -> tuple[Array, Array]:
    """The symbol at each step of each encoder, and each step's place in its encoder's order of sending."""
    # Bit reversal spreads every prefix. It counts from the end, which has no termination to protect it.
    distance = np.arange(symbols)[::-1]
    bit_reversed = sum(((distance >> bit) & 1) << (31 - bit) for bit in range(32))
    sent = np.argsort(bit_reversed)
    # The half of the symbols that the first encoder sends last is the half that the second sends first.
    rng = np.random.default_rng(seed)
    halves = np.array_split(sent[::-1], 2)
    interleaver = np.empty(symbols, np.uint32)
    interleaver[sent] = np.concatenate([rng.permutation(half) for half in halves])
    orders = np.stack([np.arange(symbols, dtype=np.uint32), interleaver])
    places = np.argsort(sent).astype(np.uint32)
    return orders, places
