"""How a bitplane becomes a packet, a CRC and then parity, and how a receiver asks for as little of it as it can."""

from functools import cache
from typing import Literal, Protocol

import numpy as np

from dvclib._types import Array
from dvclib.coding import LDPCA, Turbo, crc
from dvclib.coding.bitstream import BitReader
from dvclib.coding.ldpca import feedback
from dvclib.coding.turbo.beliefs import LLR_LIMIT

CodeName = Literal["turbo", "ldpca"]
CERTAIN_LLR = 30  # A bit with a larger LLR adds nothing to the entropy.


class PlaneCode(Protocol):
    """A rate-adaptive code for bitplanes."""

    def parts(self, length: int) -> int:
        """Into how many blocks of the code, each with a packet of its own, a bitplane of this length is cut."""

    def encode(self, blocks: Array) -> list[bytes]:
        """The packet of each row of bits, with all its parity."""

    def request(self, llr: Array, packet: bytes) -> tuple[Array | None, bytes]:
        """A block's bits, if they were accepted, and the whole bytes of its packet that it took."""


class TurboPlanes:
    """A CRC-8 and the parity of a turbo code, in 96 requests at most, as in the IST codec."""

    CRC_BYTES = 1
    FIRST_REQUEST = 0.75  # as a share of the entropy that the model expects
    FRESH_START = 16  # Requests between restarts of the decoder, whose messages can lock onto a wrong word.
    TRUSTED_STARTS = 3  # The model counts less at each restart, and not at all after this many.
    ITERATIONS = 15  # of the turbo decoder, at most, for each request
    TOLERANCE = 0.04  # the `tolerance` of `Turbo.request`

    def parts(self, length: int) -> int:
        return 1

    def encode(self, blocks: Array) -> list[bytes]:
        parity = np.packbits(Turbo(blocks.shape[1]).encode(blocks), axis=1)
        return [bytes([check]) + row.tobytes() for check, row in zip(crc(blocks), parity, strict=True)]

    def request(self, llr: Array, packet: bytes) -> tuple[Array | None, bytes]:
        code = Turbo(len(llr))
        check = packet[0]
        buffered = np.unpackbits(np.frombuffer(packet, np.uint8, offset=self.CRC_BYTES))
        parity = buffered[None, : 2 * code.length].view(np.int8)  # a batch of one block, without the padding
        counts = np.append(0, code.steps)  # of the parity bits held after each request
        start = np.searchsorted(counts, self.FIRST_REQUEST * entropy(llr), "right") - 1
        for restarts, step in enumerate(range(start, len(counts), self.FRESH_START)):
            first = counts[step]
            last = counts[step : step + self.FRESH_START][-1]
            # Each restart shows that the model was too sure, as at a scene cut. In the end the parity decides alone.
            trust = max(1 - restarts / self.TRUSTED_STARTS, 0) if last < counts[-1] else 0
            damped = llr[None].clip(-LLR_LIMIT, LLR_LIMIT) * trust
            decoded, (count,) = code.request(
                damped, parity[:, :last], [check], first=first, iterations=self.ITERATIONS, tolerance=self.TOLERANCE
            )
            if decoded.ok[0] or last >= parity.shape[1]:
                break
        bits = decoded.bits[0] if decoded.ok[0] else None
        return bits, packet[: self.CRC_BYTES + _bytes_for(count)]

    def usual_sizes(self, length: int) -> list[int]:
        """The bytes that a packet can have after a request, rising."""
        counts = np.append(0, Turbo(length).steps)
        return sorted({self.CRC_BYTES + _bytes_for(count) for count in counts.tolist()})


class LDPCAPlanes:
    """A CRC-12 and the accumulated syndromes of an irregular LDPCA code, asked for byte by byte."""

    # About one block in twelve meets its checks with an even number of wrong bits before it comes out right. A CRC-8
    # would pass one in 128 of those.
    CRC_BITS = 12
    LONGEST_BLOCK = 8192  # A longer code takes seconds to build, and falls out of the processor's cache.
    FIRST_REQUEST = 0.6  # as a share of the entropy that the model expects
    GROWTH = 64  # A request asks for one more byte for every so many that have come, which bounds the tries.

    def parts(self, length: int) -> int:
        return -(-length // self.LONGEST_BLOCK)

    def encode(self, blocks: Array) -> list[bytes]:
        shifts = np.arange(self.CRC_BITS)[::-1]
        checks = (crc(blocks, self.CRC_BITS)[:, None] >> shifts) & 1
        parity = LDPCA(blocks.shape[1], "irregular").encode(blocks)
        return [row.tobytes() for row in np.packbits(np.hstack([checks, parity]), axis=1)]

    def request(self, llr: Array, packet: bytes) -> tuple[Array | None, bytes]:
        code = LDPCA(len(llr), "irregular")
        fields = BitReader(packet)
        if fields.left < self.CRC_BITS:
            return None, packet
        check = fields.uint(self.CRC_BITS)
        parity = fields.bits(min(fields.left, code.length))
        counts = self._counts(code.length)
        # Rounded, so that the last digits of the entropy cannot decide where the requests start.
        least = round(self.FIRST_REQUEST * entropy(llr, np.float64), 3) - self.CRC_BITS
        worth_trying = counts[(least <= counts) & (counts < len(parity))]
        bits, count = feedback.request(code, llr, parity, check, self.CRC_BITS, np.append(worth_trying, len(parity)))
        return bits, packet[: _bytes_for(self.CRC_BITS + count)]

    @classmethod
    @cache
    def _counts(cls, length: int) -> Array:
        """The parity bits held after each request. With the CRC, each fills whole bytes."""
        sizes = [_bytes_for(cls.CRC_BITS)]
        while 8 * sizes[-1] < length:
            sizes.append(sizes[-1] + 1 + sizes[-1] // cls.GROWTH)
        return 8 * np.array(sizes) - cls.CRC_BITS


# Their order is part of the format.
CODES: dict[CodeName, PlaneCode] = {"turbo": TurboPlanes(), "ldpca": LDPCAPlanes()}


def entropy(llr: Array, dtype: type[np.floating] = np.float32) -> float:
    """The total entropy, in bits, of independent bits with these log-likelihood ratios."""
    magnitude = np.minimum(np.abs(llr), CERTAIN_LLR).astype(dtype)
    odds = np.exp(-magnitude)
    nats = np.log(1 + odds) + magnitude * odds / (1 + odds)
    return float(nats.sum() / np.log(2))


def _bytes_for(bits: int) -> int:
    return (int(bits) + 7) // 8
