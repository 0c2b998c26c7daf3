"""Max-log turbo decoding in 16 bits, for a group of blocks at a time. `max_log_pass` has the kernels."""

import numpy as np

from dvclib._types import Array
from dvclib.coding._fixed import empty_rows
from dvclib.coding.groups import GroupDecoder
from dvclib.coding.turbo.max_log_pass import LONGEST_RUN, WINDOW, kernels_for
from dvclib.coding.turbo.tables import Tables

MOST_ITERATIONS = 8
"""A block that needs more is left to the exact decoder. Late successes of max-log are too often wrong codewords."""


def group_decoder(tables: Tables, length: int, width: int, limit: int) -> GroupDecoder:
    """A decoder for groups with the first `width` parity bits, which runs for at most `limit` iterations."""
    states = len(tables.labels)
    bcjr, contradicted = kernels_for(tables.labels.tobytes())
    # For each encoder and step: the bit that it reads, and its row of `received`. Row `width` holds only erasures.
    orders = np.array([np.arange(length), tables.sources[1, :length]], np.uint32)
    rows = np.full(tables.sources.shape, width, np.uint32)
    rows.put(tables.places[:width], np.arange(width))
    punctured = rows == width
    punctured[:, ::LONGEST_RUN] = False
    encoders = list(zip(orders, rows, punctured, strict=True))
    extrinsic = empty_rows(2, length)
    borders = empty_rows(2, length // WINDOW + 2, states)
    alphas = empty_rows(min(length, WINDOW) + 1, states)
    register = np.zeros(length + states.bit_length() - 1, np.int64)
    halves = 2 * min(limit, MOST_ITERATIONS)

    def decode_group(beliefs: Array, received: Array, wanted: int) -> tuple[int, int]:
        extrinsic.fill(0)
        borders.fill(0)
        for half in range(halves):
            k = 1 - half % 2
            failing = bcjr(*encoders[k], received, beliefs, extrinsic[k], borders[k], alphas)
            if failing & wanted and half < halves - 1:
                continue  # While a bit is in doubt, the parity is not worth a check.
            for encoder in encoders:
                failing |= contradicted(*encoder, received, beliefs, register)
            if not failing & wanted:
                break
        return wanted & ~failing, half // 2 + 1

    return decode_group
