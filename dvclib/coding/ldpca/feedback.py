"""Decoding one block with a feedback channel: the receiver asks for more parity until the block is accepted."""

import numpy as np

from dvclib._types import Array
from dvclib.coding.ldpca.code import LDPCA, LLR_LIMIT
from dvclib.coding.ldpca.decoder import Attempts, propagate

ITERATIONS = 100  # at most, for each request
LLR_STEP = 2.0**-6  # LLRs are rounded to this, so that the last digits of their arithmetic cannot decide a request.


def request(code: LDPCA, llr: Array, parity: Array, crc: int, crc_bits: int, counts: Array) -> tuple[Array | None, int]:
    """The bits, if they meet their checks and the CRC at one of the rising `counts` of parity bits, and that count.

    Each attempt starts afresh and sees only its own prefix of the parity. So the decoder's lanes can make many
    at once, and the first that succeeds is the one at which a receiver would have stopped asking.
    """
    rounded = np.rint(llr.clip(-LLR_LIMIT, LLR_LIMIT) / LLR_STEP) * LLR_STEP
    ratios = np.exp(rounded[None]).astype(np.float32)  # In single precision, `exp` differs from processor to processor.
    buffer = np.resize(parity.astype(np.int8), (1, code.length))
    partial = counts[counts < code.length].astype(np.int64)
    attempts = Attempts(np.zeros_like(partial), partial)
    (accepted,), _ = propagate(code._tables.chain, ratios, buffer, np.array([crc]), crc_bits, attempts, ITERATIONS)
    if accepted < len(partial):
        return (ratios[0] < 1).view(np.uint8), int(partial[accepted])
    if counts[-1] == code.length:  # All the parity gives the bits, whatever the side information says.
        solved = code.decode(rounded[None], parity[None], crc=[crc], crc_bits=crc_bits)
        if solved.ok[0]:
            return solved.bits[0], code.length
    return None, int(counts[-1])
