"""Scalar quantisers whose indices are sent as bitplanes."""

from dataclasses import dataclass

import numpy as np

from dvclib._types import Array


@dataclass(frozen=True, eq=False)
class Quantiser:
    """A power of two of bins, between ascending `edges`. A bin holds its lower edge, and the outer ones all beyond.

    The first p bitplanes of an index, read as a number, are its *prefix*. They place the value in an interval.

    >>> quantiser = Quantiser.uniform(0, 256, planes=3)
    >>> quantiser.bitplanes(np.array([10, 170])).tolist()
    [[0, 1], [0, 0], [0, 1]]
    >>> [float(edge) for edge in quantiser.interval(0b10, known=2)]
    [128.0, 192.0]
    """

    edges: Array

    def __post_init__(self) -> None:
        bins = len(self.edges) - 1
        power_of_two = bins >= 2 and bins.bit_count() == 1
        if not power_of_two or not (np.diff(self.edges) >= 0).all():
            raise ValueError(f"a quantiser needs ascending edges of 2, 4, 8 or more bins, not {self.edges}")

    @classmethod
    def uniform(cls, low: float, high: float, planes: int) -> "Quantiser":
        """Equal bins from `low` to `high`."""
        return cls(np.linspace(low, high, 2**planes + 1))

    @property
    def planes(self) -> int:
        """The bits of an index."""
        highest_index = len(self.edges) - 2
        return highest_index.bit_length()

    def index(self, values: Array) -> Array:
        """The bin of each value."""
        return np.searchsorted(self.edges[1:-1], values, side="right")

    def bitplanes(self, values: Array) -> Array:
        """The bits of each index along a new first axis, the most significant first."""
        index = self.index(values)
        return np.array([(index >> shift) & 1 for shift in reversed(range(self.planes))], np.uint8)

    def interval(self, prefix: Array, known: Array | int) -> tuple[Array, Array]:
        """The ends of the interval that the first `known` bitplanes leave."""
        unknown = self.planes - known
        return self.edges[prefix << unknown], self.edges[(prefix + 1) << unknown]

    def split(self, prefix: Array, known: int) -> tuple[Array, Array, Array]:
        """That interval's lower end, the point at which the next bitplane cuts it, and its upper end."""
        half_width = 1 << (self.planes - known - 1)  # in bins
        first_bin = prefix * (2 * half_width)
        return self.edges[first_bin], self.edges[half_width:][first_bin], self.edges[2 * half_width :][first_bin]
