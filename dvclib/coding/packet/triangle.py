"""LDPC-Triangle erasure coding of packets."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np

from dvclib.coding.blocks import check_integer, store_as_int
from dvclib.coding.packet.linear_system import BinarySystem
from dvclib.coding.packet.symbols import from_symbol, received_symbols, source_symbols
from dvclib.coding.packet.triangle_matrix import MODULUS, checks

Rows = Sequence[Sequence[int]]
"""For each row of the parity-check matrix, the numbers of its packets."""
_MOST_PACKETS = 2**20


@dataclass(frozen=True)
class LDPCTriangle:
    """The packet code of RFC 5170. It needs only exclusive or, and a few more packets than Reed–Solomon.

    A repair packet is two bytes longer than the longest source packet.

    Attributes:
        sources: Source packets in a block.
        repairs: Repair packets.
        seed: Of the RFC's generator, from 1 to 2³¹ − 2.
        eliminate: Whether Gaussian elimination goes on where iterative decoding stops.

    Examples:
        >>> code = LDPCTriangle(4, 4)
        >>> repair = code.encode([b"a", b"bc", b"def", b""])
        >>> code.decode([b"a", None, b"def", b"", *repair])
        [b'a', b'bc', b'def', b'']
    """

    sources: int
    repairs: int
    seed: int = 1
    eliminate: bool = False

    def __post_init__(self) -> None:
        store_as_int(self, "sources", "repairs", "seed")
        if self.sources < 1 or self.repairs < 0 or not 0 < self.seed < MODULUS:
            raise ValueError(f"LDPC-Triangle takes at least 1 source packet and a seed from 1 to 2^31 - 2, not {self}")
        check_integer("sources + repairs", self.sources + self.repairs, 1, _MOST_PACKETS)

    def encode(self, packets: Sequence[bytes]) -> list[bytes]:
        """The repair packets."""
        symbols = source_symbols(packets, self.sources)
        values = [int.from_bytes(symbol) for symbol in symbols]
        for row in checks(self.sources, self.repairs, self.seed):
            values.append(reduce(xor, (values[member] for member in row[:-1])))
        return [value.to_bytes(len(symbols[0])) for value in values[self.sources :]]

    def decode(self, packets: Sequence[bytes | None]) -> list[bytes | None]:
        """The source packets, from the source and then the repair packets. A lost one is `None`, in and out."""
        symbols = received_symbols(packets, self.sources, self.repairs)
        if not symbols:
            return list(packets[: self.sources])
        known = {index: int.from_bytes(symbol) for index, symbol in symbols.items()}
        rows = checks(self.sources, self.repairs, self.seed)
        _peel(rows, known)
        width = len(symbols[max(symbols)])
        if self.eliminate and any(source not in known for source in range(self.sources)):
            _eliminate(rows, known, width)
        return [from_symbol(known[i].to_bytes(width)) if i in known else None for i in range(self.sources)]


def _known_sum(row: Sequence[int], known: dict[int, int]) -> int:
    return reduce(xor, (known[member] for member in row if member in known), 0)


def _peel(rows: Rows, known: dict[int, int]) -> None:
    """Solve each row that lacks one packet, until none is left."""
    missing = [{member for member in row if member not in known} for row in rows]
    rows_of = defaultdict(list)
    for index, members in enumerate(missing):
        for member in members:
            rows_of[member].append(index)
    pending = list(range(len(rows)))
    while pending:
        index = pending.pop()
        if len(missing[index]) == 1:
            (member,) = missing[index]
            known[member] = _known_sum(rows[index], known)
            for other in rows_of[member]:
                missing[other].remove(member)
                pending.append(other)


def _eliminate(rows: Rows, known: dict[int, int], width: int) -> None:
    """Solve the rows that still lack packets, together. A symbol has `width` bytes."""
    open_rows = [row for row in rows if any(member not in known for member in row)]
    missing = sorted({member for row in open_rows for member in row} - known.keys())
    column_of = {member: column for column, member in enumerate(missing)}
    coefficients = np.zeros((len(open_rows), len(missing)), bool)
    for marks, row in zip(coefficients, open_rows, strict=True):
        marks[[column_of[member] for member in row if member not in known]] = True
    sums = b"".join(_known_sum(row, known).to_bytes(width) for row in open_rows)
    columns, values = BinarySystem(width).solve(coefficients, np.frombuffer(sums, np.uint8).reshape(-1, width))
    for column, value in zip(columns.tolist(), values, strict=True):
        known[missing[column]] = int.from_bytes(value.tobytes())
