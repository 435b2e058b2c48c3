"""Checking what callers pass to `route` and to the passes."""

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Layout

from canopus._core.base.errors import CanopusError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.device.device import Device
from canopus._core.device.pins import check_pins
from canopus._routing.instructions.definitions import Definitions


def check_circuit(circuit: object) -> None:
    """Refuse anything but a `QuantumCircuit` that expands within the limits."""
    if not isinstance(circuit, QuantumCircuit):
        raise wrong_circuit("QuantumCircuit", circuit)
    Definitions().check_size(circuit)


def check_width(circuit: QuantumCircuit, device: Device) -> None:
    if circuit.num_qubits > device.num_qubits:
        raise CanopusError(
            f"the circuit has {circuit.num_qubits} qubits, "
            f"but {device.name} has only {device.num_qubits}"
        )


def check_layout(layout: Any, circuit: QuantumCircuit, device: Device) -> dict[int, int]:
    """Check an initial layout, and return the pinned qubits, logical to physical."""
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    if isinstance(layout, Layout):
        layout = {q: p for q, p in layout.get_virtual_bits().items() if q in index}
    return check_pins(layout, circuit.num_qubits, device, index)
