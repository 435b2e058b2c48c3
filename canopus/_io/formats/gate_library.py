"""The gates that a file may use without defining them: Qiskit's, Braket's and Quantinuum's."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import (
    CPhaseGate,
    RGate,
    RZZGate,
    XXPlusYYGate,
    get_standard_gate_name_mapping,
)
from qiskit.qasm2 import LEGACY_CUSTOM_INSTRUCTIONS


class KnownGate(NamedTuple):
    """How many angles and qubits a gate takes, and how to make it from the angles."""

    num_angles: int
    num_qubits: int
    build: Callable[..., Gate]


# Other names for Qiskit's gates.
_SPECIFICATION = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
_BRAKET = {
    "i": "id",
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "cv": "csx",
    "cnot": "cx",
    "ccnot": "ccx",
    "phaseshift": "p",
    "cphaseshift": "cp",
    "prx": "r",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
}
IONQS_GATES = {"gpi", "gpi2", "ms", "zz"}
ONLY_BRAKETS = {*_BRAKET, "cphaseshift00", "cphaseshift01", "cphaseshift10", "pswap", "xy"}
ONLY_BRAKETS -= IONQS_GATES
BRAKETS_GATES = {"h", "x", "y", "z", "s", "t", "rx", "ry", "rz", "cy", "cz", "swap", "cswap"}
BRAKETS_GATES |= {"iswap", "ecr", *IONQS_GATES, *ONLY_BRAKETS}
_QUANTINUUM = {"U1q": "r", "Rz": "rz", "RZZ": "rzz"}


def defined_gate(name: str, angles: Sequence[Any], circuit: QuantumCircuit) -> Gate:
    gate = Gate(name, circuit.num_qubits, list(angles))
    gate.definition = circuit
    return gate


def _phase_on(state: str) -> Callable[[Any], Gate]:
    """Return a maker of Braket's phase on one two-qubit state, the first qubit's digit first."""

    def build(angle: Any) -> Gate:
        circuit = QuantumCircuit(2)
        zeros = [qubit for qubit, digit in enumerate(state) if digit == "0"]
        circuit.x(zeros)
        circuit.append(CPhaseGate(angle), [0, 1])
        circuit.x(zeros)
        return defined_gate(f"cphaseshift{state}", [angle], circuit)

    return build


def _pswap(angle: Any) -> Gate:
    circuit = QuantumCircuit(2, global_phase=angle / 2)
    circuit.rzz(angle, 0, 1)
    circuit.swap(0, 1)
    return defined_gate("pswap", [angle], circuit)


def _gpi(azimuth: Any) -> Gate:
    circuit = QuantumCircuit(1, global_phase=math.pi / 2)
    circuit.r(math.pi, azimuth, 0)
    return defined_gate("gpi", [azimuth], circuit)


def _molmer_sorensen(first: Any, second: Any, angle: Any) -> Gate:
    circuit = QuantumCircuit(2)
    circuit.rz(-first, 0)
    circuit.rz(-second, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(first, 0)
    circuit.rz(second, 1)
    return defined_gate("ms", [first, second, angle], circuit)


def _rxxyyzz(xx: Any, yy: Any, zz: Any) -> Gate:
    circuit = QuantumCircuit(2)
    circuit.rxx(xx, 0, 1)
    circuit.ryy(yy, 0, 1)
    circuit.rzz(zz, 0, 1)
    return defined_gate("rxxyyzz", [xx, yy, zz], circuit)


@cache
def known_gates() -> dict[str, KnownGate]:
    """Return each gate by its name in a file. All angles are in radians."""
    gates = {
        name: KnownGate(len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits > 0
    }
    for old in LEGACY_CUSTOM_INSTRUCTIONS:
        if old.name != "delay":
            gates.setdefault(old.name, KnownGate(old.num_params, old.num_qubits, old.constructor))
    for name, qiskits in (_SPECIFICATION | _BRAKET | _QUANTINUUM).items():
        gates[name] = gates[qiskits]
    for state in ("00", "01", "10"):
        gates[f"cphaseshift{state}"] = KnownGate(1, 2, _phase_on(state))
    return gates | {
        "xy": KnownGate(1, 2, lambda angle: XXPlusYYGate(-angle, 0.0)),
        "pswap": KnownGate(1, 2, _pswap),
        "gpi": KnownGate(1, 1, _gpi),
        "gpi2": KnownGate(1, 1, lambda azimuth: RGate(math.pi / 2, azimuth)),
        "ms": KnownGate(3, 2, _molmer_sorensen),
        "ZZ": KnownGate(0, 2, lambda: RZZGate(math.pi / 2)),
        "Rxxyyzz": KnownGate(3, 2, _rxxyyzz),
    }
