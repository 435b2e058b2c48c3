"""The passes of the plugins for Qiskit's init stage."""

from operator import is_not
from typing import Any

from qiskit.circuit import AnnotatedOperation, Gate, QuantumCircuit
from qiskit.circuit.library import (
    MCXVChain,
    MultiplierGate,
    WeightedSumGate,
    get_standard_gate_name_mapping,
)
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_modifiers import has_matrix
from canopus._core.results.rewrites import UNITARY
from canopus._routing.instructions.definitions import Definitions, checked_matrix
from canopus._routing.qiskit.arguments import check_circuit, check_layout, check_width
from canopus._routing.qiskit.evolving import has_free_order
from canopus._routing.qiskit.passes import PINS, CanopusPass, as_transpiler_error
from canopus._routing.qiskit.placed import has_moves
from canopus._routing.qiskit.preserving import best_entry, check_preserve

# Qiskit's init stage would fail on these, or build what differs from their matrices.
_MISREAD = (AnnotatedOperation, MCXVChain, MultiplierGate, WeightedSumGate)


class Rewriting(CanopusPass, TransformationPass):
    """Replace a circuit by the rewriting of it that routes best. Later stages route it again."""

    def __init__(self, preserve: str, device: Any, **options: Any) -> None:
        super().__init__(device, **options)
        self._preserve = preserve

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if self._preserve == UNITARY and (self._device is None or not _may_be_reordered(dag)):
            return dag
        circuit = dag_to_circuit(dag, False)
        with as_transpiler_error():
            if self._device is None:
                raise CanopusError(f"canopus_{self._preserve} needs a backend or a coupling map")
            check_circuit(circuit)
            check_preserve(self._preserve, circuit)
            device = self._device_for(dag)
            check_width(circuit, device)
            pins = check_layout(self._initial_layout, circuit, device)
            coupling = self._coupling(device)
            if has_moves(circuit, coupling):
                return dag
            # Qiskit's `initial_layout` must place every qubit, so none can be added to it.
            arguments = circuit, coupling, pins, self._settings, self._preserve, self._precedents
            best = best_entry(*arguments, adds_qubits=not pins)
        if not best.passes:
            return dag
        self.property_set[PINS] = None if pins or best.rewritten is None else best.rewritten.pins
        self.property_set["original_qubit_indices"] = {
            qubit: k for k, qubit in enumerate(best.job.circuit.qubits)
        }
        # Qiskit would try to translate these straight into the target's gates, and may know no way.
        opened = best.job.circuit.decompose(["rccx", "ccx"])
        return circuit_to_dag(opened, copy_operations=False)


def _may_be_reordered(dag: DAGCircuit) -> bool:
    return "PauliEvolution" in dag.count_ops() and has_free_order(dag_to_circuit(dag, False))


class Opening(TransformationPass):
    """Open the gates that Qiskit's own init stage would misread."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, False)
        with as_transpiler_error():
            check_circuit(circuit)
            settled = _settled(circuit)
        return dag if settled is circuit else circuit_to_dag(settled, copy_operations=False)


def _settled(circuit: QuantumCircuit) -> QuantumCircuit:
    """Open each gate that Qiskit would misread, at any depth. Return the circuit if it has none."""
    definitions = Definitions()
    result = circuit.copy_empty_like()
    standard_names = get_standard_gate_name_mapping().keys()
    is_changed = False
    for each in circuit.data:
        operation = each.operation
        if each.is_control_flow():
            bodies = [_settled(body) for body in operation.blocks]
            is_changed |= any(map(is_not, bodies, operation.blocks))
            result.append(each.replace(operation=operation.replace_blocks(bodies)), copy=False)
            continue
        inner = None if each.is_standard_gate() else definitions.of(operation)
        opened = None if inner is None else _settled(inner)
        is_misnamed = (
            each.name in standard_names
            and isinstance(operation, Gate)
            and not each.is_standard_gate()
        )
        is_misread = is_misnamed or isinstance(operation, _MISREAD)
        if is_misnamed and has_matrix(operation):
            is_changed = True
            result.unitary(checked_matrix(operation), each.qubits)
        elif opened is not inner or (opened is not None and is_misread):
            is_changed = True
            result.compose(opened, each.qubits, each.clbits, inplace=True)
        else:
            result.append(each, copy=False)
    return result if is_changed else circuit
