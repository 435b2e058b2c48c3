"""Lattice surgery on a row of rotated surface-code patches, as a Stim circuit."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product

import stim

Place = tuple[int, int]  # data qubits have odd coordinates, and ancillas even ones
Checks = dict[Place, tuple[str, list[Place | None]]]  # each one's basis and data, in gate order

# A hook on an X check lies along a row, and one on a Z check along a column: across the logicals.
_ORDERS = {"X": ((-1, -1), (1, -1), (-1, 1), (1, 1)), "Z": ((-1, -1), (-1, 1), (1, -1), (1, 1))}


def _checks(left: int, columns: int, rows: int) -> Checks:
    """X checks close the top and the bottom, so that X runs down a column and Z along a row."""
    checks, right = Checks(), left + 2 * columns
    for x, y in product(range(left, right + 1, 2), range(0, 2 * rows + 1, 2)):
        basis = "XZ"[(x + y) // 2 % 2]
        if (y in (0, 2 * rows) and basis == "Z") or (x in (left, right) and basis == "X"):
            continue
        around = ((x + dx, y + dy) for dx, dy in _ORDERS[basis])
        checks[x, y] = (
            basis,
            [p if left < p[0] < right and 0 < p[1] < 2 * rows else None for p in around],
        )
    return checks


class _Builder:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.numbers: dict[Place, int] = {}
        self.records: dict[Place, int] = {}
        self.count = 0

    def apply(self, name: str, places: Collection[Place]) -> None:
        targets = (self.numbers.setdefault(place, len(self.numbers)) for place in places)
        self.lines += f"{name} {' '.join(map(str, targets))}", "TICK"
        for place in places if name.startswith("M") else ():
            self.records[place], self.count = self.count, self.count + 1

    def note(self, head: str, records: Sequence[int]) -> None:
        self.lines.append(" ".join([head, *(f"rec[{k - self.count}]" for k in records)]))

    def round(self, checks: Checks, expected: dict[Place, list[int]]) -> dict[Place, list[int]]:
        """Compare each check with the measurements that predict it; return the new predictions."""
        by_basis = {b: [place for place in checks if checks[place][0] == b] for b in "XZ"}
        for basis, ancillas in by_basis.items():
            self.apply(f"R{basis}", ancillas)
        for layer in range(4):
            self.apply("CX", list(_pairs(checks, layer)))
        for basis, ancillas in by_basis.items():
            self.apply(f"M{basis}", ancillas)
        for place in filter(expected.__contains__, checks):
            self.note("DETECTOR", [self.records[place], *expected[place]])
        return {place: [self.records[place]] for place in checks}

    def rounds(
        self, checks: Checks, expected: dict[Place, list[int]], count: int
    ) -> dict[Place, list[int]]:
        expected = self.round(checks, expected)
        self.lines.append(f"REPEAT {count - 1} {{")
        expected = self.round(checks, expected)  # offsets are relative, so one trip stands for all
        self.lines.append("}")
        return expected


def _pairs(checks: Checks, layer: int) -> Iterator[Place]:
    for ancilla, (basis, data) in checks.items():
        if (qubit := data[layer]) is not None:
            yield from (ancilla, qubit) if basis == "X" else (qubit, ancilla)


def surgery(patches: int, distance: int) -> stim.Circuit:
    """Patches in |0> merge through the columns between them, and split again.

    The observable is Z along the whole row. Each of the three phases takes `distance` rounds.
    """
    pitch, build = 2 * distance + 2, _Builder()
    apart = {
        p: c for k in range(patches) for p, c in _checks(k * pitch, distance, distance).items()
    }
    merged = _checks(0, patches * (distance + 1) - 1, distance)
    everything = list(product(range(1, patches * pitch - 1, 2), range(1, 2 * distance, 2)))
    seam = [place for place in everything if (place[0] + 1) % pitch == 0]
    data = sorted(set(everything) - set(seam))

    build.apply("R", data)
    expected = build.rounds(apart, {p: [] for p in apart if apart[p][0] == "Z"}, distance)
    build.apply("R", seam)
    expected = build.rounds(merged, expected, distance)
    build.apply("M", seam)
    row = [build.records[place] for place in seam if place[1] == 1]
    build.note("OBSERVABLE_INCLUDE(0)", row)
    for place in apart:
        expected[place] += (build.records[q] for q in merged[place][1] if q in seam and q)
    expected = build.rounds(apart, expected, distance)
    build.apply("M", data)
    for place, (basis, around) in apart.items():
        if basis == "Z":
            build.note("DETECTOR", [*expected[place], *(build.records[q] for q in around if q)])
    build.note("OBSERVABLE_INCLUDE(0)", [build.records[place] for place in data if place[1] == 1])
    return stim.Circuit("\n".join(build.lines))
