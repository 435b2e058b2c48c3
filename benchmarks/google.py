"""Two-qubit gates on Google's chips, beside Cirq's router and its own gate sets."""

from argparse import Namespace
from statistics import geometric_mean

import cirq
import cirq_google
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator

import canopus
from benchmarks.tables import print_table
from canopus._core.device.cirq_targets import google_chip
from canopus.explore._families import FAMILIES

_GATE_SETS = {
    "CZ": cirq.CZTargetGateset(),
    "√iSWAP": cirq.SqrtIswapTargetGateset(),
    "Sycamore": cirq_google.SycamoreTargetGateset(),
}


def _as_cirq(circuit: QuantumCircuit) -> cirq.Circuit:
    """Write a circuit in gates on one and two qubits, which is all that `RouteCQC` takes."""
    unmeasured = circuit.remove_final_measurements(inplace=False)
    basis = ["u", "cx", "cp", "rzz", "swap", "unitary"]
    plain = transpile(unmeasured, basis_gates=basis, optimization_level=0)
    return cirq.Circuit(
        cirq.MatrixGate(Operator(each.operation).data).on(
            *(cirq.LineQubit(plain.find_bit(qubit).index) for qubit in each.qubits[::-1])
        )
        for each in plain.data
        if each.name != "barrier"
    )


def _pairs(circuit: cirq.AbstractCircuit) -> int:
    return sum(len(each.qubits) == 2 for each in circuit.all_operations())


def google(arguments: Namespace) -> None:
    circuits = {
        f"{name} {width}": _as_cirq(family(width))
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
