"""The circuits and devices that a benchmark runs on."""

from argparse import Namespace
from pathlib import Path

from qiskit import QuantumCircuit

import canopus
from benchmarks.held_out import HELD_OUT
from canopus._core.device.device import as_device
from canopus._io.formats.load import load_circuit
from canopus.explore._families import FAMILIES

Case = tuple[str, QuantumCircuit, canopus.Device]


def circuits(arguments: Namespace) -> dict[str, QuantumCircuit]:
    if arguments.circuits is None:
        kinds = FAMILIES if arguments.fitted else HELD_OUT
        return {f"{name}-{n}": make(n) for name, make in kinds.items() for n in arguments.qubits}
    paths = sorted(p for p in Path(arguments.circuits).glob("*") if p.suffix in (".qasm", ".qpy"))
    if not paths:
        raise canopus.CanopusError(f"{arguments.circuits} holds no .qasm or .qpy file")
    return {path.stem: load_circuit(path) for path in paths}


def cases(arguments: Namespace) -> list[Case]:
    return [
        (name, circuit, as_device(device, fit=circuit.num_qubits))
        for name, circuit in circuits(arguments).items()
        for device in arguments.devices.split(",")
    ]
