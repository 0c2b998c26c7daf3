"""How a bitplane becomes a packet, a CRC and then parity, and how a receiver asks for as little of it as it can."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple, Protocol

import numpy as np

from dvclib._types import Array
from dvclib.coding import ERASED, LDPCA, Turbo
from dvclib.coding.bitstream import BitReader
from dvclib.coding.blocks import checked_llr
from dvclib.coding.crc import sliced_crc
from dvclib.coding.ldpca import feedback
from dvclib.coding.turbo.beliefs import LLR_LIMIT

CodeName = Literal["turbo", "ldpca"]
CERTAIN_LLR = 30  # A bit with a larger LLR adds nothing to the entropy.


class Answer(NamedTuple):
    """A block's bits, if they were accepted, and the whole bytes of its packet that it took."""

    bits: Array | None
    taken: bytes


class PlaneCode(Protocol):
    """A rate-adaptive code for bitplanes."""

    def parts(self, length: int) -> int:
        """Into how many blocks of the code, each with a packet of its own, a bitplane of this length is cut."""

    def encode(self, words: Array) -> Array:
        """The bits of the packets, with all their parity. Both the bitplanes and the result are `sliced`."""

    def request(self, llr: Array, packets: Sequence[bytes]) -> list[Answer]:
        """Decode each row of LLRs with as little of its packet as will do."""


class TurboPlanes:
    """A CRC-8 and the parity of a turbo code, in 96 requests at most, as in the IST codec."""

    CRC_BYTES = 1
    FIRST_REQUEST = 0.75  # as a share of the entropy that the model expects
    FRESH_START = 16  # Requests between restarts of the decoder, whose messages can lock onto a wrong word.
    TRUSTED_STARTS = 3  # The model counts less at each restart, and not at all after this many.
    ITERATIONS = 15  # of the turbo decoder, at most, for each request
    # As in `Turbo.request`.
    ERROR_RATE = 1e-3
    TOLERANCE = 0.04

    def parts(self, length: int) -> int:
        return 1

    def encode(self, words: Array) -> Array:
        code, _ = self._code(len(words))
        parity = code._encode_words(words)
        return np.concatenate([sliced_crc(words, 8 * self.CRC_BYTES), parity])

    def request(self, llr: Array, packets: Sequence[bytes]) -> list[Answer]:
        code, counts = self._code(llr.shape[1])
        most_steps = len(counts) - 1
        starts = np.searchsorted(counts, self.FIRST_REQUEST * entropy(llr), "right") - 1
        rules = code._checked_rules(8 * self.CRC_BYTES, self.ITERATIONS, self.ERROR_RATE, self.TOLERANCE)
        answers: dict[int, Answer] = {}
        waiting: Array = np.arange(len(packets))
        restarts = 0
        while len(waiting):
            first_steps = starts[waiting] + restarts * self.FRESH_START
            last_steps = np.minimum(first_steps + self.FRESH_START - 1, most_steps)
            # Each restart shows that the model was too sure, as at a scene cut. In the end the parity decides alone.
            trust = max(1 - restarts / self.TRUSTED_STARTS, 0) * (last_steps < most_steps)
            own_packets = [packets[block] for block in waiting]
            damped = checked_llr(llr[waiting].clip(-LLR_LIMIT, LLR_LIMIT) * trust[:, None], code.length)
            parity = self._parity(own_packets, counts[last_steps])
            checks = np.array([packet[0] for packet in own_packets], np.int64)
            taken = counts[first_steps]
            decoded = code._decode_to_odds(damped, parity, checks, taken, rules)
            for block, bits, ok, count in zip(waiting, decoded.bits, decoded.ok, taken, strict=True):
                answers[block] = Answer(bits if ok else None, packets[block][: self.CRC_BYTES + _bytes_for(count)])
            buffered = [min(8 * (len(packet) - self.CRC_BYTES), counts[-1]) for packet in own_packets]
            waiting = waiting[~decoded.ok & (counts[last_steps] < buffered)]
            restarts += 1
        return [answers[block] for block in range(len(packets))]

    @staticmethod
    @cache
    def _code(length: int) -> tuple[Turbo, Array]:
        """The code, and the parity bits held after each request."""
        code = Turbo(length)
        return code, np.append(0, code.steps)

    def _parity(self, packets: Sequence[bytes], counts: Array) -> Array:
        """The first so many parity bits of each packet, or as many as it has."""
        parity = np.full((len(packets), counts.max()), ERASED, np.int8)
        for row, packet, count in zip(parity, packets, counts, strict=True):
            bits = np.unpackbits(np.frombuffer(packet, np.uint8, offset=self.CRC_BYTES))[:count]
            row[: len(bits)] = bits
        return parity

    def usual_sizes(self, length: int) -> list[int]:
        """The bytes that a packet can have after a request, rising."""
        _, counts = self._code(length)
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

    def encode(self, words: Array) -> Array:
        parity = LDPCA(len(words), "irregular")._encode_words(words)
        return np.concatenate([sliced_crc(words, self.CRC_BITS), parity])

    def request(self, llr: Array, packets: Sequence[bytes]) -> list[Answer]:
        return list(map(self._request_block, llr, packets))

    def _request_block(self, llr: Array, packet: bytes) -> Answer:
        code = LDPCA(len(llr), "irregular")
        fields = BitReader(packet)
        if fields.left < self.CRC_BITS:
            return Answer(None, packet)
        check = fields.uint(self.CRC_BITS)
        parity = fields.bits(min(fields.left, code.length))
        counts = self._counts(code.length)
        # Rounded, so that the last digits of the entropy cannot decide where the requests start.
        least = round(self.FIRST_REQUEST * float(entropy(llr, np.float64)), 3) - self.CRC_BITS
        worth_trying = counts[(least <= counts) & (counts < len(parity))]
        bits, count = feedback.request(code, llr, parity, check, self.CRC_BITS, np.append(worth_trying, len(parity)))
        return Answer(bits, packet[: _bytes_for(self.CRC_BITS + count)])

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


def entropy(llr: Array, dtype: type[np.floating] = np.float32) -> Array:
    """The total entropy, in bits, of independent bits with the log-likelihood ratios of each row."""
    magnitude = np.minimum(np.abs(llr), CERTAIN_LLR).astype(dtype)
    odds = np.exp(-magnitude)
    total = 1 + odds
    nats = np.log(total) + magnitude * odds / total
    return nats.sum(axis=-1) / np.log(2)


def _bytes_for(bits: int) -> int:
    return (int(bits) + 7) // 8
