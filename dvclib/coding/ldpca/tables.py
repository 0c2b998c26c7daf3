"""What an LDPCA encoder and decoder look up, built once a process."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dvclib._types import Array
from dvclib.coding.ldpca.decoder import Chain
from dvclib.coding.ldpca.graph import bit_degrees, grow, segment_bounds, sending_order
from dvclib.coding.ldpca.solver import Solver, make_invertible

_ATTEMPTS = 20  # The most graphs to grow for one code.


class Tables(NamedTuple):
    matrix: csr_array
    solver: Solver
    chain: Chain
    order: Array
    """The position in the chain of each parity bit."""
    place: Array
    """The inverse of `order`."""


@lru_cache(maxsize=32)
def build(length: int, irregular: bool, seed: int) -> Tables:
    degrees = bit_degrees(length, irregular)
    rng = np.random.default_rng(seed)
    bounds = segment_bounds(length, degrees[-1])
    order = sending_order(bounds)
    segment = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    for _ in range(_ATTEMPTS):
        edges = grow(degrees, bounds, order, rng)
        grown = csr_array((np.ones(degrees.sum(), np.int8), edges), (length, length))
        matrix, solver = make_invertible(grown)
        # Try again if a flip took an edge away, or gave a bit a second one in a segment. Tiny codes cannot avoid it.
        checks, bits = matrix.nonzero()
        kept_every_edge = (matrix - grown).min() == 0
        segment_bit_pairs = np.unique(segment[checks] * length + bits)
        if kept_every_edge and len(segment_bit_pairs) == matrix.nnz:
            break
    layers = matrix.indptr[bounds].astype(np.int64)
    ends = matrix.indptr[1:].astype(np.uint32) - 1
    gates = np.full(matrix.nnz, length, np.uint32)
    gates[ends] = np.arange(length)
    chain = Chain(layers, matrix.indices.astype(np.uint32), gates, ends, order.astype(np.uint32))
    return Tables(matrix, solver, chain, order, place=np.argsort(order))
