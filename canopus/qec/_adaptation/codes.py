"""The code that a round measures, and the larger one that its qubits hold half-way through it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from canopus._core.algebra.gf2 import dependencies, independent
from canopus.qec._adaptation.operators import (
    BASES,
    OTHER,
    Gate,
    Operator,
    conflicts,
    conjugated,
    members,
)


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
    """A CSS code."""

    checks: Sequence[Operator]
    logicals: Mapping[str, Sequence[Operator]]  # the k-th X anticommutes with the k-th Z alone

    @property
    def qubits(self) -> list[int]:
        operators = (*self.checks, *self.logicals["X"], *self.logicals["Z"])
        return sorted({qubit for each in operators for qubit in each.qubits})


def data_code(each_round: Round) -> Code | None:
    """Return the code on the data qubits, with a check for each ancilla.

    It is None unless every round measures these checks, and leaves them and the logical operators
    as they were.
    """
    data = frozenset(each_round.data)
    backwards = each_round.gates[::-1]
    measured = conjugated(each_round.preparations, backwards)
    checks = [Operator(basis, qubits & data) for basis, qubits in measured]
    earlier = conjugated(checks, backwards)
    if any(conflicts([*measured, *earlier], each_round.preparations)):
        return None
    if not _same_on_data(earlier, checks, data):
        return None
    xs = logicals_of(checks, "X", each_round.data)
    zs = logicals_of(checks, "Z", each_round.data)
    if not _same_on_data(conjugated([*xs, *zs], backwards), [*xs, *zs], data):
        return None
    return Code(checks, _paired(xs, zs))


def _same_on_data(
    before: Sequence[Operator], after: Sequence[Operator], data: frozenset[int]
) -> bool:
    return all(old.qubits & data == new.qubits for old, new in zip(before, after, strict=True))


def logicals_of(checks: Sequence[Operator], basis: str, data: Sequence[int]) -> list[Operator]:
    """Return independent operators that commute with the checks and are not products of them."""
    singles = [Operator(basis, frozenset([qubit])) for qubit in data]
    commuting = dependencies(conflicts(singles, checks))
    bit = {qubit: 1 << k for k, qubit in enumerate(data)}
    own_checks = [check for check in checks if check.basis == basis]
    check_rows = [sum(bit[qubit] for qubit in check.qubits) for check in own_checks]
    pivots: dict[int, int] = {}
    independent(check_rows, pivots)
    rows = independent(commuting, pivots)
    return [Operator(basis, frozenset(data[k] for k in members(row))) for row in rows]


def _paired(xs: list[Operator], zs: list[Operator]) -> dict[str, list[Operator]]:
    """Pair each X with the one Z that anticommutes with it, by symplectic Gram-Schmidt."""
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
    """Return the code that data and ancillas hold together half-way through the round.

    A round of odd depth has two middles, and the one with the lighter checks is taken.
    """
    depth = len(each_round.layers)
    codes = [_code_after(half, each_round, code) for half in (depth // 2, (depth + 1) // 2)]
    return _without_lone_qubits(min(codes, key=_squared_weights))


def _squared_weights(code: Code) -> int:
    return sum(len(check.qubits) ** 2 for check in code.checks)


def _code_after(half: int, each_round: Round, code: Code) -> Code:
    """Push each preparation forwards, and each measurement backwards, to after `half` layers."""
    gates = each_round.gates
    cut = sum(map(len, each_round.layers[:half]))
    prepared = conjugated(each_round.preparations, gates[:cut])
    measured = conjugated(each_round.preparations, reversed(gates[cut:]))
    logicals = {basis: conjugated(code.logicals[basis], gates[:cut]) for basis in BASES}
    return Code([*prepared, *measured], logicals)


def _without_lone_qubits(code: Code) -> Code:
    """Remove each qubit that is a check by itself, and repeated checks.

    Such a qubit holds nothing, and any spare site can stand in for it.
    """
    while lone := {min(qubits) for _, qubits in code.checks if len(qubits) == 1}:
        checks = [check for check in _without(code.checks, lone) if check.qubits]
        logicals = {basis: _without(code.logicals[basis], lone) for basis in BASES}
        code = Code(checks, logicals)
    return code._replace(checks=[each for each in dict.fromkeys(code.checks) if each.qubits])


def _without(operators: Sequence[Operator], removed: set[int]) -> list[Operator]:
    return [Operator(basis, qubits - removed) for basis, qubits in operators]


def logical_qubits_of(observable: Operator, code: Code) -> list[int]:
    """Return the logical qubits whose operators the observable is a product of, up to checks."""
    partners = code.logicals[OTHER[observable.basis]]
    return [k for k, partner in enumerate(partners) if partner.anticommutes(observable)]
