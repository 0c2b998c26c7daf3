"""A rate-compatible binary turbo code that sends parity only."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dvclib._types import Array
from dvclib.coding.blocks import (
    Decoded,
    check_block_code,
    check_integer,
    checked_bits,
    checked_llr,
    checked_prefix,
    is_per_block,
    shaped_llr,
)
from dvclib.coding.crc import checked_crc, polynomial
from dvclib.coding.groups import decode_in_groups, finish
from dvclib.coding.sliced import delays_of, divide, encode_in_slices, multiply
from dvclib.coding.turbo.beliefs import LLR_LIMIT, most_errors, to_llr, workspace
from dvclib.coding.turbo.kernels import LAST_TOLERANCE, Rules, decode_batch
from dvclib.coding.turbo.max_log import group_decoder
from dvclib.coding.turbo.tables import Tables, build, parity_steps


@dataclass(frozen=True)
class Turbo:
    """Two recursive convolutional encoders, the second behind an interleaver, with punctured parity.

    Each encoder starts from zero, has no tail, and gives the parity p(D) = x(D) forward(D) / feedback(D).
    A polynomial's binary digits, from the leading one on, are its coefficients of 1, D, D², and so on. The defaults
    are therefore (1 + D + D³ + D⁴) / (1 + D³ + D⁴), and `feedback=0o13, forward=0o11` is (1 + D³) / (1 + D² + D³).
    Decoding is exact sum-product BCJR. It falls back on plain loops, many times slower, if the feedback has a degree
    above 4, or a lower one than the forward polynomial.

    Attributes:
        length: The bits in a block.
        feedback: The denominator, of degree 10 at most.
        forward: The numerator, of degree 10 at most.
        period: Each step adds one parity bit for this many source bits, from the two encoders in turn.
        seed: Chooses the interleaver.

    Examples:
        Correct side information with 5 % of its bits wrong, at rate 1/2:

        >>> rng = np.random.default_rng(0)
        >>> code = Turbo(1584)
        >>> bits = rng.integers(0, 2, (1, 1584))
        >>> side = bits ^ (rng.random(bits.shape) < 0.05)
        >>> llr = np.where(side == 0, 1, -1) * np.log(0.95 / 0.05)
        >>> decoded = code.decode(llr, code.encode(bits)[:, :792])
        >>> bool(decoded.ok[0]), bool((decoded.bits == bits).all())
        (True, True)
    """

    length: int
    feedback: int = 0o23
    forward: int = 0o33
    period: int = 48
    seed: int = 0

    def __post_init__(self) -> None:
        check_block_code(self, feedback=1, forward=1, period=1)
        if max(self.feedback, self.forward) > 0o3777:
            raise ValueError(f"a polynomial is at most 0o3777, not {max(self.feedback, self.forward):#o}")

    @property
    def _tables(self) -> Tables:
        return build(self.length, self.feedback, self.forward, self.period, self.seed)

    @property
    def steps(self) -> Array:
        """The nominal prefix lengths: `2 * min(period, length)` of them, up to `2 * length`."""
        return parity_steps(self.length, self.feedback, self.period)

    def encode(self, bits: ArrayLike) -> Array:
        """The parity of `(blocks, length)` bits, as int8 `(blocks, 2 * length)` in the order of sending."""
        return encode_in_slices(self._encode_words, checked_bits(bits, self.length), 2 * self.length)

    def _encode_words(self, words: Array) -> Array:
        """`encode` on bit-sliced blocks."""
        tables = self._tables
        interleaved = words.take(tables.sources[1, : self.length])
        streams = np.zeros(tables.sources.shape, words.dtype)
        for stream, inputs in zip(streams, (words, interleaved), strict=True):
            register = divide(inputs, delays_of(self.feedback))
            stream[: self.length] = multiply(register, delays_of(self.forward))
        return streams.take(tables.places)

    def decode(
        self,
        llr: ArrayLike,
        parity: ArrayLike,
        *,
        crc: ArrayLike | None = None,
        crc_bits: int = 8,
        iterations: int = 100,
        error_rate: float = 1e-3,
        fast: bool = False,
    ) -> Decoded:
        """Decode from side information and any prefix of the parity, until success or a stall.

        A block is `ok` if its estimated bit error rate, the mean of 1 / (1 + exp |soft|), is below `error_rate`, its
        bits encode to all the parity that arrived, and they have the CRC, if one is given.

        Args:
            llr: log P(0)/P(1) of each bit, `(blocks, length)`. An infinite one is never overturned. A finite one
                counts as ±14 at most, so parity can correct a model that is too sure of itself.
            parity: 0, 1 or `ERASED`, `(blocks, at most 2 * length)`. What arrives is taken to be right.
            crc: Each block's `crc(bits, crc_bits)`.
            crc_bits: The width of the CRC.
            iterations: The most to run. Each runs both constituent decoders.
            error_rate: The estimated bit error rate to get below.
            fast: Try 16-bit max-log first, on groups of 16 blocks (32 with AVX-512), and decode as usual only the
                blocks that it does not finish. That pays for large batches of which nearly all decode, from at least
                192 parity bits and rate 1/8. For a block that max-log finished, `soft` is its own rougher LLR, in steps
                of 1/16, and `iterations` is what the whole group took. Both depend on the group's other blocks. Any
                other block has just the result that it would have without `fast`.
        """
        priors = shaped_llr(llr, self.length) if fast else checked_llr(llr, self.length)
        received = checked_prefix(parity, len(priors), 2 * self.length)
        crcs = checked_crc(crc, len(priors), crc_bits)
        rules = self._checked_rules(crc_bits, iterations, error_rate, LAST_TOLERANCE)
        width = received.shape[1]

        def decode_exactly(blocks: Array | slice) -> Decoded:
            all_at_once = np.full(len(priors), width)[blocks]
            return self._decode_exactly(priors[blocks], received[blocks], crcs[blocks], all_at_once, rules)

        if not fast:
            return decode_exactly(slice(None))
        max_log = group_decoder(self._tables, self.length, width, rules.iterations)
        decoded = decode_in_groups(max_log, priors, float(LLR_LIMIT), received)
        decoded.ok[most_errors(decoded.soft) >= rules.errors] = False
        return finish(decoded, crcs, crc_bits, decode_exactly)

    def request(
        self,
        llr: ArrayLike,
        parity: ArrayLike,
        crc: ArrayLike | None,
        *,
        first: ArrayLike = 0,
        crc_bits: int = 8,
        iterations: int = 100,
        error_rate: float = 1e-3,
        tolerance: float = 0.01,
    ) -> tuple[Decoded, Array]:
        """Decode with a feedback channel: take one more of `steps` from the sender's buffer until a block is `ok`.

        The same call on `truncate(parity, counts)` gives the same result. A block that uses up its buffer comes back
        with its best estimate and `ok` false. The other arguments are those of `decode`.

        Args:
            parity: The sender's buffer.
            first: How many parity bits to begin with, for all blocks or for each. Starting at the entropy of the
                LLRs about halves the time.
            iterations: The most to run between two requests.
            tolerance: Request more once an iteration changes the estimated error rate by less than this share.
                Less saves rate and costs time.

        Returns:
            The result, with the iterations of all requests added up, and how many parity bits each block took.
        """
        llr = checked_llr(llr, self.length)
        blocks = len(llr)
        parity = checked_prefix(parity, blocks, 2 * self.length)
        crcs = checked_crc(crc, blocks, crc_bits)
        counts = _checked_first(first, blocks, 2 * self.length)
        rules = self._checked_rules(crc_bits, iterations, error_rate, tolerance)
        return self._decode_exactly(llr, parity, crcs, counts, rules), counts

    def _checked_rules(self, crc_bits: int, iterations: int, error_rate: float, tolerance: float) -> Rules:
        check_integer("iterations", iterations, 1)
        if not tolerance >= 0:
            raise ValueError(f"tolerance must be 0 or more, not {tolerance}")
        if not 0 < error_rate <= 1:
            raise ValueError(f"error_rate is above 0 and at most 1, not {error_rate}")
        return Rules(
            errors=float(error_rate * self.length),
            polynomial=polynomial(crc_bits),
            crc_bits=int(crc_bits),
            iterations=int(iterations),
            tolerance=float(tolerance),
        )

    def _decode_exactly(self, llr: Array, parity: Array, crcs: Array, counts: Array, rules: Rules) -> Decoded:
        """`request` for checked arguments. `counts` comes in as `first`, and becomes the parity bits taken."""
        decoded = self._decode_to_odds(llr, parity, crcs, counts, rules)
        with np.errstate(divide="ignore"):
            to_llr(np.log(decoded.soft, out=decoded.soft), llr)
        return decoded

    def _decode_to_odds(self, llr: Array, parity: Array, crcs: Array, counts: Array, rules: Rules) -> Decoded:
        """The same with odds P(1)/P(0) for `soft`. A receiver that wants only the bits calls this directly."""
        tables = self._tables
        blocks = len(llr)
        # NumPy's exp is vectorised, and numba's is not.
        soft = llr.clip(-LLR_LIMIT, LLR_LIMIT)
        np.negative(soft, out=soft)
        np.exp(soft, out=soft)
        decoded = Decoded(np.empty(llr.shape, np.uint8), soft, np.empty(blocks, np.bool_), np.zeros(blocks, np.int64))
        decode_batch(tuple(tables), tuple(workspace(tables)), tuple(rules), llr, parity, crcs, (*decoded, counts))
        return decoded


def _checked_first(first: ArrayLike, blocks: int, most: int) -> Array:
    counts = np.asarray(first)
    if not is_per_block(counts, blocks, most) or (counts != counts // 1).any():
        raise ValueError(f"first must be a whole number from 0 to {most}, or one for each block, not {first!r}")
    return np.full(blocks, counts, np.int64)
