"""Whether two straight circuits have the same stabilizer flows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import stim
from scipy.cluster.hierarchy import DisjointSet

from canopus._core.base.errors import VerificationError
from canopus._io.formats.stim_text import target_text
from canopus._verify.stim.generators import FlowTable
from canopus._verify.stim.signs import negative_flows

_NO_SITE = -1  # it stands for the part that has the padding records
_INVERSES = {"SPP": "SPP_DAG", "SPP_DAG": "SPP"}


class _Operation(NamedTuple):
    """An instruction on one group of its targets."""

    name: str
    targets: Sequence[stim.GateTarget]
    qubits: Sequence[int]
    record: int | None  # the input's number for its measurement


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
    """Raise unless the circuits, which hold no annotations, have the same flows.

    `order` gives the input's number of each measurement of `routed`.

    Qubits of `routed` that are not among the `starts` may begin in any state, and those that are
    not among the `ends` are discarded.
    """
    if not original.num_measurements == routed.num_measurements == len(order) == len(set(order)):
        raise VerificationError("the measurements are not those of the input")
    before = _operations(original, range(len(order)))
    after = _operations(routed, order)
    if any(qubit not in starts for each in before for qubit in each.qubits):
        raise VerificationError("a qubit of the input has no place in the layout")
    # The table of flows grows with the square of a circuit's width, so check each part alone.
    for part in _parts(before, after, starts, ends):
        if part.original or part.routed or any(starts[q] != ends[q] for q in part.qubits):
            _check_part(part, starts, ends)


def _parts(
    before: Sequence[_Operation],
    after: Sequence[_Operation],
    starts: Mapping[int, int],
    ends: Mapping[int, int],
) -> list[_Part]:
    """Split both circuits into the parts that no operation and no move of a qubit connects."""
    sites_before = [[starts[qubit] for qubit in each.qubits] for each in before]
    sites_after = [each.qubits for each in after]
    moves = [(starts[qubit], ends[qubit]) for qubit in starts]
    groups = DisjointSet([_NO_SITE])
    for tied in (*sites_before, *sites_after, *moves):
        for site in tied:
            groups.add(site)
            groups.merge(tied[0], site)
    parts: dict[int, _Part] = defaultdict(lambda: _Part([], [], []))

    def part_on(sites: Sequence[int]) -> _Part:
        return parts[groups[sites[0] if sites else _NO_SITE]]

    for each, sites in zip(before, sites_before, strict=True):
        part_on(sites).original.append(each)
    for each in after:
        part_on(each.qubits).routed.append(each)
    for qubit, site in starts.items():
        part_on([site]).qubits.append(qubit)
    return list(parts.values())


def _operations(circuit: stim.Circuit, records: Iterable[int]) -> list[_Operation]:
    """Return the operations that do something. `records` numbers the measurements."""
    numbers = iter(records)
    operations = []
    for instruction in circuit:
        name = instruction.name
        measures = instruction.num_measurements > 0
        for group in instruction.target_groups():
            operation = _operation(name, group, next(numbers) if measures else None)
            if operation.qubits or measures:
                operations.append(operation)
    return operations


def _is_product(name: str) -> bool:
    """Return whether the gate's targets are Pauli products, as those of MPP and SPP are."""
    return "PP" in name


def _operation(name: str, targets: Sequence[stim.GateTarget], record: int | None) -> _Operation:
    if _is_product(name):
        targets, is_negative = _multiplied(targets)
        if not targets:  # measuring plus or minus the identity gives a constant
            name = "MPAD"
            targets = [stim.GateTarget(int(is_negative))]
    qubits = [] if name == "MPAD" else [target.value for target in targets]
    return _Operation(name, targets, qubits, record)


def _multiplied(factors: Sequence[stim.GateTarget]) -> tuple[list[stim.GateTarget], bool]:
    """Return the product with each qubit at most once, and whether it is negative.

    If so, its first target is inverted.
    """
    paulis: dict[int, stim.PauliString] = defaultdict(lambda: stim.PauliString(1))
    for factor in factors:
        sign = "-" if factor.is_inverted_result_target else ""
        paulis[factor.value] *= stim.PauliString(sign + factor.pauli_type)
    phase = math.prod(pauli.sign for pauli in paulis.values())
    if phase.imag:
        raise VerificationError("a Pauli product is not Hermitian")
    is_negative = phase == -1
    targets: list[stim.GateTarget] = []
    for qubit, pauli in paulis.items():
        if pauli[0]:
            targets.append(stim.target_pauli(qubit, pauli[0], is_negative and not targets))
    return targets, is_negative


