"""Writing a memory experiment in adapted rounds, as CX-class gates on the device's qubits."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import stim

from canopus._core.algebra.gf2 import dependencies
from canopus._core.results.adapted import Claim, Pauli
from canopus.qec._adaptation.operators import BASES, Operator, conjugated, members, product
from canopus.qec._adaptation.rounds import Operation
from canopus.qec._adaptation.search import Adaptation
from canopus.qec._clifford.atoms import annotation
from canopus.qec._memory.reader import Memory
from canopus.qec._memory.turning import turned_sites, with_turned


class AdaptedWriter:
    """Writes a memory in two rounds that take turns, and what the verifier is to check of them.

    The memory starts as if a round had just ended with the second folding.
    """

    def __init__(self, adaptation: Adaptation, memory: Memory) -> None:
        code = adaptation.code
        self.turned = turned_sites(adaptation, memory.each_round.data, memory.turned)
        self._rounds = adaptation.rounds
        self._memory = memory
        self._checks = code.checks
        self._records = [_records_by_check(each) for each in self._rounds.operations]  # by turn
        measured = self._records[0].keys() | self._records[1].keys()
        kept = [k for k, factors in enumerate(code.stabilizers) if measured.issuperset(factors)]
        self._factors = [code.stabilizers[k] for k in kept]
        self._stabilizers = self._after_each_round(code.stabilizer(k) for k in kept)
        self._folded_checks = self._after_each_round(code.checks)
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
        return with_turned(stim.Circuit("\n".join(lines)), self.turned)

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

    def _comparisons(self, stabilizer: int, number: int) -> list[list[int]]:
        """Return a stabilizer's detectors in a round, as records counted from the round's start."""
        reading = self._reading(stabilizer, number % 2)
        if not reading:
            return []
        if number == 0:
            return [
                [reading[k] for k in members(part)] for part in self._prepared_parts(stabilizer)
            ]
        before = self._latest(stabilizer, number)
        return [] if before is None else [[*reading, *before]]

    def _prepared_parts(self, stabilizer: int) -> list[int]:
        """Return the products of a stabilizer's factors that start with a known value, as bits.

        A gauge operator is random only once one that anticommutes with it has a value.
        """
        rows = []
        for check in self._factors[stabilizer]:
            basis, sites = self._folded_checks[1][check]
            rows.append(sum(1 << site for site in sites if self._prepared[site] != basis))
        return dependencies(rows)

    def _last_known(self, stabilizer: int, total: int) -> Iterator[tuple[Operator, list[int]]]:
        """Yield a stabilizer after the last round, with its value as look-backs.

        If that round has measured its factors, each of those is known by itself.
        """
        turn = (total - 1) % 2
        reading = self._reading(stabilizer, turn)
        if reading:
            for check, record in zip(self._factors[stabilizer], reading, strict=True):
                yield self._folded_checks[turn][check], [record - len(self._records[turn])]
        elif (before := self._latest(stabilizer, total)) is not None:
            yield self._stabilizers[turn][stabilizer], before

    def _round(self, number: int) -> Iterator[str]:
        """Yield the lines of the round with this number, with its detectors."""
        turn = number % 2
        count = len(self._records[turn])
        for name, site, other in self._rounds.operations[turn]:
            yield f"CX {site} {other}" if name == "CX" else f"{name} {site}"
        for k, (basis, _) in enumerate(self._stabilizers[turn]):
            if basis == self._memory.basis or self._memory.watches_both_bases:
                for records in self._comparisons(k, number):
                    yield annotation(f"DETECTOR({k}, 0)", sorted(each - count for each in records))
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
        detectors: dict[frozenset[int], int] = {}  # stabilizers may share a factor
        own = (k for k, each in enumerate(self._stabilizers[turn]) if each.basis == basis)
        for k in own:
            for (_, sites), before in self._last_known(k, total):
                now = frozenset(look_backs[site] for site in sites)
                detectors.setdefault(now ^ {record - len(data) for record in before}, k)
        yield from (
            annotation(f"DETECTOR({k}, 0)", sorted(each)) for each, k in detectors.items() if each
        )
        for k, factors in enumerate(self._memory.observables):
            logical = product(basis, (self._logicals[basis][turn][j] for j in factors))
            yield annotation(
                f"OBSERVABLE_INCLUDE({k})", sorted(look_backs[s] for s in logical.qubits)
            )


def _records_by_check(operations: Sequence[Operation]) -> dict[int, int]:
    """Return, for each check that a round measures, its place among the round's measurements."""
    checks = [each.other for each in operations if each.name[0] == "M"]
    return {check: k for k, check in enumerate(checks)}


def _paulis(operators: Sequence[Operator]) -> list[Pauli]:
    return [(basis, sorted(qubits)) for basis, qubits in operators]
