"""The code that a round measures, and the larger one that its qubits hold half-way through it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from canopus._adaptation.operators import (
    BASES,
    OTHER,
    Gate,
    Operator,
    conflicts,
    conjugated,
    members,
)
from canopus._algebra.gf2 import dependencies, independent


class Round(NamedTuple):
    """Ancillas are prepared, CX gates run, and each ancilla is measured as it was prepared."""

    layers: Sequence[Sequence[Gate]]
    ancillas: Mapping[int, str]  # the basis of each
    data: Sequence[int]

    @property
    def gates(self) -> list[Gate]:
        return [gate for layer in self.layers for gate in layer]

    @property
    def preparations(self) -> list[Operator]:
        return [Operator(basis, frozenset([qubit])) for qubit, basis in self.ancillas.items()]


class Code(NamedTuple):
    checks: Sequence[Operator]
    logicals: Mapping[str, Sequence[Operator]]  # the k-th X anticommutes with the k-th Z alone

    @property
    def qubits(self) -> list[int]:
        operators = (*self.checks, *self.logicals["X"], *self.logicals["Z"])
        return sorted({qubit for each in operators for qubit in each.qubits})


def data_code(each_round: Round) -> Code | None:
    """A check for each ancilla. None unless every round measures these, and leaves them be."""
    data, backwards = frozenset(each_round.data), each_round.gates[::-1]
    measured = conjugated(each_round.preparations, backwards)
    checks = [Operator(basis, qubits & data) for basis, qubits in measured]
    earlier = conjugated(checks, backwards)
    if any(conflicts([*measured, *earlier], each_round.preparations)) or any(
        before.qubits & data != check.qubits for before, check in zip(earlier, checks, strict=True)
    ):
        return None
    xs, zs = (_logicals(checks, basis, each_round.data) for basis in BASES)
    kept = conjugated([*xs, *zs], backwards)
    if [qubits & data for _, qubits in kept] != [qubits for _, qubits in (*xs, *zs)]:
        return None
    return Code(checks, _paired(xs, zs))


def _logicals(checks: Sequence[Operator], basis: str, data: Sequence[int]) -> list[Operator]:
    singles = [Operator(basis, frozenset([qubit])) for qubit in data]
    commuting = dependencies(conflicts(singles, checks))
    bit = {qubit: 1 << k for k, qubit in enumerate(data)}
    pivots: dict[int, int] = {}
    independent((sum(bit[q] for q in qubits) for own, qubits in checks if own == basis), pivots)
    rows = independent(commuting, pivots)
    return [Operator(basis, frozenset(data[k] for k in members(row))) for row in rows]


def _paired(xs: list[Operator], zs: list[Operator]) -> dict[str, list[Operator]]:
    """Symplectic Gram-Schmidt."""
    pairs: dict[str, list[Operator]] = {"X": [], "Z": []}
    while xs:
        x = xs[0]
        z = next(each for each in zs if each.anticommutes(x))
        xs = [each.times(x) if each.anticommutes(z) else each for each in xs[1:]]
        zs = [each.times(z) if each.anticommutes(x) else each for each in zs if each != z]
        pairs["X"].append(x)
        pairs["Z"].append(z)
    return pairs


def mid_cycle_code(each_round: Round, code: Code) -> Code:
    """Each preparation pushed forwards, and each measurement backwards, to the round's middle."""
    depth = len(each_round.layers)
    codes = [_code_after(half, each_round, code) for half in (depth // 2, (depth + 1) // 2)]
    return _without_lone_qubits(min(codes, key=lambda c: sum(len(q) ** 2 for _, q in c.checks)))


def _code_after(half: int, each_round: Round, code: Code) -> Code:
    gates, cut = each_round.gates, sum(map(len, each_round.layers[:half]))
    prepared = conjugated(each_round.preparations, gates[:cut])
    measured = conjugated(each_round.preparations, reversed(gates[cut:]))
    logicals = {basis: conjugated(code.logicals[basis], gates[:cut]) for basis in BASES}
    return Code([*prepared, *measured], logicals)


def _without_lone_qubits(code: Code) -> Code:
    """A qubit that is a check by itself holds nothing. Any spare site can stand in for it."""
    while lone := {qubit for _, qubits in code.checks if len(qubits) == 1 for qubit in qubits}:
        checks = (Operator(basis, qubits - lone) for basis, qubits in code.checks)
        logicals = {b: [Operator(b, q - lone) for _, q in code.logicals[b]] for b in BASES}
        code = Code([check for check in checks if check.qubits], logicals)
    return code._replace(checks=[each for each in dict.fromkeys(code.checks) if each.qubits])


def logical_qubits_of(observable: Operator, code: Code) -> list[int]:
    """Those whose logical operators it is a product of, but for checks."""
    partners = code.logicals[OTHER[observable.basis]]
    return [k for k, partner in enumerate(partners) if partner.anticommutes(observable)]
