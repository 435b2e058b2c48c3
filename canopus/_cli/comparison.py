"""What `canopus route` shows beside its own figures, and the circuit that it shows by default."""

from collections.abc import Sequence
from math import pi
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.exceptions import QiskitError
from qiskit.transpiler import CouplingMap

from canopus._core.base.errors import CanopusError
from canopus._core.device.calibration import Calibration
from canopus._core.device.device import Device
from canopus._core.isa.isa import ISA
from canopus._core.results.loss import Loss
from canopus._routing.qiskit.pricing import loss
from canopus._routing.qiskit.route import route
from canopus._routing.qiskit.signal import signal

_EXAMPLE_QUBITS = 12


def example() -> QuantumCircuit:
    circuit = QuantumCircuit(_EXAMPLE_QUBITS, name="example (quantum Fourier transform)")
    for qubit in range(_EXAMPLE_QUBITS):
        circuit.h(qubit)
        for other in range(qubit + 1, _EXAMPLE_QUBITS):
            circuit.cp(pi / 2 ** (other - qubit), other, qubit)
    return circuit


def by_qiskit(
    circuit: QuantumCircuit, device: Device, seed: int, layout: Sequence[int] | None
) -> QuantumCircuit:
    """At level 3, with the same device and initial layout."""
    options: dict[str, Any] = {"target": device._target}
    if device._target is None:
        coupling = CouplingMap()
        for qubit in range(device.num_qubits):
            coupling.add_physical_qubit(qubit)
        for p, q in (edge for edge in device.edges if not set(edge) & set(device.defective)):
            coupling.add_edge(p, q)
            coupling.add_edge(q, p)
        options = {"coupling_map": coupling, "basis_gates": ["cz", "u", *CONTROL_FLOW_OP_NAMES]}
    options |= {"initial_layout": layout, "seed_transpiler": seed % 2**32}
    try:
        return transpile(circuit, optimization_level=3, **options)
    except QiskitError as error:
        raise CanopusError(f"Qiskit cannot compile the circuit, to compare: {error}") from None


def estimates_in_place(
    routed: QuantumCircuit, observables: Sequence[Any], device: Device, isa: ISA | None
) -> tuple[Loss | None, Any]:
    """Return the loss and the signal of Qiskit's output, rebuilt where it lies if there is an ISA.

    Both are None if the device states no figures, or if the output uses parts that it lacks.
    """
    if not Calibration(device, isa).states_anything:
        return None, None
    has_signal = observables and not routed.has_control_flow_op()
    try:
        if isa is None:
            return loss(routed, device), signal(routed, observables, device) if has_signal else None
        options: dict[str, Any] = {"commute": False, "absorb": False, "frames": False}
        options |= {"objective": "loss", "initial_layout": range(routed.num_qubits)}
        rebuilt = route(routed, device, isa=isa, **options)
        placed = [each.apply_layout(rebuilt.circuit.layout) for each in observables]
        shares = signal(rebuilt.circuit, placed, device, isa=isa) if has_signal else None
        return rebuilt.loss, shares
    except CanopusError:
        return None, None
