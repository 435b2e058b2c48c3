"""Writing a memory experiment in adapted rounds, as CX gates on the device's qubits."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import stim

from canopus._adaptation.operators import BASES, Operator, conjugated, product
from canopus._adaptation.search import Adaptation
from canopus._memory.reader import Memory, notes
from canopus._results.adapted import Claim, Pauli


class AdaptedWriter:
    """The memory starts as if a round had just ended with the second folding."""

    def __init__(self, adaptation: Adaptation, memory: Memory) -> None:
        (code, self._rounds), self._memory = adaptation, memory
        self._records = [
            {each.other: k for k, each in enumerate(o for o in operations if o.name[0] == "M")}
            for operations in self._rounds.operations
        ]
        self._checks = code.checks
        measured = self._records[0].keys() | self._records[1].keys()
        kept = [k for k, factors in enumerate(code.stabilizers) if measured.issuperset(factors)]
        self._factors = [code.stabilizers[k] for k in kept]
        self._stabilizers = self._after_each_round(code.stabilizer(k) for k in kept)
        self._logicals = {basis: self._after_each_round(code.logicals[basis]) for basis in BASES}

    def _after_each_round(self, operators: Iterable[Operator]) -> list[list[Operator]]:
        present = [Operator(basis, qubits & self._rounds.sites) for basis, qubits in operators]
        return [
            conjugated(present, (gate for layer in folding.layers for gate in layer))
            for folding in self._rounds.foldings
        ]

    def claims(self) -> list[Claim]:
        return [
            Claim(
                _paulis(self._stabilizers[turn]),
                [self._reading(k, turn) for k in range(len(self._factors))],
                *(_paulis(self._logicals[basis][turn]) for basis in BASES),
            )
            for turn in (0, 1)
        ]

    def circuit(self) -> stim.Circuit:
        total = self._memory.rounds
        repeats, left = divmod(max(0, total - 2), 2)
        lines = [f"R{basis} {site}" for site, basis in self._prepared.items()]
        lines += (line for number in range(min(2, total)) for line in self._round(number))
        if repeats:
            lines += [f"REPEAT {repeats} {{", *self._round(2), *self._round(3), "}"]
        lines += self._round(2) if left else ()
        return stim.Circuit("\n".join([*lines, *self._readout(total)]))

    @cached_property
    def _prepared(self) -> dict[int, str]:
        bases = dict.fromkeys(sorted(self._rounds.sites), self._memory.basis)
        roots = self._rounds.foldings[1].roots
        return bases | {site: self._checks[check].basis for check, site in roots.items()}

    def _reading(self, stabilizer: int, turn: int) -> list[int]:
        """The measurements of that round whose product it is; none if it is not measured."""
        records, factors = self._records[turn], self._factors[stabilizer]
        return [records[check] for check in factors] if factors[0] in records else []

    def _latest(self, stabilizer: int, done: int) -> list[int] | None:
        """Its value after so many rounds, as look-backs. None if that is not known yet."""
        end = 0
        for number in reversed(range(max(0, done - 2), done)):
            end -= len(self._records[number % 2])
            if reading := self._reading(stabilizer, number % 2):
                return [end + record for record in reading]
        basis, sites = self._stabilizers[1][stabilizer]
        return [] if all(self._prepared[site] == basis for site in sites) else None

    def _round(self, number: int) -> Iterator[str]:
        turn, count = number % 2, len(self._records[number % 2])
        for name, site, other in self._rounds.operations[turn]:
            yield f"CX {site} {other}" if name == "CX" else f"{name} {site}"
        for k, (basis, _) in enumerate(self._stabilizers[turn]):
            is_watched = basis == self._memory.basis or self._memory.watches_both_bases
            reading, before = self._reading(k, turn), self._latest(k, number)
            if is_watched and reading and before is not None:
                yield from notes(f"DETECTOR({k}, 0)", [[r - count for r in (*reading, *before)]])
        yield "SHIFT_COORDS(0, 1)"

    def _readout(self, total: int) -> Iterator[str]:
        turn, basis = (total - 1) % 2, self._memory.basis
        roots = {site: check for check, site in self._rounds.foldings[turn].roots.items()}
        data = sorted(self._rounds.sites - roots.keys())
        yield from (f"M{basis} {site}" for site in data)
        records = {site: k - len(data) for k, site in enumerate(data)}
        start = -len(data) - len(self._records[turn])
        records |= {site: start + self._records[turn][check] for site, check in roots.items()}
        for k, (own, sites) in enumerate(self._stabilizers[turn]):
            if own == basis and (before := self._latest(k, total)) is not None:
                compared = {records[site] for site in sites} ^ {r - len(data) for r in before}
                yield from notes(f"DETECTOR({k}, 0)", [compared] if compared else [])
        for k, factors in enumerate(self._memory.observables):
            logical = product(basis, (self._logicals[basis][turn][j] for j in factors))
            yield from notes(f"OBSERVABLE_INCLUDE({k})", [[records[s] for s in logical.qubits]])


def _paulis(operators: Sequence[Operator]) -> list[Pauli]:
    return [(basis, sorted(qubits)) for basis, qubits in operators]
