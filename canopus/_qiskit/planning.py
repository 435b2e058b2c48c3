"""Planning a whole circuit, whose branches and loops the search cannot see into."""

from collections.abc import Mapping
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from canopus._device.machine import Machine
from canopus._lowering.planner import Planned, Planner
from canopus._lowering.tape import CONTROL
from canopus._progress import report
from canopus._qiskit import control_flow
from canopus._qiskit.arguments import Settings
from canopus._qiskit.reader import Reading, read


class Job(NamedTuple):
    """A circuit with its plan, ready to be built."""

    circuit: QuantumCircuit
    machine: Machine
    settings: Settings
    reading: Reading
    planned: Planned


def plan_circuit(
    circuit: QuantumCircuit, machine: Machine, pins: Mapping[int, int], settings: Settings
) -> Job:
    report("lowering")
    reading, planner = read(circuit), Planner(machine, pins, *settings)
    bodies = (other.operation.operation for other in reading.tape.others if other.role == CONTROL)
    hides_gates = any(map(control_flow.interacting, bodies))
    if hides_gates and len(pins) < circuit.num_qubits:
        # The layout comes from a circuit that runs every body once.
        start = planner.plan(read(circuit, inline_bodies=True).tape, relabel=False).plan.start
        planner = Planner(machine, dict(enumerate(start[: circuit.num_qubits].tolist())), *settings)
    planned = planner.plan(reading.tape, relabel=settings.options.absorb and not hides_gates)
    return Job(circuit, machine, settings, reading, planned)
