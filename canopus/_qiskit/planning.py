"""Planning a whole circuit, whose branches and loops the search cannot see into."""

from collections.abc import Mapping
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from canopus._device.machine import Machine
from canopus._lowering.planner import Planned, plan_tape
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
    reading = read(circuit)
    bodies = (other.operation.operation for other in reading.tape.others if other.role == CONTROL)
    hides_gates = any(map(control_flow.interacting, bodies))
    if hides_gates and len(pins) < circuit.num_qubits:
        # The layout comes from a circuit that runs every body once.
        inlined = read(circuit, inline_bodies=True).tape
        start = plan_tape(inlined, machine, pins, *settings, relabel=False).plan.start
        pins = dict(enumerate(start[: circuit.num_qubits].tolist()))
    relabel = settings.options.absorb and not hides_gates
    planned = plan_tape(reading.tape, machine, pins, *settings, relabel=relabel)
    return Job(circuit, machine, settings, reading, planned)
