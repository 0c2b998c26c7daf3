"""Decoding one block with a feedback channel: the receiver asks for more parity until the block is accepted."""

import numpy as np

from dvclib._types import Array
from dvclib.coding._vector import LANES
from dvclib.coding.blocks import ERASED
from dvclib.coding.crc import crc as crc_of
from dvclib.coding.ldpca.code import LDPCA, LLR_LIMIT
from dvclib.coding.ldpca.decoder import propagate

ITERATIONS = 100  # at most, for each request
LLR_STEP = 2.0**-6  # LLRs are rounded to this, so that the last digits of their arithmetic cannot decide a request.


def request(code: LDPCA, llr: Array, parity: Array, crc: int, crc_bits: int, counts: Array) -> tuple[Array | None, int]:
    """The bits, if they meet their checks and the CRC at one of the rising `counts` of parity bits, and that count.

    Each try starts afresh and sees only its own prefix of the parity. So the decoder's lanes can make many tries at
    once, and the first that succeeds is the one at which a receiver would have stopped asking.
    """
    tables = code._tables
    chain = tuple(tables.chain)
    rounded = np.rint(llr.clip(-LLR_LIMIT, LLR_LIMIT) / LLR_STEP) * LLR_STEP
    prior = np.exp(rounded).astype(np.float32)  # In single precision, `exp` differs from processor to processor.
    accumulated = np.resize(parity.astype(np.int8), code.length)[tables.place]
    partial = counts[counts < code.length]
    for start in range(0, len(partial), LANES):
        tries = partial[start : start + LANES]
        received = np.where(tables.place < tries[:, None], accumulated, np.int8(ERASED))
        ratios = np.tile(prior, (len(tries), 1))
        satisfied, _ = propagate(chain, tables.workspace(), ratios, received, np.arange(len(tries)), ITERATIONS)
        words = (ratios[satisfied] < 1).view(np.uint8)
        accepted = np.flatnonzero(crc_of(words, crc_bits) == crc)
        if len(accepted):
            return words[accepted[0]], int(tries[satisfied][accepted[0]])
    if counts[-1] == code.length:  # All the parity gives the bits, whatever the side information says.
        solved = code.decode(rounded[None], parity[None], crc=[crc], crc_bits=crc_bits)
        if solved.ok[0]:
            return solved.bits[0], code.length
    return None, int(counts[-1])
