"""The pass behind `init_method="canopus_state"` and `"canopus_outcomes"`."""

from typing import Any

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from canopus._base.errors import CanopusError
from canopus._device.device import as_device
from canopus._qiskit.arguments import check_circuit, check_layout, check_width
from canopus._qiskit.passes import PINS, CanopusPass, as_transpiler_error
from canopus._qiskit.placed import has_moves
from canopus._qiskit.preserving import best_entry, check_preserve


class Rewriting(CanopusPass, TransformationPass):
    """Replace a circuit by the rewriting of it that routes best. Later stages route it again."""

    def __init__(self, preserve: str, device: Any, **options: Any) -> None:
        super().__init__(device, **options)
        self._preserve = preserve

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, False)
        with as_transpiler_error():
            if self._device is None:
                raise CanopusError(f"canopus_{self._preserve} needs a backend or a coupling map")
            check_circuit(circuit)
            check_preserve(self._preserve, circuit)
            device = as_device(self._device, fit=circuit.num_qubits)
            check_width(circuit, device)
            pins = check_layout(self._initial_layout, circuit, device)
            coupling = self._coupling(device)
            if has_moves(circuit, coupling):
                return dag
            # Qiskit's `initial_layout` must place every qubit, so none can be added to it.
            arguments = circuit, coupling, pins, self._settings, self._preserve, self._precedents
            best = best_entry(*arguments, adds_qubits=not pins)
        if best.rewritten is None:
            return dag
        self.property_set[PINS] = None if pins else best.rewritten.pins
        self.property_set["original_qubit_indices"] = {
            qubit: k for k, qubit in enumerate(best.job.circuit.qubits)
        }
        # Qiskit would try to translate these straight into the target's gates, and may know no way.
        opened = best.job.circuit.decompose(["rccx", "ccx"])
        return circuit_to_dag(opened, copy_operations=False)
