"""Two-qubit gates on Google's chips, beside Cirq's router and its own gate sets."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from statistics import geometric_mean

import cirq
import cirq_google
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.quantum_info import Operator

import canopus
from benchmarks.tables import print_table
from canopus._core.device.cirq_targets import google_chip
from canopus.explore._families import FAMILIES

_POWERS = {"cx": cirq.CNOT, "cz": cirq.CZ, "cp": cirq.CZ, "rzz": cirq.ZZ, "swap": cirq.SWAP}
_GATE_SETS = {
    "CZ": cirq.CZTargetGateset(),
    "√iSWAP": cirq.SqrtIswapTargetGateset(),
    "Sycamore": cirq_google.SycamoreTargetGateset(),
}


def _gate_of(gate: Gate) -> cirq.Gate:
    """Name the gates for which Cirq has shorter forms than it finds for a matrix."""
    if gate.name in _POWERS:
        return _POWERS[gate.name] ** (float(gate.params[0]) / math.pi if gate.params else 1)
    return cirq.MatrixGate(Operator(gate).reverse_qargs().data)


def _operations(circuit: QuantumCircuit, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Yield a circuit's gates on one and two qubits, which is all that `RouteCQC` takes."""
    for each in circuit.data:
        on = [qubits[circuit.find_bit(qubit).index] for qubit in each.qubits]
        if each.name in ("barrier", "measure"):
            continue
        if len(on) > 2:
            yield from _operations(each.operation.definition, on)
        else:
            yield _gate_of(each.operation).on(*on)


def _pairs(circuit: cirq.AbstractCircuit) -> int:
    return sum(len(each.qubits) == 2 for each in circuit.all_operations())


def google(arguments: Namespace) -> None:
    circuits = {
        f"{name} {width}": cirq.Circuit(_operations(family(width), cirq.LineQubit.range(width)))
        for name, family in FAMILIES.items()
        for width in arguments.qubits
    }
    rows = []
    for name in arguments.devices.split(","):
        graph = google_chip(name)[0].metadata.nx_graph  # type: ignore[union-attr]
        routed = {label: cirq.RouteCQC(graph)(each) for label, each in circuits.items()}
        for title, gateset in _GATE_SETS.items():
            ratios = {}
            for label, circuit in circuits.items():
                ours = canopus.cirq.route(circuit, graph, isa=gateset, effort=arguments.effort)
                canopus.verify(circuit, ours)
                theirs = cirq.optimize_for_target_gateset(routed[label], gateset=gateset)
                ratios[label] = _pairs(ours.circuit) / _pairs(theirs)
                print(name, title, label, _pairs(ours.circuit), _pairs(theirs), flush=True)
            worst = max(ratios, key=ratios.__getitem__)
            mean = geometric_mean(ratios.values())
            rows.append([f"`{name}`", title, f"{mean:.2f}", f"{ratios[worst]:.2f}, {worst}"])
    print_table(("chip", "gate set", "gates", "worst row"), rows)
