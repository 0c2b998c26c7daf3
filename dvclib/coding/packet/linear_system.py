"""Linear equations over GF(2), solved as they arrive."""


class BinarySystem:
    """Gauss–Jordan elimination. A set of unknowns is the bits of an integer, and so is an unknown's value."""

    def __init__(self) -> None:
        self._rows: dict[int, tuple[int, int]] = {}  # by pivot, as a power of two; no row holds another's pivot

    def add(self, unknowns: int, value: int) -> None:
        """Learn that the exclusive or of these unknowns is `value`."""
        rows = self._rows
        for pivot, (others, total) in rows.items():
            if unknowns & pivot:
                unknowns ^= others
                value ^= total
        if unknowns:
            new_pivot = unknowns & -unknowns  # the lowest bit that is set
            for pivot, (others, total) in rows.items():
                if others & new_pivot:
                    rows[pivot] = others ^ unknowns, total ^ value
            rows[new_pivot] = unknowns, value

    def take_solved(self) -> dict[int, int]:
        """The values that are now certain, by the unknown's number. Later equations must leave these unknowns out."""
        solved = [pivot for pivot, (unknowns, _) in self._rows.items() if unknowns == pivot]
        values = {}
        for pivot in solved:
            _, value = self._rows.pop(pivot)
            values[pivot.bit_length() - 1] = value
        return values
