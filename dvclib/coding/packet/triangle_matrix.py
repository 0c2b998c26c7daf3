"""The parity-check matrix of LDPC-Triangle, drawn as RFC 5170 prescribes."""

from functools import lru_cache

MODULUS = 2**31 - 1  # of the random generator
MULTIPLIER = 16807
COLUMN_WEIGHT = 3  # Each source packet is in this many rows.


class MinimalStandard:
    """The generator of Park and Miller."""

    def __init__(self, seed: int) -> None:
        self.state = seed

    def below(self, bound: int) -> int:
        self.state = (MULTIPLIER * self.state) % MODULUS
        return self.state * bound // MODULUS


@lru_cache(maxsize=256)
def checks(sources: int, repairs: int, seed: int) -> tuple[tuple[int, ...], ...]:
    """For each row, the packets whose exclusive or is zero. The last one of row i is repair packet i."""
    random = MinimalStandard(seed)
    rows = _source_columns(sources, repairs, random)
    for index, row in enumerate(rows):
        # The staircase: this row's repair packet and the one before it.
        row.add(sources + index)
        if index > 0:
            row.add(sources + index - 1)
        # The triangle below it: a few earlier repair packets.
        column = index - 1
        added = 0
        while added < column:
            column = random.below(column)
            row.add(sources + column)
            added += 1
    return tuple(tuple(sorted(row)) for row in rows)


def _source_columns(sources: int, repairs: int, random: MinimalStandard) -> list[set[int]]:
    # The two minima only act on blocks so small that the RFC's procedure would never end.
    column_weight = min(COLUMN_WEIGHT, repairs)
    least_row_weight = min(2, sources)
    rows: list[set[int]] = [set() for _ in range(repairs)]
    # Drawing the rows from an urn, without replacement, fills them evenly.
    urn = [place % repairs for place in range(column_weight * sources)]
    taken = 0
    for column in range(sources):
        for _ in range(column_weight):
            if any(column not in rows[urn[place]] for place in range(taken, len(urn))):
                place = taken + random.below(len(urn) - taken)
                while column in rows[urn[place]]:
                    place = taken + random.below(len(urn) - taken)
                row = urn[place]
                urn[place] = urn[taken]
                taken += 1
            else:
                row = random.below(repairs)
                while column in rows[row]:
                    row = random.below(repairs)
            rows[row].add(column)
    for members in rows:
        while len(members) < least_row_weight:
            members.add(random.below(sources))
    return rows
