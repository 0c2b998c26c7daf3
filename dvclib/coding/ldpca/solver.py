"""Solving H x = s over GF(2) for a sparse square H.

Most bits follow one by one from a check with a single unknown. Where none is left, a bit is set aside. The few bits
set aside and the checks never used form a small dense system, whose inverse is kept.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dvclib._jit import kernel
from dvclib._types import Array

_ODD_NIBBLES = 0x6996  # Bit n is the parity of the four bits of n.


class Solver(NamedTuple):
    """What `solve` needs besides the matrix."""

    checks: Array
    """The checks in the order of substitution, and then the unused ones."""
    bits: Array
    """The bit that each of those checks gives, and then the bits set aside."""
    inverse: Array
    """Of the dense system, with eight columns to a byte."""


def make_invertible(matrix: csr_array) -> tuple[csr_array, Solver]:
    """The matrix with one entry flipped for each rank that it lacks, and its solver."""
    length = matrix.shape[0]
    by_bit = matrix.tocsc()
    starts = matrix.indptr.astype(np.int64)
    members = matrix.indices.astype(np.int64)
    checks, bits, ready, settled = np.zeros((4, length), np.int64)
    columns = by_bit.indptr.astype(np.int64), by_bit.indices.astype(np.int64)
    found = _triangulate((starts, members), columns, np.diff(starts), settled, ready, checks, bits)
    checks = checks[:found]
    bits = bits[:found]
    unused = np.setdiff1d(np.arange(length), checks)
    aside = np.setdiff1d(np.arange(length), bits)

    # Substitute symbolically: each bit, and then each unused check, as a sum of the bits set aside.
    identity = np.packbits(np.eye(len(aside), dtype=np.uint8), axis=1, bitorder="little")
    sums = np.zeros((length + len(aside), identity.shape[1]), np.uint8)
    sums[aside] = identity
    all_checks = np.append(checks, unused)
    targets = np.append(bits, np.arange(length, len(sums)))
    _substitute(starts, members, all_checks, targets, sums)
    system = np.hstack([sums[length:], identity])
    pivots = np.full(len(system), -1)
    used, flipped = np.zeros((2, len(system)), np.bool_)
    _eliminate(system, pivots, used, flipped)

    flipped_entries = unused[pivots[flipped]], aside[flipped]
    flips = csr_array((np.ones(flipped.sum(), np.int8), flipped_entries), matrix.shape)
    inverse = np.ascontiguousarray(system[pivots, identity.shape[1] :])
    return abs(matrix - flips), Solver(all_checks, np.append(bits, aside), inverse)


@kernel
def _triangulate(
    rows: tuple[Array, Array],
    columns: tuple[Array, Array],
    unknowns: Array,
    settled: Array,
    ready: Array,
    checks: Array,
    bits: Array,
) -> int:
    """Find the `checks` that give one bit each, in the order of substitution, and those `bits`. Returns how many.

    `unknowns` counts the bits of each check that are not `settled`, and `ready` is a stack of the checks with one.
    """
    starts, members = rows
    bit_starts, bit_checks = columns
    length = len(unknowns)
    found = 0
    waiting = 0
    while True:
        if waiting:
            waiting -= 1
            check = ready[waiting]
        else:
            # None is ready, so take a check with few unknowns.
            check = -1
            fewest = length + 1
            for other in range(length):
                if 0 < unknowns[other] < fewest:
                    check = other
                    fewest = unknowns[other]
                    if fewest <= 2:
                        break
            if check < 0:
                return found
        # Its unknown of the highest degree is solved if it is the only one, and otherwise set aside.
        bit = -1
        degree = 0
        for edge in range(starts[check], starts[check + 1]):
            other = members[edge]
            if not settled[other] and bit_starts[other + 1] - bit_starts[other] > degree:
                bit = other
                degree = bit_starts[other + 1] - bit_starts[other]
        if bit < 0:
            continue
        if unknowns[check] == 1:
            checks[found] = check
            bits[found] = bit
            found += 1
        settled[bit] = True
        for edge in range(bit_starts[bit], bit_starts[bit + 1]):
            other = bit_checks[edge]
            unknowns[other] -= 1
            if unknowns[other] == 1:
                ready[waiting] = other
                waiting += 1


@kernel
def _add(target: Array, source: Array) -> None:
    for k in range(len(target)):
        target[k] ^= source[k]


@kernel
def _substitute(starts: Array, members: Array, checks: Array, targets: Array, sums: Array) -> None:
    for k in range(len(checks)):
        for edge in range(starts[checks[k]], starts[checks[k] + 1]):
            bit = members[edge]
            if bit != targets[k]:
                _add(sums[targets[k]], sums[bit])


@kernel
def _eliminate(system: Array, pivots: Array, used: Array, flipped: Array) -> None:
    """Gauss–Jordan in place. Finds each column's pivot row, and whether that entry had to be flipped to one."""
    size = len(system)
    for flipping in (False, True):
        for column in range(size):
            if pivots[column] >= 0:
                continue
            byte = column >> 3
            mask = 1 << (column & 7)
            pivot = 0
            while pivot < size and (used[pivot] or not (flipping or system[pivot, byte] & mask)):
                pivot += 1
            if pivot == size:
                continue
            # A row left for the second pass is zero and was added to no other, so this flips one entry of H.
            system[pivot, byte] |= mask
            pivots[column] = pivot
            used[pivot] = True
            flipped[column] = flipping
            for row in range(size):
                if row != pivot and system[row, byte] & mask:
                    _add(system[row], system[pivot])


def solve(starts: Array, members: Array, checks: Array, bits: Array, inverse: Array, syndromes: Array) -> Array:
    """The word of each syndrome."""
    words = np.zeros(syndromes.shape, np.uint8)
    residues = np.zeros((len(words), inverse.shape[1]), np.uint8)
    _solve(starts, members, checks, bits, inverse, syndromes, residues, words)
    return words


@kernel
def _solve(
    starts: Array,
    members: Array,
    checks: Array,
    bits: Array,
    inverse: Array,
    syndromes: Array,
    residues: Array,
    words: Array,
) -> None:
    """Substitute with zeros set aside, correct those bits from the residue of the unused checks, and do it again."""
    sparse = len(checks) - len(inverse)
    for block in range(len(words)):
        word = words[block]
        residue = residues[block]
        for count in (len(checks), sparse):
            for k in range(count):
                wrong = syndromes[block, checks[k]]
                for edge in range(np.uint64(starts[checks[k]]), np.uint64(starts[checks[k] + 1])):
                    wrong ^= word[np.uint64(members[edge])]
                if k < sparse:
                    word[bits[k]] ^= wrong
                else:
                    row = k - sparse
                    residue[row >> 3] |= wrong << (row & 7)
            for k in range(sparse, count):
                total = np.uint8(0)
                for byte in range(len(residue)):
                    total ^= inverse[k - sparse, byte] & residue[byte]
                nibble = (total ^ (total >> 4)) & 15  # It has the parity of the whole byte.
                word[bits[k]] = (_ODD_NIBBLES >> nibble) & 1
