"""Reed–Solomon erasure coding of packets, over GF(256).

At each byte position, the packets of a block are the values of one polynomial of degree below `sources`, each packet
at a point of its own. So any `sources` of them give all the others, and encoding and decoding are one interpolation.
The field and the points are those of zfec, which makes the same repair bytes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvclib._jit import kernel
from dvclib._types import Array
from dvclib.coding.blocks import store_as_int
from dvclib.coding.packet.symbols import from_symbol, received_symbols, source_symbols

_MODULUS = 0x11D  # x⁸ + x⁴ + x³ + x² + 1
_ORDER = 255  # of the generator x


def _powers_of_generator() -> Array:
    powers = [1]
    while len(powers) < _ORDER:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _MODULUS if doubled > 255 else doubled)
    return np.array(powers, np.uint8)


_POWERS = _powers_of_generator()
_LOGARITHMS = np.r_[0, np.argsort(_POWERS)]  # Zero has none. Its entry drops a factor from a product.
_MULTIPLES = _POWERS[(np.arange(_ORDER)[:, None] + _LOGARITHMS) % _ORDER]  # [log a, b] = a b
_MULTIPLES[:, 0] = 0
_POINTS = np.r_[np.uint8(0), _POWERS]  # Packet i is the polynomial's value at point i.


@dataclass(frozen=True)
class ReedSolomon:
    """Any `sources` packets of the `sources + repairs` rebuild all the source packets.

    A repair packet is two bytes longer than the longest source packet.

    >>> code = ReedSolomon(3, 2)
    >>> repair = code.encode([b"one", b"two", b"three"])
    >>> code.decode([None, b"two", None, *repair])
    [b'one', b'two', b'three']
    """

    sources: int
    repairs: int

    def __post_init__(self) -> None:
        store_as_int(self, "sources", "repairs")
        if self.sources < 1 or self.repairs < 0 or self.sources + self.repairs > 256:
            raise ValueError(f"Reed–Solomon takes at least 1 source packet and at most 256 in all, not {self}")

    def encode(self, packets: Sequence[bytes]) -> list[bytes]:
        """The repair packets."""
        known = dict(enumerate(source_symbols(packets, self.sources)))
        return _symbols_at(range(self.sources, self.sources + self.repairs), known)

    def decode(self, packets: Sequence[bytes | None]) -> list[bytes | None]:
        """The source packets, from the source and then the repair packets. A lost one is `None`, in and out."""
        symbols = received_symbols(packets, self.sources, self.repairs)
        decoded = list(packets[: self.sources])
        if len(symbols) >= self.sources:
            known = dict(list(symbols.items())[: self.sources])
            lost = [position for position, packet in enumerate(decoded) if packet is None]
            for position, symbol in zip(lost, _symbols_at(lost, known), strict=True):
                decoded[position] = from_symbol(symbol)
        return decoded


def _symbols_at(positions: Sequence[int], known: dict[int, bytes]) -> list[bytes]:
    values = np.frombuffer(b"".join(known.values()), np.uint8).reshape(len(known), -1)
    found = _interpolate(_POINTS[list(known)], values, _POINTS[list(positions)])
    return [symbol.tobytes() for symbol in found]


@kernel
def _interpolate(points: Array, values: Array, targets: Array) -> Array:
    """Lagrange's formula. Subtraction is exclusive or, and a product is a sum of logarithms."""
    denominators = [_log_product(point, points) for point in points]
    found = np.zeros((len(targets), values.shape[1]), np.uint8)
    for row, target in enumerate(targets):
        numerator = _log_product(target, points)
        for known, point in enumerate(points):
            weight = (numerator - _LOGARITHMS[target ^ point] - denominators[known]) % _ORDER
            times_weight = _MULTIPLES[weight]
            for byte in range(values.shape[1]):
                found[row, byte] ^= times_weight[values[known, byte]]
    return found


@kernel
def _log_product(at: int, points: Array) -> int:
    """The logarithm of the product of `at - point` over the other points."""
    total = 0
    for point in points:
        total += _LOGARITHMS[at ^ point]
    return total
