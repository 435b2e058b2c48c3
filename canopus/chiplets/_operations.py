"""A circuit as a list of operations on at most two qubits, barriers apart."""

from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.results.chiplets import Operation
from canopus._routing.instructions.definitions import Definitions


def operations_of(circuit: QuantumCircuit) -> tuple[list[Operation], Any]:
    """Return the circuit's operations with definitions expanded, and the total global phase."""
    definitions = Definitions()
    phases = []

    def expand(
        block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
    ) -> Iterator[Operation]:
        phases.append(block.global_phase)
        number = dict(zip([*block.qubits, *block.clbits], [*qubits, *clbits], strict=True))
        for item in block.data:
            if item.is_control_flow() or item.name == "store":
                raise CanopusError(
                    f"{item.name!r} would need the chiplets to share classical control; "
                    "use canopus.chiplets.route for such circuits"
                )
            if item.name == "global_phase":
                phases.append(item.params[0])
                continue
            own = tuple(number[qubit] for qubit in item.qubits)
            bits = tuple(number[bit] for bit in item.clbits)
            is_small = len(own) in (1, 2)
            is_simple = is_small and (item.is_standard_gate() or item.name == "measure")
            definition = None if is_simple else definitions.of(item.operation)
            if definition is not None:
                yield from expand(definition, own, bits)
            elif item.name == "barrier" or is_small:
                yield Operation(item.operation, own, bits)
            else:
                raise CanopusError(f"{item.name!r} acts on {len(own)} qubits and has no definition")

    operations = list(expand(circuit, range(circuit.num_qubits), range(circuit.num_clbits)))
    return operations, sum(phases)
