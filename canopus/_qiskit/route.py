"""The main job: a circuit, a device and an ISA in; a cheap circuit in that ISA's gates out."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout, TranspileLayout

from canopus._device.device import as_device
from canopus._device.machine import Machine, build_machine
from canopus._isa.isa import ISA
from canopus._patches.patch import Wishes
from canopus._qiskit import backend
from canopus._qiskit.arguments import (
    DEFAULT_TOLERANCE,
    Settings,
    check_circuit,
    check_layout,
    check_settings,
    check_width,
)
from canopus._qiskit.compiler import compile_job
from canopus._qiskit.planning import plan_circuit
from canopus._qiskit.result import Evidence, RoutingResult
from canopus._qiskit.writer import unused_name
from canopus._qiskit_private import set_layout


def route(
    circuit: QuantumCircuit,
    device: Any,
    *,
    isa: str | os.PathLike[str] | ISA | None = None,
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    initial_layout: Sequence[int] | Mapping[int, int] | None = None,
    absorb: bool = True,
    commute: bool = True,
    tolerance: float = DEFAULT_TOLERANCE,
) -> RoutingResult:
    """Lay out, route and synthesise a circuit. The same input and seed give the same output.

    Args:
        circuit: Any Qiskit circuit. It is not changed.
        device: A `Device`, a name such as "grid:4x5" or "heavy-hex", a JSON path, an edge list or
            a rustworkx graph, all undirected; or a `CouplingMap`, a `Target` or a backend.
        isa: A built-in name, a TOML path or an `ISA`. By default the target's gates, else "cx".
        effort: "fast", "default" or "best".
        objective: "balanced", "count" or "depth".
        seed: Of the search's random choices.
        initial_layout: The physical qubit for each logical one, or a dict that pins only some.
        absorb: Whether a SWAP may merge into a neighbouring gate.
        commute: Whether gates that commute may change places.
        tolerance: The infidelity by which a two-qubit block may move to become cheaper.

    Raises:
        CanopusError: The input is bad, or the circuit does not fit the device.

    >>> circuit = QuantumCircuit(3)
    >>> for pair in [(0, 1), (1, 2), (0, 2)]:
    ...     _ = circuit.cz(*pair)
    >>> route(circuit, "chain:3", isa="stab").cost  # the SWAP rides on a gate for free
    Cost(count=3.0, depth=3.0)
    """
    settings = check_settings(effort, objective, seed, absorb, commute, tolerance)
    check_circuit(circuit)
    device = as_device(device, fit=circuit.num_qubits)
    check_width(circuit, device)
    pins = check_layout(initial_layout, circuit, device)
    machine = build_machine(device, None if isa is None else ISA.load(isa))
    return route_on(circuit, machine, pins, settings)


def route_on(
    circuit: QuantumCircuit,
    machine: Machine,
    pins: Mapping[int, int],
    settings: Settings,
    wishes: Wishes | None = None,
) -> RoutingResult:
    job = plan_circuit(circuit, machine, pins, settings, wishes)
    output, cost, start, end, trace = compile_job(job)
    if machine.target is not None:
        backend.check_supported(output, machine.target, range(machine.num_qubits))
    set_layout(output, transpile_layout(circuit, output, start, end))
    width, evidence = circuit.num_qubits, Evidence(machine, settings.tolerance, trace, job.patches)
    return RoutingResult(output, cost, start[:width], end[:width], evidence)


def transpile_layout(
    circuit: QuantumCircuit, output: QuantumCircuit, start: list[int], end: list[int]
) -> TranspileLayout:
    spare = QuantumRegister(len(start) - circuit.num_qubits, unused_name("ancilla", circuit))
    virtual, physical = [*circuit.qubits, *spare], output.qubits
    initial = Layout(dict(zip(virtual, start, strict=True)))
    for register in (*circuit.qregs, *([spare] if len(spare) else [])):
        initial.add_register(register)
    final = Layout({physical[p]: q for p, q in sorted(zip(start, end, strict=True))})
    numbers = {qubit: k for k, qubit in enumerate(virtual)}
    return TranspileLayout(initial, numbers, final, circuit.num_qubits, list(physical))
