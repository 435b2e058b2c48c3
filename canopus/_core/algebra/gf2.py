"""Linear algebra over GF(2), with each row held as the bits of an integer."""

from collections.abc import Iterable, Sequence


def independent(rows: Iterable[int], pivots: dict[int, int]) -> list[int]:
    """Run Gaussian elimination, and return what is left of each row that adds a pivot.

    `pivots` maps a bit length to the row of that length, and is updated in place.
    """
    kept = []
    for row in rows:
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row:
            pivots[row.bit_length()] = row
            kept.append(row)
    return kept


def remainder(row: int, pivots: dict[int, int]) -> int:
    """Reduce a row by the pivots.

    The result is the same for all rows that differ by a sum of the pivots' rows.
    """
    rest = 0
    while row:
        length = row.bit_length()
        if length in pivots:
            row ^= pivots[length]
        else:
            top = 1 << (length - 1)
            rest |= top
            row ^= top
    return rest


def dependencies(rows: Sequence[int]) -> list[int]:
    """Return a basis of the sets of rows that sum to zero, each with a bit for every row in it."""
    tagged = ((row << len(rows)) | (1 << k) for k, row in enumerate(rows))
    return [row for row in independent(tagged, {}) if not row >> len(rows)]