def _records(operations: Sequence[_Operation]) -> list[int]:
    return [each.record for each in operations if each.record is not None]


def _check_part(part: _Part, starts: Mapping[int, int], ends: Mapping[int, int]) -> None:
    """Raise unless the routed part has every flow of the original, with its sign, and no other."""
    wanted = _records(part.original)
    found = _records(part.routed)
    if wanted != sorted(found):
        raise VerificationError("a measurement is on other qubits than in the input")

    # In both circuits the part's k-th qubit starts and ends on qubit k, and spare sites follow.
    width = len(part.qubits)
    original = _renumbered(part.original, {qubit: k for k, qubit in enumerate(part.qubits)})
    numbers = {starts[qubit]: k for k, qubit in enumerate(part.qubits)}
    routed = _renumbered(part.routed, numbers)
    final_places = [numbers.setdefault(ends[qubit], len(numbers)) for qubit in part.qubits]
    routed += _gathering(final_places, len(numbers))
    spares = len(numbers) - width

    original = original.decomposed()
    flows = list(FlowTable(original, width))
    places = {record: k for k, record in enumerate(found)}
    expected = [(before, after, [places[wanted[k]] for k in read]) for before, after, read in flows]
    unsigned = [stim.Flow(input=a, output=b, measurements=read) for a, b, read in expected]
    if not routed.has_all_flows(unsigned, unsigned=True):
        raise VerificationError("a stabilizer flow of the input is lost")
    # The reset of each spare adds one flow.
    if len(FlowTable(routed.decomposed(), len(numbers))) != len(flows) + spares:
        raise VerificationError("the output has a stabilizer flow that the input lacks")
    signs = negative_flows(original, flows, _inverted(part.original))
    if negative_flows(routed, expected, _inverted(part.routed)) != signs:
        raise VerificationError("a stabilizer flow has the wrong sign")


def _is_inverted(targets: Sequence[stim.GateTarget]) -> bool:
    return sum(target.is_inverted_result_target for target in targets) % 2 == 1


def _inverted(operations: Sequence[_Operation]) -> list[bool]:
    """Return, for each measurement, whether its result is inverted."""
    return [_is_inverted(each.targets) for each in operations if each.record is not None]


def _renumbered(operations: Sequence[_Operation], numbers: dict[int, int]) -> stim.Circuit:
    """Return the operations as a circuit on `numbers`. Qubits with none yet get the next ones.

    No result is inverted, as Stim cannot decompose those that are.
    """

    def word(target: stim.GateTarget) -> str:
        number = numbers.setdefault(target.value, len(numbers))
        return target_text(target, number).lstrip("!")

    lines = []
    for name, targets, _, record in operations:
        if name in _INVERSES and _is_inverted(targets):
            name = _INVERSES[name]
        words = map(target_text if name == "MPAD" else word, targets)
        separator = "*" if _is_product(name) else " "
        lines.append(f"{name} {separator.join(words)}")
        if record is not None:
            lines.append("TICK")  # Stim 1.16 finds wrong flows for MPAD and MR on several targets
    return stim.Circuit("\n".join(lines))


def _gathering(places: list[int], size: int) -> stim.Circuit:
    """Return a circuit that moves the qubit at places[k] to k, and resets all the others."""
    lines = []
    holders: dict[int, int | None] = {place: k for k, place in enumerate(places)}
    for k in range(len(places)):
        place = places[k]
        if place != k:
            lines.append(f"SWAP {k} {place}")
            displaced = holders.get(k)
            holders[place] = displaced
            if displaced is not None:
                places[displaced] = place
    lines += (f"R {spare}" for spare in range(len(places), size))
    if size:
        lines.append(f"I {size - 1}")  # so that the circuit has all of the qubits
    return stim.Circuit("\n".join(lines))
