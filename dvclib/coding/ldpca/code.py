"""Rate-adaptive LDPC accumulate codes for Slepian–Wolf coding."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from dvclib._types import Array
from dvclib.coding.blocks import (
    ERASED,
    Decoded,
    check_block_code,
    check_integer,
    checked_bits,
    checked_llr,
    checked_prefix,
    shaped_llr,
)
from dvclib.coding.crc import NO_CRC, checked_crc
from dvclib.coding.crc import crc as crc_of
from dvclib.coding.groups import decode_in_groups, finish
from dvclib.coding.ldpca.decoder import SETTLED, Attempts, propagate
from dvclib.coding.ldpca.graph import STEPS
from dvclib.coding.ldpca.min_sum import group_decoder
from dvclib.coding.ldpca.solver import solve
from dvclib.coding.ldpca.tables import Tables, build
from dvclib.coding.sliced import encode_in_slices

LLR_LIMIT = 25.0
"""Finite priors are clipped to this, so that the checks can still overrule them."""
_CERTAIN = np.float32(np.log(2 * SETTLED))  # The LLR at which a known bit starts: so high that no check moves it.


@dataclass(frozen=True)
class LDPCA:
    r"""An LDPC accumulate code, after Varodayan, Aaron and Girod, with a seeded graph of our own.

    The encoder takes the syndrome $s = Hx$ of a sparse, square, invertible $H$ and accumulates it:
    $a_j = s_1 \oplus \dots \oplus s_j$. Two received bits $a_i$ and $a_j$ give the check
    $a_i \oplus a_j = s_{i+1} \oplus \dots \oplus s_j$, so any subset of $a$ is the syndrome of an LDPC code, and each
    further bit splits one check in two.

    Attributes:
        length: Bits in a block, and parity bits at rate 1.
        degrees: `"regular"` puts each bit in three checks, and `"irregular"` in 2 to 18, which needs less rate and
            more time. Up to about three bits get one more check, to make $H$ invertible.
        seed: Chooses the graph.

    Examples:
        Correct 10 wrong bits of side information from 120 parity bits:

        >>> code = LDPCA(396)
        >>> bits = np.random.default_rng(0).integers(0, 2, (1, 396))
        >>> side = bits.copy()
        >>> side[:, ::40] ^= 1
        >>> llr = np.where(side == 0, 3.6, -3.6)
        >>> decoded = code.decode(llr, code.encode(bits)[:, :120])
        >>> decoded.ok.tolist(), bool((decoded.bits == bits).all())
        ([True], True)
    """

    length: int
    degrees: Literal["regular", "irregular"] = "regular"
    seed: int = 0

    def __post_init__(self) -> None:
        check_block_code(self)
        if self.degrees not in ("regular", "irregular"):
            raise ValueError(f"degrees must be 'regular' or 'irregular', not {self.degrees!r}")

    @property
    def _tables(self) -> Tables:
        return build(self.length, self.degrees == "irregular", self.seed)

    @property
    def steps(self) -> Array:
        """The nominal numbers of parity bits: 66 even steps up to `length`, or every number for a shorter block."""
        count = min(STEPS, self.length)
        return (np.arange(1, count + 1) * self.length + count - 1) // count  # rounded up

    def check_matrix(self, count: int) -> csr_array:
        """The sparse `(count, length)` matrix of the checks that the first `count` parity bits give."""
        if not isinstance(count, Integral) or not 0 <= count <= self.length:
            raise ValueError(f"count must be an integer from 0 to {self.length}, not {count!r}")
        # Row i of `merging` adds up the checks from one received bit to the next.
        starts = np.append(0, np.sort(self._tables.order[:count]) + 1)
        merging = csr_array((np.ones(starts[-1], np.int8), np.arange(starts[-1]), starts), (count, self.length))
        merged = merging @ self._tables.matrix
        merged.data &= 1
        merged.eliminate_zeros()
        return merged

    def encode(self, bits: ArrayLike) -> Array:
        """The accumulated syndromes of `(blocks, length)` bits, as int8 of that shape in the order of sending."""
        return encode_in_slices(self._encode_words, checked_bits(bits, self.length), self.length)

    def _encode_words(self, words: Array) -> Array:
        """`encode` on bit-sliced blocks."""
        tables = self._tables
        # The edges lie check after check, so their running sum at a check's last edge is its accumulated syndrome.
        sums = np.bitwise_xor.accumulate(words.take(tables.matrix.indices))
        last_edges = tables.matrix.indptr[1:] - 1
        return sums.take(last_edges.take(tables.order))

    def decode(
        self,
        llr: ArrayLike,
        parity: ArrayLike,
        *,
        crc: ArrayLike | None = None,
        crc_bits: int = 8,
        iterations: int = 100,
        fast: bool = False,
    ) -> Decoded:
        """Decode by layered sum-product, or by solving $Hx = s$ for a block that has all its parity.

        Sixteen blocks take about as long as one, whatever their rates.

        Args:
            llr: The side information as log P(0)/P(1), `(blocks, length)`. An infinite value is a known bit, and finite
                ones are clipped to ±25.
            parity: Any prefix of what `encode` gave, with `ERASED` for the bits that a block lacks.
            crc: The CRC of each block, if it was sent.
            crc_bits: Its width.
            iterations: The most to spend on a block. One that meets its checks or stalls stops sooner.
            fast: Try 16-bit min-sum first, on groups of 16 blocks (32 with AVX-512), and decode as usual only the
                blocks that it does not finish. That pays for large batches of which nearly all decode, from at least
                192 parity bits and rate 1/8. For a block that min-sum finished, `soft` is its own rougher LLR, in steps
                of 1/16, and `iterations` is what the whole group took. Both depend on the group's other blocks. Any
                other block has just the result that it would have without `fast`.

        Returns:
            `ok` says that the bits meet every check received, and the CRC. With few checks or none, that says little.
            `soft` stops growing beyond ±44. A solved block takes no iterations, and its `soft` is infinite.
        """
        priors = shaped_llr(llr, self.length) if fast else checked_llr(llr, self.length)
        received = checked_prefix(parity, len(priors), self.length)
        expected = checked_crc(crc, len(priors), crc_bits)
        check_integer("iterations", iterations, 1)
        limit = int(iterations)
        if not fast:
            return self._decode_exactly(priors, received, expected, crc_bits, limit)

        def decode_exactly(blocks: Array) -> Decoded:
            return self._decode_exactly(priors[blocks], received[blocks], expected[blocks], crc_bits, limit)

        min_sum = group_decoder(self._tables, received.shape[1], limit)
        decoded = decode_in_groups(min_sum, priors, LLR_LIMIT, received)
        decoded.ok[self._complete(received)] = False  # These are for the solver.
        return finish(decoded, expected, crc_bits, decode_exactly)

    def _complete(self, parity: Array) -> Array:
        """Which blocks have all their parity."""
        if parity.shape[1] < self.length:
            return np.zeros(len(parity), np.bool_)
        return parity.min(axis=1) != ERASED

    def _decode_exactly(self, llr: Array, parity: Array, crcs: Array, crc_bits: int, limit: int) -> Decoded:
        """`decode` for checked arguments."""
        tables = self._tables
        complete = self._complete(parity)
        incomplete = np.flatnonzero(~complete)

        # `soft` turns into ratios and back in place. NumPy's exp and log are vectorised, and numba's are not.
        certain = np.flatnonzero(np.isinf(llr))
        soft = llr.clip(-LLR_LIMIT, LLR_LIMIT)
        soft.put(certain, np.copysign(_CERTAIN, llr.take(certain)))
        np.exp(soft, out=soft)
        attempts = Attempts(incomplete, np.full(len(incomplete), parity.shape[1]))
        accepted, spent = propagate(tables.chain, soft, parity, crcs, crc_bits, attempts, limit)
        np.log(soft, out=soft)
        soft.put(certain, llr.take(certain))
        ok = accepted < len(incomplete)

        if len(incomplete) < len(llr):
            accumulated = parity[complete].take(tables.place, axis=1)
            syndromes = np.diff(accumulated, axis=1, prepend=np.int8(0)) & 1
            words = solve(tables.matrix.indptr, tables.matrix.indices, *tables.solver, syndromes)
            soft[complete] = np.where(words, np.float32(-np.inf), np.float32(np.inf))
            ok[complete] = (crcs[complete] == NO_CRC) | (crcs[complete] == crc_of(words, crc_bits))
        return Decoded((soft < 0).view(np.uint8), soft, ok, spent)
