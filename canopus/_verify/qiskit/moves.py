"""Checking a circuit's use of resonators, and reading it as a circuit on qubits alone.

Resonators start empty. A move is defined only between a qubit and an empty resonator, or back to
the qubit that it emptied, and its unknown phase cancels only in such a pair.
"""

from collections.abc import Sequence

from qiskit.circuit import Barrier, CircuitInstruction, Delay, Gate, QuantumCircuit, Store
from qiskit.transpiler import Target

from canopus._core.base.errors import VerificationError
from canopus._core.base.qiskit_private import appender, instructions_of
from canopus._core.device.resonators import Resonators
from canopus._core.ir.cost import PricedGates
from canopus._verify.qiskit.sameness import is_same


def without_moves(circuit: QuantumCircuit, resonators: Resonators) -> QuantumCircuit:
    """Return the circuit with each gate on a resonator put on the qubit whose state it holds."""
    plain = circuit.copy_empty_like()
    append = appender(plain)
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    held: dict[int, int] = {}  # by resonator, the qubit whose state is in it
    for instruction in instructions_of(circuit):
        sites = [index[qubit] for qubit in instruction.qubits]
        if instruction.name == resonators.move.name:
            _move(instruction, sites, held, resonators)
            continue
        _check_sites(instruction, sites, held, resonators)
        append(instruction.replace(qubits=[plain.qubits[held.get(site, site)] for site in sites]))
    for resonator, qubit in held.items():
        raise VerificationError(f"the state of qubit {qubit} is left in resonator {resonator}")
    return plain


def _move(
    instruction: CircuitInstruction, sites: list[int], held: dict[int, int], resonators: Resonators
) -> None:
    qubit, resonator = sorted(sites, key=lambda site: site in resonators.sites)
    is_spoke = resonator in resonators.sites and qubit not in resonators.sites
    if not is_spoke or not _is_the_gate(instruction, resonators.move):
        raise VerificationError(f"{instruction.name} on {sites} is not a move to a resonator")
    if held.get(resonator) == qubit:
        del held[resonator]
    elif resonator in held or qubit in held.values():
        raise VerificationError(f"the move on {sites} is neither into an empty resonator nor home")
    else:
        held[resonator] = qubit


def _check_sites(
    instruction: CircuitInstruction, sites: list[int], held: dict[int, int], resonators: Resonators
) -> None:
    """Raise if it acts on an emptied qubit, or on a resonator other than as a CZ with a state."""
    name = instruction.name
    if any(site in held.values() for site in sites):
        raise VerificationError(f"{name} on {sites} acts on a qubit whose state has moved out")
    is_idle = isinstance(instruction.operation, Barrier | Delay)
    for site in resonators.sites.intersection(sites):
        if not (_is_the_gate(instruction, resonators.cz) if site in held else is_idle):
            raise VerificationError(f"{name} on {sites} cannot act on the resonator at that point")


def _is_the_gate(instruction: CircuitInstruction, gate: Gate) -> bool:
    return bool(instruction.operation == gate)


def native_gates(circuit: QuantumCircuit, target: Target, sites: Sequence[int]) -> PricedGates:
    """Ask the target about every instruction. Return the two-qubit gates outside any body."""
    index = dict(zip(circuit.qubits, sites, strict=True))
    priced: PricedGates = []
    for instruction in instructions_of(circuit):
        own = tuple(index[qubit] for qubit in instruction.qubits)
        operation = instruction.operation
        is_gate = isinstance(operation, Gate)
        if not isinstance(operation, Barrier | Store) and not target.instruction_supported(
            instruction.name, own, parameters=instruction.params if is_gate else None
        ):
            raise VerificationError(f"{instruction.name} on {own} is not native")
        for body in operation.blocks if instruction.is_control_flow() else ():
            native_gates(body, target, own)
        if (is_gate or instruction.name == "move") and len(own) == 2:
            priced.append((own[0], own[1], 1.0))
    return priced


def check_unchanged(source: QuantumCircuit, output: QuantumCircuit, sites: Sequence[int]) -> None:
    """Raise unless the output is the source, with each qubit on its site."""
    place = {qubit: output.qubits[site] for qubit, site in zip(source.qubits, sites, strict=True)}
    placed = [each.replace(qubits=[place[q] for q in each.qubits]) for each in source.data]
    is_equal = placed == list(output.data) and all(map(is_same, placed, output.data))
    if not is_equal or source.global_phase != output.global_phase:
        raise VerificationError("a circuit that holds moves must stay as it is, but has changed")
