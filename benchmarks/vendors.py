"""Entanglers on each vendor's gate set, beside Qiskit's: `python -m benchmarks.vendors`.

Qiskit cannot translate into gate classes that are not its own, nor route through a resonator. So
it gets the same edges with its own gates of the same power, and the better of levels 2 and 3.
"""

import sys
from collections.abc import Iterator

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library as gates
from qiskit.transpiler import Target

import canopus
from benchmarks.vendor_targets import TARGETS, A, all_pairs, ladder, line, target_of
from canopus.explore._families import adder, ising, qaoa, qft, quantum_volume

_QUBITS = 8
_CIRCUITS = (qft, adder, ising, qaoa, quantum_volume)


def target_for_qiskit(name: str, size: int) -> Target:
    """Qiskit's rotations have no bounds here, which can only lower its counts."""
    singles = [gates.RZGate(A), gates.RXGate(A)]
    stand_ins = {
        "IonQ Aria": (gates.RXXGate(A), all_pairs(size)),
        "IonQ Forte": (gates.RZZGate(A), all_pairs(size)),
        "IQM Star": (gates.CZGate(), all_pairs(size)),
        "Rigetti Ankaa": (gates.iSwapGate(), ladder(size)),
    }
    if name == "IBM Heron, fractional":
        return target_of(size, singles, [gates.CZGate(), gates.RZZGate(A)], line(size))
    if name not in stand_ins:
        return TARGETS[name](size)
    entangler, pairs = stand_ins[name]
    return target_of(size, singles, [entangler], pairs)


def entanglers(circuit: QuantumCircuit) -> int:
    return sum(len(each.qubits) == 2 and each.name not in ("move", "barrier") for each in circuit)


def counts(name: str, circuits: list[QuantumCircuit]) -> Iterator[tuple[int, int, int]]:
    """Yield for each circuit our entanglers, Qiskit's, and our moves."""
    size = max(circuit.num_qubits for circuit in circuits)
    target, stand_in = TARGETS[name](size), target_for_qiskit(name, size)
    for circuit in circuits:
        result = canopus.route(circuit, target, objective="count")
        canopus.verify(circuit, result)
        theirs = (
            transpile(circuit, target=stand_in, optimization_level=level, seed_transpiler=0)
            for level in (2, 3)
        )
        moves = result.circuit.count_ops().get("move", 0)
        yield entanglers(result.circuit), min(map(entanglers, theirs)), moves


def main() -> int:
    """Print the table. The exit status is 1 if Qiskit has fewer entanglers in any cell."""
    circuits = [make(_QUBITS) for make in _CIRCUITS]
    print(f"Entanglers on {_QUBITS} qubits: Canopus (Qiskit)")
    print(" " * 22 + "".join(f"{make.__name__:>16}" for make in _CIRCUITS))
    worse = 0
    for name in TARGETS:
        row = list(counts(name, circuits))
        print(f"{name:22}" + "".join(f"{f'{a} ({b})':>16}" for a, b, _ in row), flush=True)
        if any(moves for *_, moves in row):
            print(f"{'  moves':22}" + "".join(f"{moves:16}" for *_, moves in row))
        worse += sum(ours > theirs for ours, theirs, _ in row)
    print(f"Cells in which Qiskit has fewer: {worse}")
    return 1 if worse else 0


if __name__ == "__main__":
    sys.exit(main())
