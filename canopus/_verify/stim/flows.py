"""Whether two straight circuits have the same stabilizer flows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import stim
from scipy.cluster.hierarchy import DisjointSet

from canopus._base.errors import VerificationError
from canopus._formats.stim_text import target_text
from canopus._verify.stim.generators import FlowTable
from canopus._verify.stim.signs import negative_flows

_NO_SITE = -1
_INVERSES = {"SPP": "SPP_DAG", "SPP_DAG": "SPP"}


class _Operation(NamedTuple):
    name: str
    targets: Sequence[stim.GateTarget]
    qubits: Sequence[int]
    record: int | None


class _Part(NamedTuple):
    """Qubits that nothing ties to any others."""

    original: list[_Operation]
    routed: list[_Operation]
    qubits: list[int]


def check_flows(
    original: stim.Circuit,
    routed: stim.Circuit,
    starts: Mapping[int, int],
    ends: Mapping[int, int],
    order: Sequence[int],
) -> None:
    """The circuits hold no annotations. `order` gives the input's number of each measurement.

    Qubits of `routed` that are not among the `starts` may begin in any state, and those that are
    not among the `ends` are discarded.
    """
    if not original.num_measurements == routed.num_measurements == len(order) == len(set(order)):
        raise VerificationError("the measurements are not those of the input")
    before, after = _operations(original, range(len(order))), _operations(routed, order)
    if any(qubit not in starts for each in before for qubit in each.qubits):
        raise VerificationError("a qubit of the input has no place in the layout")

    # The table of flows grows with the square of a circuit's width, so check each part alone.
    groups = DisjointSet([_NO_SITE])
    sites = [[starts[qubit] for qubit in each.qubits] for each in before]
    for tied in (*sites, *(each.qubits for each in after), *((starts[q], ends[q]) for q in starts)):
        for site in tied:
            groups.add(site)
            groups.merge(tied[0], site)
    parts: dict[int, _Part] = defaultdict(lambda: _Part([], [], []))
    for each, own in zip(before, sites, strict=True):
        parts[groups[own[0] if own else _NO_SITE]].original.append(each)
    for each in after:
        parts[groups[each.qubits[0] if each.qubits else _NO_SITE]].routed.append(each)
    for qubit, site in starts.items():
        parts[groups[site]].qubits.append(qubit)
    for part in parts.values():
        if part.original or part.routed or any(starts[q] != ends[q] for q in part.qubits):
            _check_part(part, starts, ends)


def _operations(circuit: stim.Circuit, records: Iterable[int]) -> list[_Operation]:
    numbers = iter(records)
    operations = (
        _operation(name, group, next(numbers) if measures else None)
        for name, measures, groups in (
            (x.name, x.num_measurements, x.target_groups()) for x in circuit
        )
        for group in groups
    )
    return [each for each in operations if each.qubits or each.record is not None]


def _operation(name: str, targets: Sequence[stim.GateTarget], record: int | None) -> _Operation:
    if "PP" in name:
        targets, negative = _multiplied(targets)
        if not targets:  # measuring plus or minus the identity gives a constant
            name, targets = "MPAD", [stim.GateTarget(int(negative))]
    return _Operation(name, targets, [] if name == "MPAD" else [t.value for t in targets], record)


def _multiplied(factors: Sequence[stim.GateTarget]) -> tuple[list[stim.GateTarget], bool]:
    """A Pauli product with each qubit at most once and its sign on the first, and that sign."""
    paulis: dict[int, stim.PauliString] = defaultdict(lambda: stim.PauliString(1))
    for factor in factors:
        sign = "-" * factor.is_inverted_result_target
        paulis[factor.value] *= stim.PauliString(sign + factor.pauli_type)
    phase = math.prod(pauli.sign for pauli in paulis.values())
    if phase.imag:
        raise VerificationError("a Pauli product is not Hermitian")
    left, negative = [(q, pauli[0]) for q, pauli in paulis.items() if pauli[0]], phase == -1
    return [stim.target_pauli(*x, negative and not k) for k, x in enumerate(left)], negative


def _check_part(part: _Part, starts: Mapping[int, int], ends: Mapping[int, int]) -> None:
    wanted, found = ([x.record for x in side if x.record is not None] for side in part[:2])
    if wanted != sorted(found):
        raise VerificationError("a measurement is on other qubits than in the input")
    width, places = len(part.qubits), {record: k for k, record in enumerate(found)}
    original = _renumbered(part.original, {qubit: k for k, qubit in enumerate(part.qubits)})
    numbers = {starts[qubit]: k for k, qubit in enumerate(part.qubits)}
    routed = _renumbered(part.routed, numbers)
    routed += _gathering(
        [numbers.setdefault(ends[q], len(numbers)) for q in part.qubits], len(numbers)
    )

    flows = list(FlowTable(original := original.decomposed(), width))
    expected = [(before, after, [places[wanted[k]] for k in read]) for before, after, read in flows]
    unsigned = [stim.Flow(input=a, output=b, measurements=read) for a, b, read in expected]
    if not routed.has_all_flows(unsigned, unsigned=True):
        raise VerificationError("a stabilizer flow of the input is lost")
    if len(FlowTable(routed.decomposed(), len(numbers))) != len(flows) + len(numbers) - width:
        raise VerificationError("the output has a stabilizer flow that the input lacks")
    signs = negative_flows(original, flows, _inverted(part.original))
    if negative_flows(routed, expected, _inverted(part.routed)) != signs:
        raise VerificationError("a stabilizer flow has the wrong sign")


def _is_inverted(targets: Sequence[stim.GateTarget]) -> bool:
    return sum(target.is_inverted_result_target for target in targets) % 2 == 1


def _inverted(operations: Sequence[_Operation]) -> list[bool]:
    """For each measurement."""
    return [_is_inverted(each.targets) for each in operations if each.record is not None]


def _idle(width: int) -> stim.Circuit:
    return stim.Circuit(f"I {width - 1}" if width else "")


def _renumbered(operations: Sequence[_Operation], numbers: dict[int, int]) -> stim.Circuit:
    """Qubits that have no number yet get the next ones.

    No result is inverted, as Stim cannot decompose those that are.
    """

    def word(target: stim.GateTarget) -> str:
        return target_text(target, numbers.setdefault(target.value, len(numbers))).lstrip("!")

    lines = []
    for name, targets, _, record in operations:
        if name in _INVERSES and _is_inverted(targets):
            name = _INVERSES[name]
        words = map(target_text if name == "MPAD" else word, targets)
        lines.append(f"{name} {('*' if 'PP' in name else ' ').join(words)}")
        if record is not None:
            lines.append("TICK")  # Stim 1.16 finds wrong flows for MPAD and MR on several targets
    return stim.Circuit("\n".join(lines))


def _gathering(places: list[int], size: int) -> stim.Circuit:
    """Move the qubit at places[k] to k, and reset all the others."""
    lines, holders = [], defaultdict(lambda: -1, {place: k for k, place in enumerate(places)})
    for k in range(len(places)):
        if (place := places[k]) != k:
            lines.append(f"SWAP {k} {place}")
            holders[place] = displaced = holders[k]
            if displaced >= 0:
                places[displaced] = place
    lines += (f"R {spare}" for spare in range(len(places), size))
    return stim.Circuit("\n".join(lines)) + _idle(size)
