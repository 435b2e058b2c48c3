"""Linear algebra over GF(2), with each row held as the bits of an integer."""

from collections.abc import Iterable, Sequence


def independent(rows: Iterable[int], pivots: dict[int, int]) -> list[int]:
    """Gaussian elimination: what is left of each row that adds a pivot."""
    kept = []
    for row in rows:
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row:
            pivots[row.bit_length()] = row
            kept.append(row)
    return kept


def remainder(row: int, pivots: dict[int, int]) -> int:
    """The same for all rows that differ by a sum of the pivots' rows."""
    rest = 0
    while row:
        top = 1 << row.bit_length() - 1
        rest |= top * (row.bit_length() not in pivots)
        row ^= pivots.get(row.bit_length(), top)
    return rest


def dependencies(rows: Sequence[int]) -> list[int]:
    """A basis of the sets of rows that sum to zero, each with a bit for every row in it."""
    tagged = (row << len(rows) | 1 << k for k, row in enumerate(rows))
    return [row for row in independent(tagged, {}) if not row >> len(rows)]
