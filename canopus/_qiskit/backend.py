"""Making a routed circuit one that a backend accepts as it is."""

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.transpiler import Target
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from canopus._errors import CanopusError


def one_qubit_basis(target: Target | None) -> frozenset[str]:
    if target is None:
        return frozenset(["u"])
    gates = {name: target.operation_from_name(name) for name in target.operation_names}
    names = [name for name, g in gates.items() if isinstance(g, Gate) and g.num_qubits == 1]
    return frozenset(names or ["u"])


def in_target_gates(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Rewrite each `u` in the target's own one-qubit gates."""
    if "u" in one_qubit_basis(target):
        return circuit
    circuit = Optimize1qGatesDecomposition(target=target)(circuit)
    if _holds_u(circuit):
        raise CanopusError(
            f"the target's one-qubit gates ({', '.join(sorted(one_qubit_basis(target)))}) "
            "cannot build every rotation exactly; pass an `isa` to get `u` gates"
        )
    return circuit


def _holds_u(circuit: QuantumCircuit) -> bool:
    if "u" in circuit.count_ops():
        return True
    nested = (i.operation for i in circuit._data if i.is_control_flow())
    return circuit.has_control_flow_op() and any(_holds_u(b) for op in nested for b in op.blocks)
