"""Planning a whole circuit, whose branches and loops the search cannot see into."""

from collections.abc import Mapping

from qiskit.circuit import QuantumCircuit

from canopus._device.machine import Machine
from canopus._lowering.planner import Planned, Planner
from canopus._lowering.tape import CONTROL, Tape
from canopus._qiskit import control_flow
from canopus._qiskit.arguments import Settings
from canopus._qiskit.reader import read


def plan_circuit(
    circuit: QuantumCircuit,
    tape: Tape,
    machine: Machine,
    pins: Mapping[int, int],
    settings: Settings,
) -> Planned:
    """`tape` is the circuit's reading."""
    planner = Planner(machine, pins, *settings)
    bodies = (other.operation.operation for other in tape.others if other.role == CONTROL)
    if not any(map(control_flow.interacting, bodies)):
        return planner.plan(tape, relabel=settings.options.absorb)
    if len(pins) < circuit.num_qubits:
        # The layout comes from a circuit that runs every body once.
        start = planner.plan(read(circuit, inline_bodies=True).tape, relabel=False).plan.start
        planner = Planner(machine, dict(enumerate(start[: circuit.num_qubits].tolist())), *settings)
    return planner.plan(tape, relabel=False)
