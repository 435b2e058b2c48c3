"""What keeping only the state or the outcomes gains over keeping the unitary, by family."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import efficient_su2, grover_operator
from qiskit.quantum_info import random_clifford

import canopus
from benchmarks.chips import target_of
from benchmarks.compilers import timed
from benchmarks.workloads import uccsd
from canopus.explore import _families as families

_CHIP = "fake_kingston"


def _ghz(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def _complete_graph_state(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    for pair in combinations(range(width), 2):
        circuit.cz(*pair)
    return circuit


def _w_state(width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for qubit in range(1, width):
        circuit.cry(2 * math.acos(1 / math.sqrt(width + 1 - qubit)), qubit - 1, qubit)
        circuit.cx(qubit, qubit - 1)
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
    yield "GHZ state, 50", _measured(_ghz(50))
    yield "complete graph state, 24", _measured(_complete_graph_state(24))
    yield "random stabilizer state, 16", _measured(random_clifford(16, seed=0).to_circuit())
    yield "W state, 30", _measured(_w_state(30))
    yield "Grover, 9", _measured(_grover(9))
    yield "two qubits of a Trotter chain, 50", _measured(_trotter_chain(50, 6), [24, 25])
    yield "all qubits of that chain", _measured(_trotter_chain(50, 6))
    yield "QAOA, 24", _measured(families.qaoa(24))
    yield "unbound ansatz, 30", _measured(efficient_su2(30, reps=3))
    yield "UCCSD, 8", _measured(uccsd(8, 2, "jw"))
    yield "quantum volume, 12", _measured(families.quantum_volume(12))


def states(arguments: Namespace) -> None:
    target = target_of(_CHIP)
    print(f"{'count, loss, seconds':35}{'unitary':>21}{'state':>21}{'outcomes':>21}")
    for name, circuit in _cases():
        cells = []
        for preserve in ("unitary", "state", "outcomes"):
            options = {"preserve": preserve, "effort": arguments.effort}
            result, seconds = timed(partial(canopus.route, circuit, target, **options))
            canopus.verify(circuit, result)
            cells.append(f"{result.cost.count:9.0f}{result.loss.total:7.2f}{seconds:5.1f}")
        print(f"{name:35}{''.join(cells)}", flush=True)
