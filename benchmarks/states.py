"""What keeping only the state or the outcomes gains over keeping the unitary, by family."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from itertools import combinations

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import efficient_su2, grover_operator
from qiskit.quantum_info import random_clifford
from qiskit.transpiler import Target

import canopus
from benchmarks.chips import target_of
from benchmarks.held_out import ghz, w_state
from benchmarks.tables import print_table
from benchmarks.workloads import uccsd
from canopus.explore import _families as families

_PRESERVED = ("unitary", "state", "outcomes")


def _complete_graph_state(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for pair in combinations(range(width), 2):
        circuit.cz(*pair)
    return circuit


def _grover(width: int) -> QuantumCircuit:
    oracle = QuantumCircuit(width)
    oracle.mcp(math.pi, list(range(1, width)), 0)
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    return circuit.compose(grover_operator(oracle))


def _trotter_chain(width: int, steps: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.rzz(0.5, range(width - 1), range(1, width))
        circuit.rx(0.3, range(width))
    return circuit


def _measured(circuit: QuantumCircuit, qubits: Sequence[int] | None = None) -> QuantumCircuit:
    """Measure some qubits, by default all, each in a tilted basis."""
    chosen = range(circuit.num_qubits) if qubits is None else qubits
    bits = ClassicalRegister(len(chosen), "outcomes")
    measured = circuit.copy()
    measured.add_register(bits)
    measured.ry(0.5, chosen)
    measured.measure(chosen, bits)
    return measured


def _cases() -> Iterator[tuple[str, QuantumCircuit]]:
    yield "GHZ state, 50", _measured(ghz(50))
    yield "complete graph state, 24", _measured(_complete_graph_state(24))
    yield "random stabilizer state, 16", _measured(random_clifford(16, seed=0).to_circuit())
    yield "W state, 30", _measured(w_state(30))
    yield "Grover, 9", _measured(_grover(9))
    yield "two qubits of a Trotter chain, 50", _measured(_trotter_chain(50, 6), [24, 25])
    yield "all qubits of that chain", _measured(_trotter_chain(50, 6))
    yield "QAOA, 24", _measured(families.qaoa(24))
    yield "unbound ansatz, 30", _measured(efficient_su2(30, reps=3))
    yield "UCCSD, 8", _measured(uccsd(8, 2, "jw"))
    yield "quantum volume, 12", _measured(families.quantum_volume(12))


def _cell(circuit: QuantumCircuit, target: Target, preserve: str, effort: str) -> str:
    result = canopus.route(circuit, target, preserve=preserve, objective="loss", effort=effort)
    canopus.verify(circuit, result)
    assert result.loss is not None
    return f"{result.cost.count:.0f} / {result.loss.total:.2f}"


def states(arguments: Namespace) -> None:
    for chip in arguments.devices.split(","):
        target = target_of(chip)
        print(f"two-qubit gates / loss on {chip}", flush=True)
        rows = (
            [name, *(_cell(circuit, target, each, arguments.effort) for each in _PRESERVED)]
            for name, circuit in _cases()
        )
        print_table(["circuit", *(f"`{each}`" for each in _PRESERVED)], rows)
