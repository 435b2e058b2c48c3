"""What routing a Cirq circuit returns, and its check."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cirq

from canopus._core.base.errors import VerificationError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.ir.cost import Cost
from canopus._core.isa.isa import ISA
from canopus._core.results import qiskit
from canopus._core.results.loss import Loss
from canopus._verify.dispatch import check
from canopus.cirq._chip import Chip
from canopus.cirq._observables import as_cirq, sums_in
from canopus.cirq._reader import Reading
from canopus.cirq._writer import Writer, resources_of


class Evidence(NamedTuple):
    reading: Reading
    chip: Chip
    routing: qiskit.RoutingResult


@dataclass
class RoutingResult:
    """A routed Cirq circuit with its cost and layouts, as `canopus.cirq.route` returns it.

    Example:
        >>> import canopus.cirq
        >>> a, b = cirq.NamedQubit.range(2, prefix="q")
        >>> pins = {a: cirq.LineQubit(2), b: cirq.LineQubit(1)}
        >>> result = canopus.cirq.route(cirq.Circuit(cirq.CZ(a, b)), "chain:3", initial_layout=pins)
        >>> result.cost, result.final_layout[a]
        (Cost(count=1.0, depth=1.0), cirq.LineQubit(2))
    """

    circuit: cirq.Circuit
    """The device's gates on its qubits. It does what the input does, up to a global phase."""
    cost: Cost
    """The gate-by-gate price of `circuit`, in which the dearest gate costs 1."""
    initial_layout: dict[cirq.Qid, cirq.Qid]
    """The device's qubit on which each of the input's starts."""
    final_layout: dict[cirq.Qid, cirq.Qid]
    """The device's qubit on which each of the input's ends."""
    _evidence: Evidence = field(repr=False, compare=False)

    @property
    def loss(self) -> Loss | None:
        """The estimated errors and duration of `circuit`; None if the device states nothing."""
        return self._evidence.routing.loss

    @property
    def layers(self) -> list[list[tuple[cirq.Qid, cirq.Qid]]]:
        """The distinct layers of two-qubit gates, each as pairs of the device's qubits."""
        qubits = self._evidence.chip.qubits
        return [[(qubits[p], qubits[q]) for p, q in each] for each in self._evidence.routing.layers]

    @property
    def observables(self) -> Any:
        """What to measure for each observable that was given, on the device's qubits; else None."""
        placed = self._evidence.routing.observables
        return None if placed is None else as_cirq(placed, self._evidence.chip.qubits)

    @property
    def signal(self) -> Any:
        """The estimated share that is left of each observable; else None."""
        return self._evidence.routing.signal

    @property
    def infidelity(self) -> float | None:
        """With `tolerance="auto"`, the estimated infidelity of what was dropped; else None."""
        return self._evidence.routing.infidelity


def result_of(evidence: Evidence) -> RoutingResult:
    reading, chip, routing = evidence
    start, end = (
        {qubit: chip.qubits[site] for qubit, site in zip(reading.qubits, sites, strict=True)}
        for sites in (routing.initial_layout, routing.final_layout)
    )
    observed = (
        [] if routing.observables is None else sums_in(as_cirq(routing.observables, chip.qubits))
    )
    read = {qubit for each in observed for qubit in each.qubits}
    circuit = Writer(reading, chip).write(routing.circuit, read)
    cost = routing.cost
    if any(reading.ignored.intersection(each.tags) for each in reading.kept.values()):
        cost = _cost_of(circuit, chip.isa or routing._evidence.coupling.isas[0])
    return RoutingResult(circuit, cost, start, end, evidence)


def _cost_of(circuit: cirq.Circuit, isa: ISA) -> Cost:
    """Price each two-qubit gate, ignored ones too. One with symbols costs as much as a SWAP."""
    count = 0.0
    depths: defaultdict[cirq.Qid, float] = defaultdict(float)
    for operation in circuit.all_operations():
        gate = operation.without_classical_controls()
        if len(gate.qubits) != 2 or isinstance(gate.gate, cirq.MeasurementGate | cirq.WaitGate):
            continue
        is_known = cirq.has_unitary(gate)
        price = (
            isa.cost(*cirq.kak_vector(cirq.unitary(gate)) * 2 / math.pi)
            if is_known
            else isa.swap_cost
        )
        count += price
        depths.update(dict.fromkeys(gate.qubits, price + max(depths[q] for q in gate.qubits)))
    return Cost(count, max(depths.values(), default=0.0))


@check.register
def _check(result: RoutingResult, circuit: Any) -> None:
    """Prove the routing of the circuit as Qiskit has it, and that the result says the same."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise wrong_circuit("cirq.Circuit", circuit)
    old, chip, routing = result._evidence
    if extra := circuit.all_qubits() - set(old.qubits):
        raise VerificationError(f"the result has no place for {min(extra)}")
    reading = Reading(circuit, old.qubits, old.symbols, old.ignored, old.circuit.clbits)
    check(routing, reading.circuit)
    proved = result_of(Evidence(reading, chip, routing))
    for name in ("cost", "initial_layout", "final_layout"):
        if getattr(result, name) != getattr(proved, name):
            raise VerificationError(f"the result's {name} is not that of its routing")
    stated, expected = _histories(result.circuit), _histories(proved.circuit)
    for place in stated | expected:
        if stated[place] != expected[place]:
            raise VerificationError(f"the operations on {place} differ from the input's")


def _histories(circuit: cirq.AbstractCircuit) -> defaultdict[Hashable, list[cirq.Operation]]:
    """List the operations on each qubit and key, which stay the same if moments are realigned."""
    histories = defaultdict(list)
    for operation in circuit.all_operations():
        for place in resources_of(operation):
            histories[place].append(operation)
    return histories
