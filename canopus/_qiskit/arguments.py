"""Checking what callers pass to `route` and to the passes."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit, Qubit
from qiskit.transpiler import Layout

from canopus._device.device import Device
from canopus._errors import CanopusError
from canopus._limits import check_whole, is_whole
from canopus._qiskit.definitions import Definitions
from canopus._search.options import EFFORTS, OBJECTIVES, Options

DEFAULT_TOLERANCE = 1e-9
_LOOSEST_TOLERANCE = 0.01


class Settings(NamedTuple):
    options: Options
    tolerance: float


def check_settings(
    effort: str,
    objective: str,
    seed: int,
    absorb: bool = True,
    commute: bool = True,
    tolerance: float = DEFAULT_TOLERANCE,
) -> Settings:
    check_whole("the seed", seed, 0)
    effort, objective = (
        one_of(effort, EFFORTS, "effort"),
        one_of(objective, OBJECTIVES, "objective"),
    )
    options = Options(effort, objective, int(seed), bool(absorb), bool(commute))
    return Settings(options, check_tolerance(tolerance))


def one_of(value: object, known: Collection[str], what: str) -> str:
    if not isinstance(value, str) or value.lower() not in known:
        raise CanopusError(f"unknown {what} {value!r}; choose one of: {', '.join(known)}")
    return value.lower()


def check_tolerance(tolerance: Any) -> float:
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= _LOOSEST_TOLERANCE:
        raise CanopusError(
            f"the tolerance must be an infidelity from 0 to {_LOOSEST_TOLERANCE}, not {tolerance!r}"
        )
    return float(tolerance)


def check_circuit(circuit: object) -> None:
    if not isinstance(circuit, QuantumCircuit):
        raise CanopusError(f"expected a QuantumCircuit, not {type(circuit).__name__}")
    Definitions().check_size(circuit)


def check_width(circuit: QuantumCircuit, device: Device) -> None:
    if circuit.num_qubits > device.num_qubits:
        raise CanopusError(
            f"the circuit has {circuit.num_qubits} qubits, "
            f"but {device.name} has only {device.num_qubits}"
        )


def check_layout(layout: Any, circuit: QuantumCircuit, device: Device) -> dict[int, int]:
    """The pinned qubits, logical to physical."""
    if layout is None:
        return {}
    if isinstance(layout, Layout):
        layout = {q: p for q, p in layout.get_virtual_bits().items() if q in circuit.qubits}
    if not isinstance(layout, Mapping):
        if not isinstance(layout, Iterable) or isinstance(layout, str):
            raise CanopusError(f"initial_layout must be a list or a dict, not {layout!r}")
        layout = dict(enumerate(layout))
        if len(layout) != circuit.num_qubits:
            raise CanopusError(
                f"initial_layout lists {len(layout)} qubits, but the circuit has "
                f"{circuit.num_qubits}; use a dict to pin only some"
            )
    index: dict[Any, int] = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    owners: dict[int, int] = {}
    for key, physical in layout.items():
        logical = index.get(key, key) if isinstance(key, Qubit) else key
        if not is_whole(logical) or not 0 <= logical < circuit.num_qubits:
            raise CanopusError(f"initial_layout names qubit {key!r}, which the circuit lacks")
        if not is_whole(physical) or not 0 <= physical < device.num_qubits:
            raise CanopusError(f"initial_layout uses qubit {physical!r}, which {device.name} lacks")
        if physical in device.defective:
            raise CanopusError(f"initial_layout uses qubit {physical}, which is defective")
        if owners.setdefault(int(physical), int(logical)) != logical:
            raise CanopusError(f"initial_layout puts two qubits on physical qubit {physical}")
    return {logical: physical for physical, logical in owners.items()}
