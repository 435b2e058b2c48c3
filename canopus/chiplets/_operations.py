"""A circuit as a list of operations on at most two qubits, barriers apart."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from canopus._base.errors import CanopusError
from canopus._qiskit.definitions import Definitions


class Operation(NamedTuple):
    operation: Any
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]

    @property
    def couples(self) -> bool:
        return len(self.qubits) == 2 and self.operation.name != "barrier"


def operations_of(circuit: QuantumCircuit) -> tuple[list[Operation], Any]:
    """Also the global phase, with those of the definitions that were opened."""
    definitions, phases = Definitions(), []

    def opened(
        block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
    ) -> Iterator[Any]:
        phases.append(block.global_phase)
        number = dict(zip([*block.qubits, *block.clbits], [*qubits, *clbits], strict=True))
        for item in block.data:
            own, bits = (tuple(number[bit] for bit in each) for each in (item.qubits, item.clbits))
            is_simple = 0 < len(own) < 3 and (item.is_standard_gate() or item.name == "measure")
            if item.is_control_flow() or item.name == "store":
                raise CanopusError(
                    f"{item.name!r} would need the chiplets to share classical control; "
                    "use canopus.chiplets.route for such circuits"
                )
            if item.name == "global_phase":
                phases.append(item.params[0])
            elif not is_simple and (inner := definitions.of(item.operation)) is not None:
                yield from opened(inner, own, bits)
            elif item.name == "barrier" or 0 < len(own) < 3:
                yield Operation(item.operation, own, bits)
            else:
                raise CanopusError(f"{item.name!r} acts on {len(own)} qubits and has no definition")

    return list(opened(circuit, range(circuit.num_qubits), range(circuit.num_clbits))), sum(phases)
