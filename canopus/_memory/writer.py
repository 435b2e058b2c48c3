"""Writing a memory experiment in adapted rounds, as CX gates on the device's qubits."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import stim

from canopus._adaptation.operators import BASES, Operator, conjugated, product
from canopus._adaptation.rounds import Operation
from canopus._adaptation.search import Adaptation
from canopus._memory.reader import Memory, annotation
from canopus._results.adapted import Claim, Pauli


class AdaptedWriter:
    """Writes a memory in two rounds that take turns, and what the verifier is to check of them.

    The memory starts as if a round had just ended with the second folding.
    """

    def __init__(self, adaptation: Adaptation, memory: Memory) -> None:
        code = adaptation.code
        self._rounds = adaptation.rounds
        self._memory = memory
        self._checks = code.checks
        self._records = [_records_by_check(each) for each in self._rounds.operations]  # by turn
        measured = self._records[0].keys() | self._records[1].keys()
        kept = [k for k, factors in enumerate(code.stabilizers) if measured.issuperset(factors)]
        self._factors = [code.stabilizers[k] for k in kept]
        self._stabilizers = self._after_each_round(code.stabilizer(k) for k in kept)
        self._logicals = {basis: self._after_each_round(code.logicals[basis]) for basis in BASES}

    def _after_each_round(self, operators: Iterable[Operator]) -> list[list[Operator]]:
        """Return, by turn, what operators of the mid-cycle code have become at a round's end."""
        present = [Operator(basis, qubits & self._rounds.sites) for basis, qubits in operators]
        return [conjugated(present, folding.gates) for folding in self._rounds.foldings]

    def claims(self) -> list[Claim]:
        """Return, for each of the two rounds, the code that it leaves and what it measures."""
        claims = []
        for turn in (0, 1):
            stabilizers = _paulis(self._stabilizers[turn])
            readings = [self._reading(k, turn) for k in range(len(self._factors))]
            xs = _paulis(self._logicals["X"][turn])
            zs = _paulis(self._logicals["Z"][turn])
            claims.append(Claim(stabilizers, readings, xs, zs))
        return claims

    def circuit(self) -> stim.Circuit:
        """Return the memory. Its first two rounds have fewer detectors, and later pairs repeat."""
        total = self._memory.rounds
        repeats, left = divmod(max(0, total - 2), 2)
        lines = [f"R{basis} {site}" for site, basis in self._prepared.items()]
        for number in range(min(2, total)):
            lines += self._round(number)
        if repeats:
            lines += [f"REPEAT {repeats} {{", *self._round(2), *self._round(3), "}"]
        if left:
            lines += self._round(2)
        lines += self._readout(total)
        return stim.Circuit("\n".join(lines))

    @cached_property
    def _prepared(self) -> dict[int, str]:
        """The basis in which each site starts: its check's for a root, and else the memory's."""
        bases = dict.fromkeys(sorted(self._rounds.sites), self._memory.basis)
        roots = self._rounds.foldings[1].roots
        return bases | {site: self._checks[check].basis for check, site in roots.items()}

    def _reading(self, stabilizer: int, turn: int) -> list[int]:
        """Return the round's records whose product is the stabilizer; none if it is unmeasured."""
        records = self._records[turn]
        factors = self._factors[stabilizer]
        return [records[check] for check in factors] if factors[0] in records else []

    def _latest(self, stabilizer: int, done: int) -> list[int] | None:
        """Return the stabilizer's value after so many rounds, as look-backs; None if unknown."""
        round_start = 0
        for number in reversed(range(max(0, done - 2), done)):
            round_start -= len(self._records[number % 2])
            reading = self._reading(stabilizer, number % 2)
            if reading:
                return [round_start + record for record in reading]
        basis, sites = self._stabilizers[1][stabilizer]
        is_prepared = all(self._prepared[site] == basis for site in sites)
        return [] if is_prepared else None

    def _round(self, number: int) -> Iterator[str]:
        """Yield the lines of the round with this number, with its detectors."""
        turn = number % 2
        count = len(self._records[turn])
        for name, site, other in self._rounds.operations[turn]:
            yield f"CX {site} {other}" if name == "CX" else f"{name} {site}"
        for k, (basis, _) in enumerate(self._stabilizers[turn]):
            is_watched = basis == self._memory.basis or self._memory.watches_both_bases
            reading = self._reading(k, turn)
            before = self._latest(k, number)
            if is_watched and reading and before is not None:
                look_backs = [record - count for record in (*reading, *before)]
                yield annotation(f"DETECTOR({k}, 0)", look_backs)
        yield "SHIFT_COORDS(0, 1)"

    def _readout(self, total: int) -> Iterator[str]:
        """Yield the lines after the last of so many rounds. Its roots are measured already."""
        turn = (total - 1) % 2
        basis = self._memory.basis
        roots = {site: check for check, site in self._rounds.foldings[turn].roots.items()}
        data = sorted(self._rounds.sites - roots.keys())
        yield from (f"M{basis} {site}" for site in data)

        look_backs = {site: k - len(data) for k, site in enumerate(data)}
        round_start = -len(data) - len(self._records[turn])
        for site, check in roots.items():
            look_backs[site] = round_start + self._records[turn][check]
        for k, (own_basis, sites) in enumerate(self._stabilizers[turn]):
            before = self._latest(k, total) if own_basis == basis else None
            if before is None:
                continue
            now = {look_backs[site] for site in sites}
            compared = now ^ {record - len(data) for record in before}
            if compared:
                yield annotation(f"DETECTOR({k}, 0)", compared)
        for k, factors in enumerate(self._memory.observables):
            logical = product(basis, (self._logicals[basis][turn][j] for j in factors))
            yield annotation(f"OBSERVABLE_INCLUDE({k})", [look_backs[s] for s in logical.qubits])


def _records_by_check(operations: Sequence[Operation]) -> dict[int, int]:
    """Return, for each check that a round measures, its place among the round's measurements."""
    checks = [each.other for each in operations if each.name[0] == "M"]
    return {check: k for k, check in enumerate(checks)}


def _paulis(operators: Sequence[Operator]) -> list[Pauli]:
    return [(basis, sorted(qubits)) for basis, qubits in operators]
