"""Circuits that hold moves. They name the resonator's site, so they are placed already."""

from collections.abc import Mapping

from qiskit.circuit import Gate, QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import instructions_of
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.resonators import Resonators
from canopus._core.ir.cost import Cost, PricedGates, total_cost
from canopus._routing.qiskit.backend import supports
from canopus._routing.qiskit.control_flow import names_within


def has_moves(circuit: QuantumCircuit, coupling: CouplingGraph) -> bool:
    resonators = coupling.resonators
    if resonators is None:
        return False
    instructions = instructions_of(circuit)
    name = resonators.move.name
    return name in circuit.count_ops() or name in names_within(instructions)


def sites_of(
    circuit: QuantumCircuit, resonators: Resonators, pins: Mapping[int, int], least_width: int = 0
) -> list[int]:
    """Return the site of every qubit, the circuit's own first. Those not pinned keep their order.

    Raises:
        CanopusError: An operation on at least `least_width` qubits is not native on its sites.
    """
    size = resonators.target.num_qubits
    free = iter(sorted(set(range(size)) - set(pins.values())))
    sites = [pins[qubit] if qubit in pins else next(free) for qubit in range(size)]
    _check_native(circuit, resonators, sites[: circuit.num_qubits], least_width)
    return sites


def _check_native(
    circuit: QuantumCircuit, resonators: Resonators, sites: list[int], least_width: int
) -> None:
    index = dict(zip(circuit.qubits, sites, strict=True))
    for instruction in instructions_of(circuit):
        own = [index[qubit] for qubit in instruction.qubits]
        if len(own) >= least_width and not supports(resonators.target, instruction, tuple(own)):
            raise CanopusError(
                f"the circuit holds {resonators.move.name!r} gates, so it must be native and "
                f"placed, but the target cannot run {instruction.name!r} on qubits {own}; "
                "leave out the moves and the resonator to have it routed"
            )
        for body in instruction.operation.blocks if instruction.is_control_flow() else ():
            _check_native(body, resonators, own, least_width)


def cost_with_moves(circuit: QuantumCircuit) -> Cost:
    """Count every two-qubit gate outside branches and loops as 1, and so every move."""
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    priced: PricedGates = [
        (index[each.qubits[0]], index[each.qubits[1]], 1.0)
        for each in instructions_of(circuit)
        if len(each.qubits) == 2 and (each.name == "move" or isinstance(each.operation, Gate))
    ]
    return total_cost(priced, circuit.num_qubits)
